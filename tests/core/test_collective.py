"""Collective calls: ranks that disagree, come late, stay away, or work in groups."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

from cavity_rom.core.agreement import describe
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import collective
from tests.mpi import mpirun

PRELUDE = """
import json, time
import numpy as np
from mpi4py import MPI
from cavity_rom.core import attendance, parallel, signals
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import collective, on_root

attendance._LOOK_SECONDS = attendance._RELAY_SECONDS = 0.1
attendance._PATIENCE_SECONDS = 0.3
rank = MPI.COMM_WORLD.rank

def size(call="build", comm=None, **arguments):
    try:
        with collective(call, comm, **arguments) as ranks:
            return ranks.size
    except (InputError, SystemExit) as error:
        return str(error)
"""
ON_THREE_RANKS = """
values = np.zeros(5000)
values[2500] = rank == 2
found = {
    "same": size(modes=[3, 3.0, np.int32(3)][rank], train=[range(2), (0, 1), np.arange(2)][rank]),
    "number": size(case={"re": (100, 100, 1000)[rank], "dt": 0.1}),
    "array": size(initial=values),
    "call": size("simulate" if rank else "build"),
    "alone": size(comm=MPI.COMM_SELF, re=rank),
}
with collective("greedy", MPI.COMM_WORLD.Split(rank // 2), re=rank // 2) as group:
    found["nested"] = size(re=rank // 2)
    found["on root"] = on_root(group, size)
if rank == 0:
    time.sleep(1)
found["late"] = size()
if rank == 1:
    signals.remember(15)
found["signal"] = size()
everyone = MPI.COMM_WORLD.gather(found)
if rank == 0:
    print(json.dumps({name: [one[name] for one in everyone] for name in found}))
"""


@pytest.fixture(scope="module")
def job():
    done = mpirun(3, "-c", PRELUDE + ON_THREE_RANKS)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("number", "differ: case.re is 100 on rank 0 and 1000 on rank 2. Give"),
        ("array", "initial holds other values on rank 2"),
        ("call", "Rank 0 calls build while rank 1 calls simulate"),
    ],
)
def test_every_rank_is_told_what_differs(job, name, message):
    (told,) = set(json.loads(job.stdout)[name])
    assert message in told
    assert "comm=MPI.COMM_SELF" in told


def test_ranks_work_together_alone_and_in_groups(job):
    found = json.loads(job.stdout)
    assert found["same"] == [3, 3, 3]
    assert found["alone"] == found["on root"] == [1, 1, 1]
    assert found["nested"] == [2, 2, 1]


def test_a_late_rank_is_reported_and_waited_for(job):
    assert json.loads(job.stdout)["late"] == [3, 3, 3]
    assert "Rank 1 is still waiting, since build is collective" in job.stderr
    assert "comm=MPI.COMM_SELF" in job.stderr


def test_one_ranks_signal_stops_the_next_call_on_all(job):
    assert json.loads(job.stdout)["signal"] == ["143"] * 3


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("for _ in range(1 - rank): size()", "rank 1 has ended without calling it"),
        ("if rank == 0: size()\nMPI.COMM_WORLD.Barrier()", "it stands under `if rank == 0`"),
    ],
)
def test_a_call_that_a_rank_will_never_make_ends_the_job(program, cause):
    done = mpirun(2, "-c", PRELUDE + program, timeout=60)
    assert done.returncode == 2
    assert f"build is collective: all 2 ranks must call it, but {cause}" in done.stderr
    assert "comm=MPI.COMM_SELF" in done.stderr


@pytest.mark.parametrize("comm", ["world", 0, MPI.COMM_NULL, MPI.GROUP_EMPTY])
def test_only_a_communicator_is_taken(comm):
    with pytest.raises(InputError, match=r"^comm "), collective("build", comm):
        pass


@dataclass
class Settings:
    path: Path
    seconds: float = field(compare=False)


class Stored:
    def __init__(self, mean):
        self.mean = mean

    def identity(self):
        return {"mean": self.mean}


@pytest.mark.parametrize(
    ("one", "same", "other"),
    [
        (Stored(np.ones(9)), Stored(np.ones(9)), Stored(np.ones((9, 1)))),
        ([Stored(1), Stored(2)], (Stored(1), Stored(2)), [Stored(2), Stored(1)]),
        (Settings(Path("a"), 1), Settings(Path.cwd() / "a", 2), Settings(Path("b"), 1)),
        ("a" * 200 + "b" + "a" * 200, "a" * 200 + "b" + "a" * 200, "a" * 401),
        (0.1, np.array(0.1), np.nextafter(0.1, 1)),
        (lambda: 1, lambda: 2, None),
    ],
)
def test_arguments_count_by_their_content(one, same, other):
    def contents(value):
        return {name: content for name, (content, _) in describe({"x": value}).items()}

    assert contents(one) == contents(same) != contents(other)
