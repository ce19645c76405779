"""Every example runs as it stands, and its result is right."""

import os
import runpy
import sys

import numpy as np
import pytest

from tests.mpi import ROOT, environment

TESTED_ELSEWHERE = {
    "nek_snapshots": "api/test_import_nek.py",
    "own_solver": "api/test_import_snapshots.py",
}


@pytest.fixture
def example(request, tmp_path, monkeypatch):
    """Run the example that the test is named for, and give its variables."""
    script = ROOT / "examples" / f"{request.node.name.removeprefix('test_')}.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    return lambda: runpy.run_path(str(script), run_name="__main__")


def test_each_example_has_a_test_and_is_listed_in_the_tutorial():
    tutorial = (ROOT / "docs" / "tutorial.md").read_text()
    for path in [*ROOT.glob("examples/*.py"), *ROOT.glob("examples/*.ipynb")]:
        if path.stem in TESTED_ELSEWHERE:
            assert path.name in (ROOT / "tests" / TESTED_ELSEWHERE[path.stem]).read_text()
        else:
            assert f"test_{path.stem}" in globals()
        assert f"`{path.name}`" in tutorial


def test_own_mesh(example):
    names = example()
    ours, theirs = (names[flow].forces[3] for flow in ("prediction", "reference"))
    drag = np.interp(theirs.times, ours.times, ours.drag)
    assert np.abs(drag - theirs.drag)[5:].max() < 0.02 * theirs.max_drag
    # Poiseuille's drag is 2 · 12 ν · length, times the amplitude. The unsteady part is smaller.
    mean_amplitude = 1 + 0.3 * (1 - np.cos(8)) / 8
    assert ours.mean_drag == pytest.approx(2 * 12 / 20 * 2 * mean_amplitude, rel=0.05)


def test_range_of_reynolds_numbers(example):
    names = example()
    study, errors, reference = (names[name] for name in ("study", "errors", "reference"))
    copied = min((model.anchor_mean - reference.mean).norm("h1") for model in study.models)
    assert len(set(study.anchors)) == 3
    assert max(errors.values()) < copied / reference.mean.norm("h1")
    assert errors["model_at"] < errors["predict"]


def test_own_closure(example):
    """With a forcing of −s ‖a_fine‖ L a, the closure is a viscosity, so it takes energy out."""
    names = example()
    plain = names["model"].predict(method="galerkin")
    closed = names["prediction"]
    assert 0.5 * plain.tke.mean() < closed.tke.mean() < 0.999 * plain.tke.mean()


def test_pymor_pod(example):
    pytest.importorskip("pymor")
    names = example()
    np.testing.assert_allclose(names["ours"], names["theirs"], rtol=1e-8)


@pytest.mark.validate
def test_one_reynolds_number(tmp_path, monkeypatch):
    nbformat = pytest.importorskip("nbformat")
    nbclient = pytest.importorskip("nbclient")
    for name in os.environ.keys() - environment().keys():
        monkeypatch.delenv(name)
    notebook = nbformat.read(ROOT / "examples" / "one_reynolds_number.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(cr.compare(prediction, run).mean_h1)"))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    *shown, error = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    assert any("mean_h1" in out.get("data", {}).get("text/html", "") for out in shown)
    assert "image/png" in shown[-1]["data"]
    assert float(error["text"]) < 0.01


@pytest.mark.parametrize("script", ["study", "reproduce"])
def test_a_long_script_starts(script, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.setattr(sys, "argv", [script, "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(ROOT / "scripts" / f"{script}.py"), run_name="__main__")
    assert f"usage: {script}" in capsys.readouterr().out
