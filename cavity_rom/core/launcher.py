"""What the launcher says of this process, and its share of the cores. None of it starts MPI."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

import psutil

_THREAD_SETTINGS = ("CAVITY_ROM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
# The variables for the rank, the job's ranks and this machine's: Open MPI, MPICH, and srun.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS", ""),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", ""),
)


class Launch(NamedTuple):
    """This process's rank, the number of ranks in the job, and the number on this machine."""

    rank: int
    ranks: int
    local_ranks: int


def launched() -> Launch:
    """This process's place in its job, by the launcher's environment variables."""
    for names in _VARIABLES:
        rank, ranks, local_ranks = map(whole_setting, names)
        # `srun --pty` opens one shell, however many tasks its step has.
        in_shell = names[0] == "SLURM_PROCID" and "SLURM_PTY_PORT" in os.environ
        if rank is not None and ranks and not in_shell:
            return Launch(rank, ranks, min(ranks, local_ranks or _slurm_tasks_here() or ranks))
    return Launch(0, 1, 1)


def started_by_srun() -> bool:
    """Whether Slurm itself started the job's ranks, and not an `mpirun` within a Slurm job."""
    by_mpirun = {"OMPI_COMM_WORLD_RANK", "MPI_LOCALNRANKS"} & set(os.environ)
    return "SLURM_STEP_NUM_TASKS" in os.environ and not by_mpirun


def whole_setting(name: str) -> int | None:
    """The environment variable as a whole number, or None if it is not one."""
    text = os.environ.get(name, "").strip()
    return int(text) if text.isdecimal() else None


def cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_threads() -> int:
    """The threads that one rank may use: its share of the cores, unless the user sets a number."""
    for name in _THREAD_SETTINGS:
        if setting := whole_setting(name):
            return setting
    return max(1, cores() // ranks_on_own_cores())


def ranks_on_own_cores() -> int:
    """How many ranks may run on this one's cores, itself included: 1 if each is bound to its own.

    The machine's ranks are the children of the launcher, which is the nearest ancestor that has
    enough of them. Where they cannot be seen, all are taken to share.
    """
    local_ranks = launched().local_ranks
    if local_ranks == 1 or not hasattr(os, "sched_getaffinity"):
        return local_ranks
    own = os.sched_getaffinity(0)
    with suppress(psutil.Error, OSError):
        for ancestor in psutil.Process().parents():
            children = ancestor.children()
            if len(children) >= local_ranks:
                sharing = sum(bool(own & os.sched_getaffinity(child.pid)) for child in children)
                return max(1, min(local_ranks, sharing))
    return local_ranks


def _slurm_tasks_here() -> int | None:
    """The step's tasks on this node, from a list such as "4(x2),3" for three nodes."""
    node = whole_setting("SLURM_NODEID") or 0
    listed = os.environ.get("SLURM_STEP_TASKS_PER_NODE", "")
    for tasks, repeats in re.findall(r"(\d+)(?:\(x(\d+)\))?", listed):
        node -= int(repeats or 1)
        if node < 0:
            return int(tasks)
    return whole_setting("SLURM_NTASKS_PER_NODE")
