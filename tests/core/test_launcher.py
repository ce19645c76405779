"""What is read from the launchers' variables, and how the cores are shared."""

import os

import pytest

from cavity_rom.core import launcher, parallel
from cavity_rom.core.errors import InputError
from tests import mpi

SRUN = {"SLURM_PROCID": "9", "SLURM_STEP_NUM_TASKS": "11", "SLURM_STEP_TASKS_PER_NODE": "4(x2),3"}
THREADS = """
import os
from mpi4py import MPI
from cavity_rom.core import launcher

world, cores = MPI.COMM_WORLD, sorted(os.sched_getaffinity(0))
for name in launcher._THREAD_SETTINGS:
    os.environ.pop(name, None)
launcher.cores = lambda: 8  # as if each core were several
for own in (cores, [cores[world.rank]]):
    os.sched_setaffinity(0, own)
    world.Barrier()
    threads = world.gather(launcher.free_threads())
    if world.rank == 0:
        print(threads)
    world.Barrier()
"""


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, (0, 1, 1)),
        ({"PMI_RANK": "", "PMI_SIZE": "two"}, (0, 1, 1)),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, (0, 1, 1)),  # a batch script itself
        (SRUN | {"SLURM_PTY_PORT": "1"}, (0, 1, 1)),
        (SRUN | {"SLURM_NODEID": "1"}, (9, 11, 4)),
        (SRUN | {"SLURM_NODEID": "2", "PMI_RANK": "9", "PMI_SIZE": "11"}, (9, 11, 3)),
        (SRUN | {"PMI_RANK": "5", "PMI_SIZE": "64", "MPI_LOCALNRANKS": "8"}, (5, 64, 8)),
    ],
)
def test_the_place_in_the_job(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    assert launcher.launched() == expected


def test_srun_without_pmi_is_refused_unless_each_task_works_alone(monkeypatch):
    alone = parallel.world()
    for name, value in SRUN.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=r"srun started 11 separate one-rank jobs.*--mpi=pmi2"):
        parallel.communicator(None)
    assert parallel.communicator(alone) is alone


@pytest.mark.skipif(
    not hasattr(os, "sched_setaffinity") or launcher.cores() < 2, reason="needs two cores to bind"
)
def test_ranks_divide_shared_cores_and_keep_those_they_are_bound_to():
    job = mpi.mpirun(2, "-c", THREADS)
    assert job.stdout.splitlines() == ["[4, 4]", "[8, 8]"], job.stderr
