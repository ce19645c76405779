"""MPI ranks and threads. Importing this module does not start MPI."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

from threadpoolctl import ThreadpoolController

from cavity_rom.core import attendance, signals
from cavity_rom.core.agreement import check_agreement
from cavity_rom.core.checks import shown
from cavity_rom.core.dependencies import HOW_TO_GET_FENICSX
from cavity_rom.core.errors import CavityRomError, DependencyError, InputError, exit_status
from cavity_rom.core.launcher import cores as cores
from cavity_rom.core.launcher import free_threads as free_threads
from cavity_rom.core.launcher import launched as launched
from cavity_rom.core.launcher import started_by_srun

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm as Comm
else:
    Comm = Any

T = TypeVar("T")
_log = logging.getLogger(__name__)
_FAILURE_SECONDS = 10.0  # for the other ranks to meet an error too
_enclosing: ContextVar[Comm | None] = ContextVar("enclosing", default=None)


def world() -> Comm:
    """Start MPI and return all the ranks, having checked that the launcher belongs to it."""
    mpi = _mpi()
    ranks = launched().ranks
    if ranks == 1 or mpi.COMM_WORLD.size > 1:
        return mpi.COMM_WORLD
    library = f"{mpi.get_vendor()[0]}, which mpi4py uses"
    if started_by_srun():
        raise InputError(
            f"srun started {ranks} separate one-rank jobs: it gave no PMI to {library}. Use srun "
            "--mpi=pmi2 for MPICH or --mpi=pmix for Open MPI, or mpirun. For tasks that are "
            "meant to work alone, pass comm=MPI.COMM_SELF, or unset SLURM_STEP_NUM_TASKS in each."
        )
    raise InputError(
        f"mpirun started {ranks} separate one-rank jobs: it belongs to another MPI than "
        f"{library}. Use that MPI's launcher, such as .venv/bin/mpirun."
    )


def alone() -> Comm:
    """Return the communicator of this process alone."""
    return _mpi().COMM_SELF


def communicator(comm: object = None) -> Comm:
    """The argument `comm`, checked. None is that of the enclosing collective call, or all ranks."""
    if comm is None:
        enclosing = _enclosing.get()
        return world() if enclosing is None else enclosing
    mpi = _mpi()
    if isinstance(comm, mpi.Comm) and comm == mpi.COMM_NULL:
        raise InputError(
            "comm is MPI.COMM_NULL: it was freed, or this rank is not in its group. "
            "Make the call only on the group's ranks."
        )
    if not isinstance(comm, mpi.Comm) or comm.Is_inter():
        raise InputError(
            f"comm must be an mpi4py intracommunicator, not {shown(comm)}. "
            "Pass MPI.COMM_SELF, MPI.COMM_WORLD or the result of its Split."
        )
    return mpi.Intracomm(comm) if type(comm) is mpi.Comm else comm


@contextmanager
def collective(
    call: str = "This call", comm: Comm | None = None, /, **arguments: Any
) -> Iterator[Comm]:
    """Yield the ranks of `comm`, once all of them have made this `call` with these `arguments`.

    Calls nest: within one, `comm=None` means the enclosing call's ranks. An error that every rank
    meets is raised as usual. One that only some meet would leave the others waiting for ever, so
    it is logged and ends the job.

    Raises:
        InputError: `comm` is no communicator, or the ranks' calls or arguments differ.
        SystemExit, KeyboardInterrupt: A signal stopped an earlier call; see `signals`.
    """
    comm = communicator(comm)
    if comm.size == 1:
        signals.check_stop()
        with _working_on(comm):
            yield comm
        return
    pending = signals.pending()  # read first: Ctrl-C would lapse during a long wait
    attendance.wait_for_all(call, comm)
    with _ending_job_on_lone_failure(comm), _working_on(comm):
        signals.stop_for(max(comm.allgather(pending)))
        check_agreement(call, comm, arguments)
        yield comm


def on_root(comm: Comm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 alone. Every rank gets its result, or raises its error."""
    if comm.size == 1:
        return work()
    result = None
    failure = None
    if comm.rank == 0:
        try:
            with _working_on(_mpi().COMM_SELF):
                result = work()
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            failure = error
    result, failure = comm.bcast((result, failure))
    if failure is not None:
        raise failure
    return result


@contextmanager
def blas_threads(count: int | None = None) -> Iterator[None]:
    """Hold the loaded BLAS libraries to `count` threads, by default `free_threads()`.

    BLIS gets one. It starts its threads for even the smallest product, which then takes fifty
    times as long, and a MUMPS solve consists of small products.
    """
    pools = ThreadpoolController()
    blis = pools.select(internal_api="blis")
    with pools.limit(limits=count or free_threads()), blis.limit(limits=1):
        yield


def _mpi() -> Any:
    """The module `mpi4py.MPI`, whose import starts MPI."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise DependencyError(HOW_TO_GET_FENICSX) from error
    return MPI


@contextmanager
def _working_on(comm: Comm) -> Iterator[None]:
    """Make `comm` the default of the collective calls within."""
    token = _enclosing.set(comm)
    try:
        yield
    finally:
        _enclosing.reset(token)


@contextmanager
def _ending_job_on_lone_failure(comm: Comm) -> Iterator[None]:
    """Let an error through if every rank meets one, and otherwise log it and abort."""
    failures = comm.Dup()
    try:
        yield
    except BaseException as error:
        if not attendance.completes(failures.Ibarrier(), _FAILURE_SECONDS):
            unexpected = isinstance(error, Exception) and not isinstance(error, CavityRomError)
            reason = error if isinstance(error, Exception) else "It was told to stop."
            _log.error("Rank %d ends the job: %s", comm.rank, reason, exc_info=unexpected)
            attendance.end_job(comm, exit_status(error))
        raise
    finally:
        failures.Free()
