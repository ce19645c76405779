"""`simulate`."""

import math
import os
import time

import numpy as np

from cavity_rom.api.field import Field
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback, instance
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, collective
from cavity_rom.core.progress import Progress, silent
from cavity_rom.problem.case import Case
from cavity_rom.workflows.initial import Initial


def simulate(
    case: Case,
    path: str | os.PathLike[str],
    *,
    initial: Field | Run | None = None,
    max_wall_time: float | None = None,
    force: bool = False,
    progress: Progress = silent,
    comm: Comm | None = None,
) -> Run:
    """Start, resume or extend the DNS at `path`. Collective under MPI.

    Args:
        case: What to simulate. For an existing run only `precision` may differ, and `t_end`, which
            may be any time that the run has not passed.
        path: The run's folder.
        initial: The state at t = 0, in place of the case's: a velocity, or a run's last velocity
            and temperature. It may lie on another mesh of the same domain. It is given the case's
            boundary values and made divergence-free. The run stores it, so resuming needs none.
        max_wall_time: Seconds after which to checkpoint and return the unfinished run.
        force: Discard the run at `path` and start afresh.
        progress: Called as `progress(task, done, total)`.
        comm: The mpi4py communicator of the ranks that make this call; by default all.

    Returns:
        The run. It is `complete` unless `max_wall_time` stopped it.

    Raises:
        InputError: The case does not fit its mesh, the run at `path`, the memory or the disk, or
            the ranks' arguments differ. Nothing was written.
        DivergenceError: The flow blew up.
        Interrupted: SIGINT or SIGTERM arrived. A checkpoint was written first.
        StorageError: A file could not be written. What was written before is intact.

    Example:
        >>> faster = cr.Case(600, cells=4, degree=4, dt=0.02, t_end=2, t_transient=0)
        >>> cr.simulate(faster, "faster", initial=run).sample_times.tolist()
        [1.0, 2.0]
    """
    began = time.monotonic()
    instance("case", case, Case, "Make one with Case(re=...) or Case.read(path).")
    folder = checks.path("path", path)
    force = checks.boolean("force", force)
    progress = callback(progress)
    start = None if initial is None else _initial(initial)
    limit = None if max_wall_time is None else checks.positive("max_wall_time", max_wall_time)
    deadline = math.inf if limit is None else began + limit
    from cavity_rom.workflows import simulation  # slow to import

    with collective("simulate", comm, case=case, path=folder, initial=start, force=force) as ranks:
        simulation.simulate(
            case, folder, ranks, initial=start, deadline=deadline, force=force, progress=progress
        )
        run = Run.open(folder)
        ranks.Barrier()  # no rank may go on to change the folder while another reads it
        return run


def _initial(given: Field | Run) -> Initial:
    if isinstance(given, Run):
        return Initial(given.grid, given.data.final, given.data.final_temperature)
    if not isinstance(given, Field):
        raise InputError(
            f"initial must be a Field or a Run, not {checks.shown(given)}. Open a run with "
            "load(path), or give formulas as the case's own initial."
        )
    if given.values.shape != given.grid.nodes.shape:
        raise InputError(
            f"initial must be a velocity, of shape {given.grid.nodes.shape}, not a field of shape "
            f"{given.values.shape}. Give one such as run.final, or a run with its temperature."
        )
    if not np.isfinite(given.values).all():
        raise InputError("initial is not finite at every node. Give a field that is.")
    return Initial(given.grid, given.values)
