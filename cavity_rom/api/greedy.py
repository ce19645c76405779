"""`greedy`: choosing the few DNS runs that a range of Reynolds numbers needs."""

import math
import os
import time
from collections.abc import Iterable

from cavity_rom.api.build import INDICATORS
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, instance
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, collective
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.settings import SCHEMES
from cavity_rom.problem.case import Case
from cavity_rom.problem.ranges import reynolds_numbers


def greedy(
    case: Case,
    path: str | os.PathLike[str],
    *,
    train: Iterable[float] | str,
    anchors: int = 3,
    modes: int = 80,
    epsilon: float = 0.05,
    first: float | None = None,
    tolerance: float = 0,
    indicator: str = "exact",
    criterion: str = "indicator",
    scheme: str | None = None,
    members: int = 16,
    warm_start: bool = False,
    warm_transient: float | None = None,
    max_wall_time: float | None = None,
    progress: Progress = silent,
    comm: Comm | None = None,
) -> ParametricModel:
    """POD-hGreedy: add a DNS and its model where the indicator is largest. Collective under MPI.

    Started again, it reuses every run, model and score that was finished.

    Args:
        case: What to simulate at each anchor. If it gives `ra`, the study ranges over that, and
            else over `re`. The case's own value is ignored.
        path: The study's folder. Runs live in `path/re15000` and so on.
        train: The values to choose among: a list, an array, or a text like "15000:25000:1000".
        anchors: The most DNS runs to pay for.
        modes: N, of each anchor's model.
        epsilon: The margin of each box.
        first: The first anchor; by default the lowest of `train`.
        tolerance: Stop early once no `error_estimate` over `train` is larger.
        indicator: "exact" or "sketch".
        criterion: What the anchors are chosen for: the ROM's "indicator", as in the paper, or the
            error of `ParametricModel.estimate`: "estimate". `tolerance` then applies to that.
        scheme: Of the ROMs that are scored; by default each model's own. With "rk4" a score is
            the average over an ensemble, so that chaos does not decide a near tie.
        members: Of that ensemble.
        warm_start: Start each DNS but the first from the nearest anchor's last state.
        warm_transient: The `t_transient` of those runs, which implies `warm_start`. Their windows
            stay as long as the case's.
        max_wall_time: Seconds after which to checkpoint and raise `Interrupted`.
        progress: Called as `progress(task, done, total)`.
        comm: The MPI ranks that make this call together, by default all.

    Returns:
        The study, which is also stored in `path`.

    Raises:
        InputError: An argument is out of range, or the work does not fit the memory or the disk.
        DivergenceError: A DNS blew up. A ROM that does so only warns.
        Interrupted: A signal arrived, or `max_wall_time` ran out, when its `signal` is 0.

    Example:
        >>> short = cr.Case(100, cells=2, degree=3, dt=0.1, t_end=4, t_transient=0)
        >>> cr.greedy(short, "range", train=range(50, 151, 50), anchors=2, modes=3).anchors
        [50.0, 150.0]
    """
    began = time.monotonic()
    instance("case", case, Case, "Make one with Case(re=...) or Case.read(path).")
    values, first = _training_values(train, first)
    if warm_transient is not None:
        warm_transient = checks.non_negative("warm_transient", warm_transient)
    limit = math.inf if max_wall_time is None else checks.positive("max_wall_time", max_wall_time)
    progress = callback(progress)
    from cavity_rom.workflows.greedy import Plan, run_greedy  # needs FEniCSx

    plan = Plan(
        case=case,
        folder=checks.path("path", path),
        train=values,
        anchors=min(checks.integer("anchors", anchors), len(values)),
        modes=checks.integer("modes", modes, maximum=limits.MAX_MODES),
        epsilon=checks.non_negative("epsilon", epsilon),
        first=first,
        tolerance=checks.non_negative("tolerance", tolerance),
        indicator=checks.option("indicator", indicator, INDICATORS),
        criterion=checks.option("criterion", criterion, ("indicator", "estimate")),
        scheme=None if scheme is None else checks.option("scheme", scheme, SCHEMES),
        members=checks.integer("members", members, maximum=limits.MAX_VALUES),
        warm_start=checks.boolean("warm_start", warm_start) or warm_transient is not None,
        warm_transient=warm_transient,
    )
    with collective("greedy", comm, **vars(plan)) as ranks:
        return ParametricModel(run_greedy(plan, ranks, deadline=began + limit, progress=progress))


def _training_values(train: Iterable[float] | str, first: object) -> tuple[list[float], float]:
    """Return the values in ascending order, and the first anchor.

    They have twelve digits, as the folders' names do, so that no two share a folder.
    """
    values = sorted({float(f"{value:.12g}") for value in reynolds_numbers("train", train)})
    if not values:
        raise InputError("train is empty. Give Reynolds numbers, such as 15000:25000:1000.")
    start = values[0] if first is None else float(f"{checks.positive('first', first):.12g}")
    if start not in values:
        raise InputError(f"first = {start:g} is not in train. Add it, or choose one of them.")
    return values, start
