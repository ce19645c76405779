import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import cavity_rom as cr
from cavity_rom.cli.app import app
from cavity_rom.report import write_report
from cavity_rom.report.answer import error_text
from cavity_rom.report.contents import _model_of, of_study
from cavity_rom.report.flows import Result
from tests import tiny
from tests.formats.nek_files import write_swirl
from tests.report.pages import Page, series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

AWKWARD = '<em>R&D "runs" {{ 7 }} $x$ é ' + "long" * 30


def command(*args):
    done = CliRunner().invoke(app, ["report", *map(str, args), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def written(tiny_run, tiny_model, tmp_path_factory):
    """A run's report with its model, figures and movie: the folder, and what the command said."""
    folder = tmp_path_factory.mktemp("report")
    run = shutil.copytree(tiny_run.path, folder / AWKWARD)
    tiny_model.save(folder / "model.h5")
    options = ["--model", folder / "model.h5", "--window", "2:3", "--figures", folder / "figures"]
    return folder, command("--movie", folder / "my.gif", run, "-o", folder / "page.html", *options)


def test_the_numbers_are_those_of_compare(written, tiny_run, tiny_model):
    folder, summary = written
    page, run = Page(folder / "page.html"), tiny_run.window(2, 3)
    curves = series(folder / "figures" / "tke-history.csv")
    np.testing.assert_allclose(curves["DNS"], [run.sample_times, run.tke])
    assert [row["method"] for row in summary["results"]] == ["dns", "constrained", "galerkin"]
    for row, cells in zip(summary["results"][1:], page.rows[2:], strict=True):
        prediction = tiny_model.predict(method=row["method"], t_end=3)
        expected = cr.compare(prediction, run)
        for name in ("mean_h1", "mean_l2", "tke", "tke_variance", "within_noise"):
            assert row[name] == pytest.approx(getattr(expected, name))
        assert float(cells[2].split("%")[0]) == pytest.approx(100 * expected.mean_h1, rel=0.05)
        np.testing.assert_allclose(curves[cells[0]][1], prediction.tke)
    assert "The DNS is still drifting" in page.text
    assert AWKWARD in page.text
    assert "em" not in page.tags


def test_every_panel_has_a_pdf_and_its_data(written, tiny_run):
    folder, _ = written
    names = [sorted(file.stem for file in folder.glob(f"figures/*.{k}")) for k in ("pdf", "csv")]
    assert names[0] == names[1]
    assert len(names[0]) == Page(folder / "page.html").tags.count("img")
    found = np.loadtxt(folder / "figures" / "pressure-dns.csv", delimiter=",", skiprows=1)
    pressure = tiny_run.window(2, 3).pressure
    np.testing.assert_array_equal(found, np.column_stack([pressure.coordinates, pressure.values]))


def test_the_movie_has_a_frame_for_each_sample_and_both_sides_move(written):
    with Image.open(written[0] / "my.gif") as movie:
        first = np.asarray(movie.convert("RGB"))
        movie.seek(9)
        changed = (np.asarray(movie.convert("RGB")) != first).any(axis=2)[80:]  # under the titles
        assert movie.n_frames == 10
    assert all(half.mean() > 0.02 for half in np.array_split(changed, 2, axis=1))


def test_in_a_browser_it_is_whole_offline_and_fits_the_screen(written):
    playwright = pytest.importorskip("playwright.sync_api")
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not on the PATH")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
    address, requests, messages = (written[0] / "page.html").as_uri(), [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=quiet)
        tab = browser.new_page(offline=True)
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("console", lambda message: messages.append(message.text))
        tab.goto(address)
        for width, abreast in ((1280, 3), (360, 1)):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
            assert tab.evaluate("[...document.images].every(i => i.naturalWidth && i.width > 300)")
            tops = [image.bounding_box()["y"] for image in tab.locator("#mean img").all()]
            assert tops.count(tops[0]) == abreast
            assert tab.locator(".tiles").bounding_box()["y"] < 500
        assert AWKWARD in tab.locator("#facts").inner_text()
        assert tab.locator("em").count() == 0
        browser.close()
    assert ([url for url in requests if not url.startswith("data:")], messages) == ([address], [])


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
    assert [flow.method for flow in made.scene.flows] == ["estimate"]
    assert made.page.notes[0] == "At Re = 450: constrained ROM: It blew up."
    assert "Time saved" not in [tile.title for tile in made.page.tiles]


def test_one_sample_on_triangles(tmp_path, request):
    mesh = request.config.rootpath / "meshes" / "triangles.msh"
    case = cr.Case(10, mesh=mesh, degree=2, dt=0.1, t_end=0.1, t_transient=0, sample_every=0.1)
    report = write_report(cr.simulate(case, tmp_path / "run"), tmp_path / "page.html", full=True)
    assert report.notes == ["With 1 sample, noise and drift are unknown."]
    assert "too few different snapshots" in report.left_out["The ROM"]
    assert "triangles of degree 2" in Page(report.path).text


def test_a_steady_import_without_probes_or_pressure(tmp_path):
    pytest.importorskip("pymech")
    files = [write_swirl(tmp_path / f"cav0.f0000{time}", time) for time in range(1, 6)]
    run = cr.import_nek(files, tmp_path / os.fsdecode(b"caf\xe9"), re=100)
    report = write_report(run, tmp_path / "page.html")
    assert report.notes == ["The flow is steady: its TKE and its noise are round-off."]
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
