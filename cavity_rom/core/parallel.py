"""MPI ranks and threads. Importing this module does not start MPI."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from cavity_rom.core.errors import CavityRomError, DependencyError, InputError, exit_status

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm as Comm
else:
    Comm = Any

T = TypeVar("T")
_log = logging.getLogger(__name__)
_PATIENCE_SECONDS = 10.0
_RELAY_SECONDS = 0.5  # on an abort, a launcher drops the output that it has not yet passed on

HOW_TO_GET_FENICSX = (
    "This needs FEniCSx, which is not installed. On Linux x86-64 with Python 3.12 or newer, "
    'install this package with its extra: pip install ".[fenicsx]" in a clone. Elsewhere, '
    "run scripts/setup there, or use conda-forge's fenics-dolfinx."
)
_THREAD_SETTINGS = ("CAVITY_ROM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_LAUNCHED = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS", "SLURM_NTASKS_PER_NODE"),
)


def launched() -> tuple[int, int, int]:
    """This process's rank, the job's ranks and those on this machine, by the launcher's word."""
    for rank, size, local in _LAUNCHED:
        if rank in os.environ and size in os.environ:
            ranks = int(os.environ[size])
            return int(os.environ[rank]), ranks, int(os.environ.get(local, ranks))
    return 0, 1, 1


def world() -> Comm:
    """Start MPI and return all the ranks, having checked that the launcher belongs to it."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise DependencyError(HOW_TO_GET_FENICSX) from error
    _, ranks, _ = launched()
    if ranks > 1 and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"mpirun started {ranks} separate one-rank jobs: it belongs to another MPI than "
            f"{MPI.get_vendor()[0]}, which mpi4py uses. Use that MPI's launcher, "
            "such as .venv/bin/mpirun."
        )
    return MPI.COMM_WORLD


@contextmanager
def collective(call: str = "", comm: Comm | None = None, /, **arguments: Any) -> Iterator[Comm]:
    """The ranks of `comm`, by default all, for the `call` that they make with these `arguments`.

    An error that every rank meets is raised as usual. One that only some meet would leave the
    others waiting for ever, so it is logged and ends the job.
    """
    comm = world() if comm is None else comm
    if comm.size == 1:
        yield comm
        return
    failures = comm.Dup()
    try:
        yield comm
    except BaseException as error:
        everyone, patience = failures.Ibarrier(), time.monotonic() + _PATIENCE_SECONDS
        while not everyone.Test():
            if time.monotonic() > patience:
                ours = isinstance(error, CavityRomError)
                _log.error("Rank %d ends the job: %s", comm.rank, error, exc_info=not ours)
                time.sleep(_RELAY_SECONDS)
                comm.Abort(exit_status(error))
            time.sleep(0.01)
        raise
    finally:
        failures.Free()


def on_root(comm: Comm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 alone. Every rank gets its result, or raises its error."""
    if comm.size == 1:
        return work()
    result, failure = None, None
    if comm.rank == 0:
        try:
            result = work()
        except Exception as error:
            failure = error
    result, failure = comm.bcast((result, failure))
    if failure is not None:
        raise failure
    return result


def cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_threads() -> int:
    """The threads that one rank may use: its share of the cores, unless the user says more."""
    for name in _THREAD_SETTINGS:
        setting = os.environ.get(name, "")
        if setting.isdecimal() and int(setting) > 0:
            return int(setting)
    return max(1, cores() // launched()[2])


@contextmanager
def blas_threads(count: int | None = None) -> Iterator[None]:
    """Hold the loaded BLAS libraries to `count` threads, by default `free_threads()`.

    BLIS gets one. It starts its threads for even the smallest product, which then takes fifty
    times as long, and a MUMPS solve consists of small products.
    """
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController()
    blis = pools.select(internal_api="blis")
    with pools.limit(limits=count or free_threads()), blis.limit(limits=1):
        yield
