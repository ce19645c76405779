"""The scripts that measure ensembles, against the same steps taken by hand."""

import csv
import runpy
import sys

import pytest

import cavity_rom as cr
from tests.mpi import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::cavity_rom.CavityRomWarning")


@pytest.fixture
def rows_of(monkeypatch, capsys):
    def run(script, *args):
        monkeypatch.syspath_prepend(ROOT / "scripts")
        monkeypatch.setattr(sys, "argv", [script, *map(str, args)])
        runpy.run_path(str(ROOT / "scripts" / script), run_name="__main__")
        return list(csv.DictReader(capsys.readouterr().out.splitlines()))

    return run


def assert_figures(row, ensemble, run):
    comparison = cr.compare(ensemble, run)
    worst = max(cr.compare(member, run).mean_h1 for member in ensemble.members)
    found = [float(row[name]) for name in ("mean_h1", "tke", "member_h1_max")]
    expected = [comparison.mean_h1, comparison.tke / comparison.tke_reference, worst]
    assert found == pytest.approx(expected, rel=1e-3)


def test_each_setting_is_measured_over_the_models_window(rows_of, tiny_run, tmp_path):
    window = tiny_run.window(2, 9)
    model = cr.build(window, modes=5, indicator=None)
    model.save(tmp_path / "m.h5")
    flags = ["--modes", 3, 5, "--scheme", "euler", "--members", 2]
    rows = rows_of("measure_ensembles.py", tmp_path / "m.h5", tiny_run.path, *flags)
    assert [(row["modes"], row["method"]) for row in rows[1:3]] == [
        ("3", "galerkin"),
        ("5", "constrained"),
    ]
    ensemble = model.truncate(3).ensemble(members=2, method="galerkin", scheme="euler")
    assert_figures(rows[1], ensemble, window)


def test_a_filter_is_tuned_on_one_half_and_scored_on_the_other(rows_of, tiny_run):
    rows = rows_of("compare_stabilizations.py", tiny_run.path, "--modes", 4, "--members", 2)
    assert len(rows) == 8
    (row,) = [row for row in rows if (row["filter"], row["box"]) == ("leray", "False")]
    tuning = cr.tune(tiny_run, method="leray", modes=4, scheme="rk4")
    assert float(row["radius"]) == tuning.value
    ensemble = tuning.model.ensemble(members=2, t_transient=9, t_end=16, **tuning.options)
    assert_figures(row, ensemble, tiny_run.window(9, 16))
