"""Files of format 1 open, whole, for ever. Never write those in `format1*/` again.

`expected.json` holds what the release that wrote them read from them.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from tests import tiny

FOLDER = Path(__file__).with_name("format1")


def digest(array):
    """A number that changes with any entry, and with their order."""
    values = np.ravel(array)
    return float(values @ np.cos(np.arange(len(values))))


def of_run(run):
    return tiny.contents(run) | {"nodes": run.grid.nodes, "tke": run.tke}


def of_prediction(prediction):
    names = ("times", "coefficients", "tke", "indicator", "error_estimate")
    return {name: getattr(prediction, name) for name in names} | {"mean": prediction.mean.values}


def of_model(model):
    names = ("eigenvalues", "lower", "upper")
    return {name: getattr(model, name) for name in names} | of_prediction(model.predict(120))


def of_study(study):
    estimate = study.estimate(130)
    return of_prediction(study.predict(130)) | {
        "anchors": study.anchors,
        "history": [[*step.indicator, *step.score] for step in study.history],
        "estimate": [*estimate.mean.values.ravel(), estimate.tke],
        "stress": estimate.reynolds_stress.values,
    }


READERS = {"run": of_run, "model.h5": of_model, "study.h5": of_study}


@pytest.mark.parametrize("name", READERS)
def test_it_reads_as_it_did(name):
    found = {key: digest(array) for key, array in READERS[name](cr.load(FOLDER / name)).items()}
    expected = json.loads((FOLDER / "expected.json").read_text())[name]
    assert found == pytest.approx(expected, rel=1e-7)


def test_opening_a_run_changes_nothing_and_gives_the_newer_members(tmp_path):
    folder = shutil.copytree(FOLDER / "run", tmp_path / "run")
    stored = cr.load(folder)
    assert cr.simulate(stored.case, folder).complete
    files = [file.relative_to(folder) for file in folder.rglob("*") if file.is_file()]
    assert all(
        (folder / file).read_bytes() == (FOLDER / "run" / file).read_bytes() for file in files
    )
    new = cr.simulate(stored.case, tmp_path / "new")
    np.testing.assert_array_equal(stored.step_times, new.step_times)
    np.testing.assert_allclose(stored.final_pressure.values, new.final_pressure.values, atol=1e-9)
    assert (stored.data.initial, dict(stored.forces), stored.mean_temperature) == (None, {}, None)


def test_the_run_resumes(tmp_path):
    stored = cr.load(shutil.copytree(FOLDER / "run", tmp_path / "run"))
    assert (stored.complete, stored.damage) == (True, [])
    longer = replace(stored.case, t_end=2)
    tiny.assert_same_run(
        cr.simulate(longer, stored.path), cr.simulate(longer, tmp_path / "new"), 1e-9
    )


@pytest.mark.parametrize("name", ["tensor", "fenicsx", "euler"])
def test_a_stopped_run_resumes_and_extends_as_it_would_have(tmp_path, name):
    """The expected values are those of the same release's unbroken run to t = 3."""
    stopped = FOLDER.with_name("format1_stopped")
    stored = cr.load(shutil.copytree(stopped / name, tmp_path / "run"))
    assert (stored.complete, stored.damage) == (False, [])
    assert cr.simulate(stored.case, stored.path).complete
    run = cr.simulate(replace(stored.case, t_end=3), stored.path)
    found = {
        "energy": run.energy,
        "last_probes": run.probes[-1],
        "mean": run.mean.at([0.3, 0.4]),
        "pressure": run.pressure.at([0.3, 0.4]),
    }
    for key, expected in json.loads((stopped / "expected.json").read_text())[name].items():
        np.testing.assert_allclose(found[key], expected, rtol=0, atol=1e-10, err_msg=key)
    np.testing.assert_allclose(np.diff(run.step_times, prepend=0), stored.case.dt)
