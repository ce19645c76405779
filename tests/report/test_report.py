import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.report import wording, write_report
from cavity_rom.report.answer import error_text, time_saved
from cavity_rom.report.contents import _model_of, of_study
from cavity_rom.report.flows import Result
from tests import tiny
from tests.formats.nek_files import write_swirl
from tests.report.pages import Page, command

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning"),
    pytest.mark.filterwarnings("ignore:The box corrects"),  # as it does in the tiny start-up
    pytest.mark.usefixtures("drawing"),
]


def test_the_cavitys_numbers_are_those_of_compare(tiny_run, tiny_model, tmp_path):
    tiny_model.save(tmp_path / "model.h5")
    options = ["--model", tmp_path / "model.h5", "--window", "2:3", "-o", tmp_path / "page.html"]
    summary = command(tiny_run.path, *options)
    page = Page(tmp_path / "page.html")
    assert [row["method"] for row in summary["results"]] == ["dns", "constrained", "galerkin"]
    for row, cells in zip(summary["results"][1:], page.rows[2:], strict=True):
        (prediction,) = tiny_model.attempt([500], method=row["method"], t_end=3)
        expected = cr.compare(prediction, tiny_run.window(2, 3))
        for name in ("mean_h1", "mean_l2", "tke", "tke_variance", "within_noise"):
            assert row[name] == pytest.approx(getattr(expected, name))
        assert float(cells[2].split("%")[0]) == pytest.approx(100 * expected.mean_h1, rel=0.05)
    assert "Lid-driven cavity at Re = 500" in page.text
    assert "The DNS is still drifting" in page.text


def test_a_doubt_comes_before_the_numbers_and_a_sound_rom_has_none(tiny_model, tmp_path):
    with pytest.warns(cr.CavityRomWarning, match="The box corrects") as warned:
        doubtful = tiny_model.predict(100)
    report = write_report(doubtful, tmp_path / "doubtful.html")
    doubt = str(warned[0].message)
    assert report.notes[0] == f"The constrained ROM: {doubt}"
    text = Page(report.path).text
    assert text.count(doubt) == 1
    assert text.index("Reasons to doubt") < text.index(doubt) < text.index("Estimated error")
    sound = write_report(tiny_model.predict(method="galerkin"), tmp_path / "sound.html")
    assert "Reasons to doubt" not in Page(sound.path).text


def test_an_ensemble_shows_its_spread(tiny_run, tiny_model, tmp_path):
    report = write_report(tiny_run, tmp_path / "page.html", model=tiny_model, members=3)
    ensemble = tiny_model.ensemble(members=3, method="galerkin")
    row = report.results[2]
    assert (row.members, row.spread, row.tke) == pytest.approx((3, ensemble.spread, ensemble.tke))
    assert row.mean_h1 == pytest.approx(cr.compare(ensemble, tiny_run).mean_h1)
    page = Page(report.path)
    assert "members" in page.figures
    assert page.rows[3][page.rows[0].index("spread") + 1] == wording.percent(ensemble.spread)
    alone = write_report(ensemble, tmp_path / "alone.html")
    assert alone.results[1].mean_h1 == pytest.approx(row.mean_h1)


def test_a_model_between_anchors_is_held_against_a_run_and_not_its_own_record(
    tiny_study, tiny_run, tmp_path
):
    local = tiny_study.model_at(500)
    assert "dns" not in [row.method for row in write_report(local, tmp_path / "a.html").results]
    prediction = local.predict()
    report = write_report(prediction, tmp_path / "b.html", references=[tiny_run])
    assert [row.method for row in report.results] == ["dns", "local"]
    assert report.results[1].mean_h1 == pytest.approx(cr.compare(prediction, tiny_run).mean_h1)
    assert report.results[1].tke == pytest.approx(cr.compare(prediction, tiny_run).tke)
    assert "fitted between" in report.left_out["POD spectrum"]


