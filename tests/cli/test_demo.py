"""`cavity-rom demo`: each flow from the DNS to the report."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.image
import pytest

import cavity_rom as cr
from cavity_rom.cli import demo, demo_ranks
from cavity_rom.core.progress import silent
from tests import commands, tiny

NAMES = ["cavity", "cylinder", "heated", "cube"]
SHORT = {"t_transient": 0, "t_end": 4}


@pytest.fixture
def run_demo(monkeypatch, tmp_path, capsys):
    """Runs the command in an empty folder on one core, and gives its result and its rows."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CAVITY_ROM_THREADS", "1")

    def run(*args):
        status = commands.exit_status("demo", *args, "--json")
        out, err = capsys.readouterr()
        assert status == 0, err
        result = json.loads(out)
        return result, {row["method"]: row for row in result["results"]}

    return run


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("demos", [demo._DEMOS, demo._QUICK_DEMOS], ids=["full", "quick"])
def test_each_demo_has_a_valid_case_with_enough_snapshots(demos, name):
    assert demos[name].case().sampling.samples >= 4 * demos[name].modes


def test_an_unknown_case_lists_the_real_ones(capsys):
    assert commands.exit_status("demo", "--case", "sphere") == 2
    message = capsys.readouterr().err
    assert all(name in message for name in NAMES)


def test_a_second_call_keeps_what_the_first_made(run_demo, monkeypatch):
    small = replace(
        demo._QUICK_DEMOS["cavity"], modes=6, changes=tiny.SETTINGS | SHORT | {"re": 500}
    )
    monkeypatch.setitem(demo._QUICK_DEMOS, "cavity", small)
    result, rows = run_demo("--quick")
    assert result["report"] == "demo-quick/report.html"
    assert rows["DNS"]["tke"] == pytest.approx(cr.load(result["run"]).tke.mean())
    assert rows["constrained"]["members"] == 16
    assert {"tke_variance", "mean_l2", "mean_h1", "within_noise", "active_fraction", "seconds"} <= {
        *rows["galerkin"]
    }
    files = [Path(result[kind]) for kind in ("model", "picture", "report")]
    written = [file.stat().st_mtime_ns for file in files]
    _, again = run_demo("--quick", "-o", "demo-quick")
    assert again["constrained"]["tke"] == rows["constrained"]["tke"]
    assert [file.stat().st_mtime_ns for file in files] == written


@pytest.mark.validate
def test_its_own_ranks_make_the_run_that_one_would(tmp_path, monkeypatch, tiny_run):
    monkeypatch.setenv("CAVITY_ROM_THREADS", "2")
    shares = []
    case = tiny.case(**SHORT)
    demo_ranks.advance_on_ranks(
        case, tmp_path, 2, lambda _, done, total: shares.append(done / total)
    )
    run = cr.load(tmp_path)
    assert run.complete
    assert shares[-1] == 1
    assert run.energy == pytest.approx(tiny_run.energy[: len(run.energy)], rel=1e-9)


def test_a_launcher_that_fails_is_reported_and_not_raised(tmp_path, monkeypatch, capsys):
    launcher = tmp_path / "mpirun"
    launcher.write_text("#!/bin/sh\necho no slots\nexit 1\n")
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setenv("CAVITY_ROM_THREADS", "2")
    demo_ranks.advance_on_ranks(tiny.case(), tmp_path / "run", 2, silent)
    assert "one goes on alone" in capsys.readouterr().err


@pytest.mark.validate
@pytest.mark.parametrize(
    ("name", "figure", "word"),
    [
        ("cylinder", "max_lift", "lift"),
        ("heated", "nusselt", "temperature"),
        ("cube", "tke", "slice"),
    ],
)
def test_a_quick_demo_ends_in_a_report_of_its_flow(run_demo, name, figure, word):
    result, rows = run_demo("--case", name, "--quick")
    assert rows["galerkin"][figure] == pytest.approx(rows["DNS"][figure], rel=0.02)
    assert rows["galerkin"]["tke"] == pytest.approx(rows["DNS"]["tke"], rel=0.2)
    assert word in Path(result["report"]).read_text().lower()
    assert matplotlib.image.imread(result["picture"]).std() > 0.1
