"""`build_study`: a study of runs that the user already has."""

from collections.abc import Iterable

from cavity_rom.api.build import INDICATORS
from cavity_rom.api.field import require_same_grid
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, instance
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, collective
from cavity_rom.core.progress import Progress, silent


def build_study(
    runs: Iterable[Run],
    *,
    modes: int,
    epsilon: float = 0.01,
    indicator: str | None = "exact",
    inner_product: str = "h1",
    progress: Progress = silent,
    comm: Comm | None = None,
) -> ParametricModel:
    """Build a model from each run, and join them as a study's anchors. Collective under MPI.

    Args:
        runs: Simulated or imported runs of one flow on one mesh, each at its own `re`, or its own
            `ra`. Their windows may differ.
        modes: N, of each anchor's model.
        epsilon: The margin of each box.
        indicator: "exact", "sketch" or None. Without one, `predict` takes the nearest anchor.
        inner_product: Of the POD: "h1" or "l2".
        progress: Called as `progress(task, done, total)`.
        comm: The MPI ranks that make this call together, by default all.

    Returns:
        The study, with its anchors in the order of `runs` and no history.

    Raises:
        InputError: The runs are not of one flow, two have the same value, or one has fewer than
            `modes` independent snapshots.
        DependencyError: Without FEniCSx.

    Example:
        >>> faster = cr.simulate(case.with_parameters(re=600), "re600")
        >>> cr.build_study([run, faster], modes=4, indicator=None).anchors
        [500.0, 600.0]
    """
    listed = list(runs) if isinstance(runs, Iterable) and not isinstance(runs, str) else []
    if not listed:
        raise InputError(f"runs must be a list of runs, not {checks.shown(runs)}.")
    for run in listed:
        instance("Each of runs", run, Run, "Get one from simulate or load.")
        require_same_grid(listed[0].grid, run.grid)
    windows = [run.data for run in listed]
    progress = callback(progress)
    options = {
        "modes": checks.integer("modes", modes, maximum=limits.MAX_MODES),
        "epsilon": checks.non_negative("epsilon", epsilon),
        "indicator": None
        if indicator is None
        else checks.option("indicator", indicator, INDICATORS),
        "inner_product": checks.option("inner_product", inner_product, ("h1", "l2")),
    }
    from cavity_rom.workflows import study  # needs FEniCSx

    with collective("build_study", comm, runs=windows, **options) as ranks:
        return ParametricModel(study.build_study(windows, ranks, progress=progress, **options))