def test_the_speed_up_compares_equal_stretches_of_the_flow():
    (tile,) = time_saved(800.0, 0.1, share=0.25)
    assert tile.value == "2,000×"
    assert tile.remark.endswith("3.3\N{NBSP}min")


def test_a_study_sets_predict_beside_estimate_and_full_adds_every_analysis(
    tiny_study_folder, tiny_study, tmp_path
):
    folder = shutil.copytree(tiny_study_folder, tmp_path / "study")
    re = next(value for value in tiny.TRAIN if value not in tiny_study.anchors)
    run = cr.simulate(tiny.case(re=re, t_end=18), folder / f"re{re}").window(2, 16)
    cr.simulate(tiny.case(cells=2, t_end=2.1), folder / "re-other-mesh")
    summary = command(folder, "-o", tmp_path / "page.html", "--full")
    rows = {(row["method"], row["re"]): row for row in summary["results"]}
    assert {value for method, value in rows if method == "dns"} == {*tiny_study.anchors, re}
    for method, call in (("constrained", tiny_study.predict), ("estimate", tiny_study.estimate)):
        assert rows[method, re]["mean_h1"] == pytest.approx(cr.compare(call(re), run).mean_h1)
        for value in tiny.TRAIN:
            found, expected = rows[method, value], call(value)
            assert found["tke"] == pytest.approx(np.mean(expected.tke))
            assert found["error_estimate"] == pytest.approx(expected.error_estimate)
    page = Page(tmp_path / "page.html")
    assert f"Mean flow at Re = {re}" in page.text
    sweeps = {"convergence", "stability", "epsilon", "dt", "refinement", "cross-validation"}
    assert {"range", "greedy", "anchors", "bounds", *sweeps} <= set(page.figures)
    assert list(summary["left_out"]) == ["Pressure of the estimate"]


def test_an_estimate_is_exact_at_an_anchor_and_marked_as_noise(
    tiny_study_folder, tiny_study, tmp_path
):
    runs = [cr.load(tiny_study_folder / f"re{re:g}") for re in tiny_study.anchors[:2]]
    report = write_report(tiny_study.estimate(runs[1].case.re), tmp_path / "e", references=runs)
    assert report.results[1].mean_h1 < 1e-12
    rows = Page(report.path).rows
    assert rows[2][2].endswith("†")
    assert rows[-1][0] == runs[0].path.name


def test_a_model_alone_without_indicator_whose_galerkin_rom_blows_up(tiny_model, tmp_path):
    data = tiny_model.truncate(2).data
    convection = np.zeros_like(data.operators.convection)
    convection[0] = -20 * data.operators.mass[:, 1:]  # every mode grows like exp(20 t)
    unstable = replace(data.operators, convection=convection)
    model = cr.Model(replace(data, operators=unstable, indicator=None))
    report = write_report(model, tmp_path / "page.html")
    assert [row.blew_up for row in report.results] == [False, False, True]
    assert report.results[0].tke == pytest.approx(tiny_model.data.anchor.tke.mean())
    page = Page(report.path)
    assert page.rows[3][:3] == ["Galerkin ROM", "500", "blew up"]
    assert "built without an indicator" in page.text


def test_a_study_whose_roms_all_blow_up_still_has_its_estimate(tiny_study, monkeypatch):
    def predict(*args, **options):
        raise cr.DivergenceError("It blew up.")

    monkeypatch.setattr(tiny_study, "predict", predict)
    made = of_study(tiny_study, [], 450, full=False, progress=lambda *step: None)
    assert [flow.method for flow in made.shown.flows] == ["local", "estimate"]
    assert made.page.notes[0] == "At Re = 450: constrained ROM: It blew up."
    assert "Speed-up" not in [tile.title for tile in made.page.tiles]


def test_one_sample_on_triangles(tmp_path, request):
    mesh = request.config.rootpath / "meshes" / "triangles.msh"
    case = cr.Case(10, mesh=mesh, degree=2, dt=0.1, t_end=0.1, t_transient=0, sample_every=0.1)
    report = write_report(cr.simulate(case, tmp_path / "run"), tmp_path / "page.html", full=True)
    assert report.notes == ["With 1 sample, noise and drift are unknown."]
    assert "have rank 1" in report.left_out["The ROM"]
    assert "triangles of degree 2" in Page(report.path).text


