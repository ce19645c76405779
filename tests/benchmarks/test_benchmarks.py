"""The benchmark's own parts: its baseline solves the same flow, and its counts are right."""

import json
import shutil
import sys

import numpy as np
import pytest
from mpi4py import MPI

import cavity_rom as cr
from benchmarks import __main__ as command
from benchmarks import figures, launch, sizes, traffic
from benchmarks.baseline import PressureCorrection
from benchmarks.bench import Bench
from benchmarks.parts import PARTS
from cavity_rom.fem.domain import Domain
from cavity_rom.problem.mesh import Mesh
from cavity_rom.workflows.meshes import case_mesh

KNOWN_TRAFFIC = """
import json
import numpy as np
from mpi4py import MPI
from benchmarks import traffic

world, data = MPI.COMM_WORLD, np.zeros(10)
other = 1 - world.rank
pair = [world.Send_init(data[:3], other), world.Recv_init(np.zeros(3), other)]
before = traffic.counts()
world.Sendrecv(data, other, recvbuf=np.zeros(10))
for _ in range(2):
    MPI.Prequest.Startall(pair)
    MPI.Request.Waitall(pair)
world.Allreduce(MPI.IN_PLACE, data[:5])
MPI.COMM_SELF.Allreduce(MPI.IN_PLACE, data)
if world.rank == 0:
    print(json.dumps({key: count - before[key] for key, count in traffic.counts().items()}))
"""


def run_parts(monkeypatch, folder, *words):
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--tiny", "--folder", str(folder), *words])
    command.main()


def record_in(folder):
    return json.loads((folder / "tiny" / "figures.json").read_text())["parts"]


def test_the_baseline_reaches_our_flow(tmp_path):
    case = cr.Case(50, cells=8, degree=2, grading=1, dt=0.01, t_end=1, t_transient=0)
    solver = PressureCorrection(case_mesh(case), case.degree, re=case.re, dt=case.dt)
    for _ in range(case.schedule.steps):
        solver.step()
    assert solver.energy() == pytest.approx(cr.simulate(case, tmp_path).energy[-1], rel=5e-3)


def test_no_two_cells_of_the_distorted_mesh_are_congruent(tmp_path):
    bench = Bench(sizes.TINY, tmp_path)
    meshes = [case_mesh(cr.Case(**bench.cavity((4, 2), distorted=how))) for how in (False, True)]
    assert [len(Domain(mesh, MPI.COMM_SELF).congruent[0]) for mesh in meshes] == [4, 16]
    assert meshes[0].matches(Mesh.graded(4, 0.9**4))


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which(launch.tool("mpicc")), reason="needs Linux, mpicc"
)
def test_known_messages_are_counted(tmp_path):
    settings = {"LD_PRELOAD": str(traffic.compile_counter(tmp_path))}
    counts = json.loads(launch.python("-c", KNOWN_TRAFFIC, ranks=2, settings=settings))
    assert counts == {"messages": 3, "message_bytes": 128, "collectives": 1, "collective_bytes": 40}


def test_the_figures_arithmetic():
    slow, fast = ({"seconds": seconds, "G": 1e-4} for seconds in (0.003, 0.002))
    rows = [
        figures.timed("a", slow, "70 G"),
        figures.speed_up("b", slow, fast, times=2),
        figures.power("c", [1, 5, 1000], [10, 20, 1000]),
    ]
    assert figures.table(rows).splitlines()[2:] == [
        "| a | 30 G | 70 G | 3 ms |",
        "| b | 3× |  | 2 ms against 3 ms |",
        "| c | 1.5 |  | from 10 to 1,000 |",
    ]


def test_a_part_that_fails_loses_no_other(monkeypatch, tmp_path, capsys, tiny_run):
    with pytest.raises(SystemExit, match="failed: between"):
        run_parts(monkeypatch, tmp_path, "between", "cylinder", "--runs", str(tiny_run.path))
    parts = record_in(tmp_path)
    assert "two runs" in parts["between"]["error"]
    assert [figure["unit"] for figure in parts["cylinder"]["figures"]] == ["G", "%", "%"]
    measured, references = capsys.readouterr().out.split("not measured in this run")
    assert "Nek5000" in references and "Nek5000" not in measured


@pytest.mark.validate
def test_every_part_runs(monkeypatch, tmp_path):
    run_parts(monkeypatch, tmp_path)
    parts = record_in(tmp_path)
    assert list(parts) == list(PARTS)
    for part in parts.values():
        values = [figure["value"] for figure in part["figures"]]
        assert values and np.isfinite(values).all()
