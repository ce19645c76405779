"""A study's page, without the drawing: its numbers against those of the public calls."""

import pytest

import cavity_rom as cr
from cavity_rom.core.progress import silent
from cavity_rom.report import study_figures
from cavity_rom.report.contents import of_study
from cavity_rom.report.page import Page, Table
from cavity_rom.report.wording import percent
from tests import tiny

pytestmark = pytest.mark.filterwarnings("ignore:The box corrects")


def table(page, title):
    items = [item for section in page.sections.values() for item in section]
    (found,) = (item for item in items if isinstance(item, Table) and item.title == title)
    return [dict(zip(found.header, row, strict=True)) for row in found.rows]


def test_the_local_rom_stands_beside_the_papers(tiny_study, tiny_run):
    made = of_study(tiny_study, [tiny_run], None, full=False, progress=silent)
    error = cr.compare(tiny_study.model_at(500).predict(), tiny_run).mean_h1
    (local,) = (result for result in made.results if result.method == "local")
    assert (local.re, local.mean_h1) == (500, pytest.approx(error))
    assert [flow.method for flow in made.shown.flows] == ["dns", "constrained", "local", "estimate"]
    assert table(made.page, "Over the range")[2]["model_at: error"].startswith(percent(error))
    assert any("Made for a transient flow" in note for note in made.page.notes)


def test_an_inner_anchor_is_checked_by_a_study_that_never_saw_it(tiny_study, tiny_study_folder):
    low, inner, high = (cr.load(tiny_study_folder / f"re{re}") for re in (300, 400, 700))
    ends = cr.build_study([low, high], modes=6, epsilon=0.05)
    page = Page("", "")
    study_figures.add_left_out(page, tiny_study, silent)
    rows = table(page, "Each inner anchor left out")
    answers = [ends.predict(400), ends.model_at(400).predict(), ends.estimate(400)]
    for row, answer in zip(rows, answers, strict=True):
        comparison = cr.compare(answer, inner)
        assert row["H¹ error of the mean"].startswith(percent(comparison.mean_h1))
        assert row["mean TKE"] == percent(comparison.tke / inner.tke.mean() - 1, signed=True)


def test_two_given_runs_without_an_indicator_say_what_is_left_out(tiny_run, tiny_study_folder):
    study = cr.build_study(
        [cr.load(tiny_study_folder / "re300"), tiny_run], modes=3, indicator=None
    )
    page = of_study(study, [tiny_run], 400, full=False, progress=silent).page
    assert "three anchors" in page.left_out["Each inner anchor left out"]
    assert not {"greedy", "anchors"} & {figure.name for figure in page.figures}
    assert [row["Re"] for row in table(page, "Over the range")] == ["300*", "500*"]


def test_a_local_rom_that_blows_up_is_said_to(tiny_study, tiny_run, monkeypatch):
    def fails(*args, **options):
        raise cr.DivergenceError("It blew up.")

    monkeypatch.setattr(cr.ParametricModel, "model_at", fails)
    page = of_study(tiny_study, [tiny_run], None, full=False, progress=silent).page
    assert "At Re = 500: local ROM: It blew up." in page.notes
    assert table(page, "Over the range")[tiny.TRAIN.index(500)]["model_at: error"] == "blew up"