def test_a_steady_import_without_probes_or_pressure(tmp_path):
    pytest.importorskip("pymech")
    files = [write_swirl(tmp_path / f"cav0.f0000{time}", time) for time in range(1, 6)]
    run = cr.import_nek(files, tmp_path / os.fsdecode(b"caf\xe9"), re=100)
    report = write_report(run, tmp_path / "page.html")
    assert report.notes == ["The flow is steady: its TKE and its noise are negligible."]
    assert {"Pressure of the DNS", "Probe histories and autocorrelation"} < report.left_out.keys()
    assert "Time taken" not in Page(report.path).text


@pytest.mark.parametrize(
    ("times", "expected"),
    [([3.5, 4, 4.5], (3, 4.5)), ([5], (4.9, 5)), ([1, 2, 3], (2, 16)), ([15, 16, 17], (2, 16))],
)
def test_a_run_is_cut_to_an_answers_window_only_if_it_holds_it(tiny_run, times, expected):
    case = tiny_run.over(np.array(times, float)).case
    assert (case.t_transient, case.t_end) == pytest.approx(expected)


def test_the_model_for_a_full_report_has_no_more_modes_than_the_rank(tiny_run):
    model = _model_of(tiny_run, lambda *step: None)
    rank = np.sum(model.eigenvalues > 1e-13 * model.eigenvalues[0])
    assert rank / 2 <= model.modes <= rank < 60


def test_only_an_error_within_the_noise_is_marked():
    rows = [Result("estimate", 1, mean_h1=0.02, within_noise=flag) for flag in (False, True)]
    assert [error_text(row) for row in rows] == ["2.0%", "2.0% †"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "old.gif"}, "already exists"),
        ({"movie": "old.gif"}, "already exists"),
        ({"figures": "."}, "old.csv already exists"),
        ({"figures": "old.csv"}, "is a file"),
        ({"figures": "page.html"}, "share a name"),
        ({"movie": "film.mp4"}, r"end in \.gif"),
        ({"subject": "run"}, "subject must be"),
        ({"model": "model.h5"}, "must be a Model"),
        ({"references": ["run"]}, "must be a Run"),
        ({"predictions": [1]}, "predictions must be"),
        ({"re": 400}, "for a report on a model or a study"),
    ],
)
def test_bad_requests_are_refused_before_any_work(
    tiny_run, tmp_path, monkeypatch, options, message
):
    monkeypatch.chdir(tmp_path)
    for name in ("old.csv", "old.gif"):
        (tmp_path / name).write_text("kept")
    request = {"subject": tiny_run, "path": "page.html"} | options
    with pytest.raises(cr.InputError, match=message):
        write_report(**request, progress=lambda *step: pytest.fail("Work began."))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept", "kept"]


def test_a_stray_path_is_not_taken_for_a_movie(tiny_run):
    with pytest.raises(cr.InputError, match="one path too many"):
        command(tiny_run.path, "other")


@pytest.mark.parametrize(
    ("words", "movie"),
    [
        (["--movie=a b.gif", "RUN"], "a b.gif"),
        (["RUN", "--movie=-x=1.gif"], "-x=1.gif"),
        (["--movie", "a.gif", "RUN"], "a.gif"),
        (["RUN", "--movie", "a.gif"], "a.gif"),
        (["RUN", "--movie"], "report.gif"),
    ],
)
def test_the_movie_is_named_in_any_of_these_ways(tiny_run, tmp_path, monkeypatch, words, movie):
    monkeypatch.chdir(tmp_path)
    (tmp_path / movie).write_text("kept")
    with pytest.raises(cr.InputError, match=f"{movie} already exists"):
        command(*(tiny_run.path if word == "RUN" else word for word in words))
