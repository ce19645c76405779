"""The whole pipeline on several ranks, against one."""

import json
from dataclasses import replace

import numpy as np
import pytest

import cavity_rom as cr
from tests import tiny
from tests.dns import on_ranks
from tests.mpi import mpirun


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    runs = {name: cr.simulate(case, folder / name) for name, case in on_ranks.CASES.items()}
    study = cr.greedy(on_ranks.CASES["even"], folder / "study", **on_ranks.GREEDY)
    return runs, cr.build(runs["even"], modes=3), study


@pytest.mark.parametrize(
    "ranks", [2, *(pytest.param(ranks, marks=pytest.mark.validate) for ranks in (3, 4, 6))]
)
def test_ranks_agree_with_one_and_resume_each_other(serial, tmp_path, ranks):
    runs, model, study = serial
    for name, case in on_ranks.CASES.items():
        cr.simulate(replace(case, t_end=0.4), tmp_path / f"{name}-from-one")
    done = mpirun(ranks, on_ranks.__file__, tmp_path, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr

    for name, run in runs.items():
        parallel = cr.load(tmp_path / name)
        tiny.assert_same_run(parallel, run, 1e-9)
        round_off = (
            0.0 if name in ("even", "odd") else 1e-12
        )  # parallel MUMPS adds in no fixed order
        tiny.assert_same_run(cr.load(tmp_path / f"{name}-resumed"), parallel, round_off)
        tiny.assert_same_run(cr.load(tmp_path / f"{name}-from-one"), run, 1e-9)
        tiny.assert_same_run(cr.simulate(run.case, tmp_path / f"{name}-for-one"), run, 1e-9)
    tiny.assert_same_run(cr.load(tmp_path / "by-messages"), cr.load(tmp_path / "shared"))
    finer = cr.simulate(on_ranks.FINER, tmp_path / "finer-on-one", initial=runs["heated"])
    tiny.assert_same_run(cr.load(tmp_path / "finer"), finer, 1e-9)
    theirs = cr.load(tmp_path / "model.h5")
    np.testing.assert_allclose(theirs.data.basis, model.data.basis, rtol=0, atol=1e-9)
    np.testing.assert_allclose(
        theirs.predict().coefficients, model.predict().coefficients, atol=1e-9
    )
    np.testing.assert_allclose(
        [step.indicator for step in cr.load(tmp_path / "study").history],
        [step.indicator for step in study.history],
        rtol=1e-6,
    )


@pytest.mark.validate
def test_one_rank_speaks(tmp_path):
    done = mpirun(2, "-m", "cavity_rom", "dns", *tiny.flags(t_end=3), "-o", tmp_path, "--json")
    assert json.loads(done.stdout)["complete"]
    assert done.stderr.count("DNS at Re = 500: 0%") == 1


@pytest.mark.validate
def test_too_many_ranks_get_one_clear_answer(tmp_path):
    done = mpirun(3, "-m", "cavity_rom", "dns", *tiny.flags(cells=2), "-o", tmp_path / "run")
    assert done.returncode == 2
    assert done.stderr.count("Use at most 2") == 1
    assert not list(tmp_path.iterdir())


def test_an_error_on_one_rank_ends_them_all(tmp_path):
    script = f"""
import cavity_rom as cr
from cavity_rom.core import parallel
from tests import tiny

parallel._FAILURE_SECONDS = 0.2

def progress(task, done, total):
    if done > 200 and parallel.world().rank == 1:
        raise OSError("this node has failed")

cr.simulate(tiny.case(), {str(tmp_path)!r}, progress=progress)
"""
    done = mpirun(2, "-c", script)
    assert done.returncode != 0
    assert "this node has failed" in done.stderr
    assert cr.simulate(tiny.case(), tmp_path).complete
