"""Files of format 2 open, whole, for ever. Never write those in `format2/` again.

They hold a heated flow through a bend of curved triangles, with an inflow that varies in time.
`expected.json` was taken from the run, model and study as they were made. Their mesh file is gone.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import cavity_rom as cr
from tests import tiny
from tests.storage.test_format1 import digest

FOLDER = Path(__file__).with_name("format2")
STEPS = {"scheme": "rk4", "dt": 0.01, "method": "galerkin"}


def of_outputs(flow):
    forces = {f"force on {key}": each.values for key, each in flow.forces.items()}
    nusselt = {f"Nusselt number of {key}": each for key, each in flow.nusselt.items()}
    means = {"mean": flow.mean.values, "mean_temperature": flow.mean_temperature.values}
    return forces | nusselt | means


def of_run(run):
    mesh = run.grid.mesh
    found = {
        "nodes": run.grid.nodes,
        "curved": mesh.curved.points[mesh.curved.cells],
        "step_times": run.step_times,
        "temperatures": run.data.temperatures(),
        "initial": np.column_stack([run.data.initial, run.data.initial_temperature]),
        "final_pressure": run.final_pressure.values,
        "final_temperature": run.final_temperature.values,
    }
    groups = {f"group {k} {mesh.group_names.get(k)}": each for k, each in mesh.groups.items()}
    return tiny.contents(run) | of_outputs(run) | found | groups


def of_prediction(prediction):
    names = ("times", "coefficients", "tke", "indicator")
    return {name: getattr(prediction, name) for name in names} | of_outputs(prediction)


def of_model(model):
    names = ("eigenvalues", "lower", "upper")
    return {name: getattr(model, name) for name in names} | of_prediction(model.predict(**STEPS))


def of_study(study):
    estimate = study.estimate(13)
    found = {
        "anchors": study.anchors,
        "history": [[*step.indicator, *step.score] for step in study.history],
        "estimate": [
            *estimate.mean.values.ravel(),
            estimate.tke,
            estimate.forces["arcs"].mean_drag,
        ],
    }
    return found | {f"last {name}": each for name, each in of_model(study.models[-1]).items()}


READERS = {"run": of_run, "model.h5": of_model, "study.h5": of_study}


def expected(name):
    return json.loads((FOLDER / "expected.json").read_text())[name]


def datasets(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][...] for name in names if isinstance(file[name], h5py.Dataset)}


@pytest.mark.parametrize("name", READERS)
def test_it_reads_as_it_did(name):
    found = {key: digest(array) for key, array in READERS[name](cr.load(FOLDER / name)).items()}
    assert found == pytest.approx(expected(name), rel=1e-7)


@pytest.mark.parametrize("name", ["model.h5", "study.h5"])
def test_saving_it_again_loses_no_dataset(tmp_path, name):
    cr.load(FOLDER / name).save(tmp_path / name)
    saved = datasets(tmp_path / name)
    for key, array in datasets(FOLDER / name).items():
        np.testing.assert_array_equal(saved[key], array, err_msg=key)


def test_the_run_extends_from_its_own_case_file(tmp_path):
    """It agrees with the unbroken run within the error in time, whichever stepper takes over."""
    folder = shutil.copytree(FOLDER / "run", tmp_path / "run")
    stored = cr.load(folder)
    assert (stored.complete, stored.damage) == (True, [])
    assert replace(cr.Case.read(folder / "case.toml"), mesh="bend.msh") == stored.case
    run = cr.simulate(cr.Case.read(folder / "case.toml", t_end=1.5), folder)
    assert run.energy.tolist() == pytest.approx(expected("energy up to 1.5"), rel=1e-4)
