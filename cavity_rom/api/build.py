"""`build`: from runs to a model."""

from collections.abc import Sequence

from cavity_rom.api.field import require_same_grid
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback, instance
from cavity_rom.core.parallel import Comm, collective
from cavity_rom.core.progress import Progress, silent

INDICATORS = ("exact", "sketch")


def build(
    run: Run | Sequence[Run],
    *,
    modes: int | Sequence[int],
    epsilon: float = 0.01,
    indicator: str | None = "exact",
    inner_product: str = "h1",
    progress: Progress = silent,
    comm: Comm | None = None,
) -> Model:
    """Compress a run by POD and project the equations on its modes. Collective under MPI.

    The snapshots need not fit in memory together.

    Args:
        run: A run, or several on one mesh with the same boundary profiles. The first is the
            anchor, and gives the default times.
        modes: N, for a POD of all the snapshots together. Or a number for each run: then each run
            adds that many modes of what the earlier ones miss. With heat, each field gets N.
        epsilon: The box's margin, as a share of each coefficient's range over the snapshots.
        indicator: "exact"; "sketch", which is smaller and quicker to build; or None.
        inner_product: Of the POD: "h1" or "l2".
        progress: Called as `progress(task, done, total)`.
        comm: The MPI ranks that make this call together, by default all.

    Returns:
        The model, on every rank.

    Raises:
        InputError: If the snapshots have fewer than `modes` independent directions, the runs do
            not fit together, or an imported run's boundary could not be settled.
        DependencyError: Without FEniCSx.

    Example:
        >>> small = cr.build(run, modes=4, indicator=None)
        >>> small.modes, small.data.coefficients.shape
        (4, (140, 4))
    """
    runs = _checked_runs(run)
    progress = callback(progress)
    if indicator is not None:
        indicator = checks.option("indicator", indicator, INDICATORS)
    epsilon = checks.non_negative("epsilon", epsilon)
    inner_product = checks.option("inner_product", inner_product, ("h1", "l2"))
    from cavity_rom.workflows.build import build_model

    windows = [each.data for each in runs]
    options = {"epsilon": epsilon, "indicator": indicator, "inner_product": inner_product}
    with collective("build", comm, run=windows, modes=modes, **options) as comm:
        data = build_model(
            windows,
            comm,
            modes=modes,
            epsilon=epsilon,
            indicator=indicator,
            inner_product=inner_product,
            progress=progress,
        )
    return Model(data)


def _checked_runs(given: Run | Sequence[Run]) -> list[Run]:
    runs = list(given) if isinstance(given, list | tuple) and given else [given]
    checked = [instance("run", run, Run, "Get one from simulate or load.") for run in runs]
    for run in checked:
        require_same_grid(checked[0].grid, run.grid)
    return checked
