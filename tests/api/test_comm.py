"""Under MPI: a Reynolds number for each rank and for each group, and ranks that disagree."""

import json

import numpy as np
import pytest

import cavity_rom as cr
from tests import tiny
from tests.mpi import mpirun

SHORT = {"t_end": 1, "t_transient": 0}
STUDY = f"""
import json
from mpi4py import MPI
import cavity_rom as cr
from cavity_rom.report import write_report
from tests import tiny

world = MPI.COMM_WORLD

def reduce(name, re, comm):
    run = cr.simulate(tiny.case(re=re, **{SHORT}), f"{{name}}{{re}}", comm=comm)
    cr.build(run, modes=3, indicator=None, comm=comm).save(f"{{name}}{{re}}.h5")
    return run

def refusal(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except cr.InputError as error:
        return str(error)

own = reduce("rank", (100, 400, 700)[world.rank], MPI.COMM_SELF)
reduce("group", (100, 400)[world.rank // 2], world.Split(world.rank // 2))
world.Barrier()
shared = cr.load("rank100")
inflow = {{"left": {{"velocity": [f"{{1 + world.rank}}*y*(1 - y)", 0]}}, "right": "outflow"}}
channel = cr.Case(
    re=1, box=[[0, 1], [0, 1]], cells=3, t_end=1, sample_every=1,
    boundaries=inflow | {{"top": "wall", "bottom": "wall"}},
)
train = [100, 200 + world.rank]
series = f"series{{world.rank}}.xdmf"
refusals = world.gather({{
    "case.re is 100.0 on rank 0 and 400.0 on rank 1": refusal(cr.simulate, own.case, "mixed"),
    "'2*y*(1 - y)' on rank 1": refusal(cr.simulate, channel, "mixed"),
    "path is": refusal(cr.simulate, shared.case, f"mixed{{world.rank}}"),
    "re is 100.0 on rank 0": refusal(cr.build, own, modes=3),
    "on rank 1": refusal(cr.build, shared.window(0.1 * world.rank, 1), modes=3),
    "is 2 on rank 0 and 3 on rank 1": refusal(cr.build, shared, modes=2 + world.rank),
    "runs[0]": refusal(cr.build_study, [own], modes=3),
    "train is": refusal(cr.greedy, shared.case, "mixed", train=train, modes=3),
    "modes is 1 on rank 0": refusal(cr.tune, shared, method="leray", modes=1 + world.rank),
    "series1.xdmf' on rank 1": refusal(cr.import_snapshots, series, "mixed", re=1),
}})
if world.rank == 0:  # the other ranks end here, so a collective call would end the job
    cr.export(shared, "exported", formats="csv")
    cr.analyses.cross_validation(shared, modes=2, h=1)
    cr.tune(shared, method="constrained", modes=2, values=[0.1], comm=MPI.COMM_SELF)
    write_report(shared, "report.html")
    print(json.dumps(refusals))
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    job = mpirun(3, "-c", STUDY, cwd=folder)
    assert job.returncode == 0, job.stderr
    return folder, json.loads(job.stdout)


@pytest.mark.parametrize("re", [100, 400])
def test_each_rank_and_each_group_gets_the_serial_result(study, tmp_path, re):
    folder, _ = study
    run = cr.simulate(tiny.case(re=re, **SHORT), tmp_path)
    eigenvalues = cr.build(run, modes=3, indicator=None).eigenvalues[:3]
    for name in ("rank", "group"):
        tiny.assert_same_run(cr.load(folder / f"{name}{re}"), run, tolerance=1e-10)
        stored = cr.load(folder / f"{name}{re}.h5")
        np.testing.assert_allclose(stored.eigenvalues[:3], eigenvalues, rtol=1e-8)


def test_ranks_that_disagree_are_all_told_how_before_anything_is_written(study):
    folder, refusals = study
    assert refusals[0] == refusals[1] == refusals[2]
    for expected, message in refusals[0].items():
        assert expected in message
    assert not list(folder.glob("mixed*"))


def test_one_rank_exports_and_reports_without_the_others(study):
    folder, _ = study
    assert (folder / "exported" / "tke.csv").read_text().count("\n") == 11
    assert "Re = 100" in (folder / "report.html").read_text()
