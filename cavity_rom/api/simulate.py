"""`simulate`."""

import math
import os
import time

from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback, instance
from cavity_rom.core.parallel import collective
from cavity_rom.core.progress import Progress, silent
from cavity_rom.problem.case import Case


def simulate(
    case: Case,
    path: str | os.PathLike[str],
    *,
    max_wall_time: float | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Start, resume or extend the DNS at `path`. Collective under MPI.

    Args:
        case: What to simulate. For an existing run, only `t_end` may differ: any not passed.
        path: The run's folder.
        max_wall_time: Seconds after which to checkpoint and return the unfinished run.
        force: Discard the run at `path` and start afresh.
        progress: Called as `progress(task, done, total)`.

    Raises:
        DivergenceError: The flow blew up.
        Interrupted: SIGINT or SIGTERM arrived. A checkpoint was written first.
    """
    instance("case", case, Case, "Make one with Case(re=...) or Case.read(path).")
    folder, progress = checks.path("path", path), callback(progress)
    deadline = math.inf
    if max_wall_time is not None:
        deadline = time.monotonic() + checks.positive("max_wall_time", max_wall_time)
    from cavity_rom.workflows import simulation

    with collective("simulate", None, case=case, path=folder, force=force) as comm:
        simulation.simulate(case, folder, comm, deadline=deadline, force=force, progress=progress)
        run = Run.open(folder)
        comm.Barrier()  # no rank may go on to change the folder while another reads it
        return run
