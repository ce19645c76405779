"""Reports on a heated channel with a force and an input, and on a cube."""

import re
import shutil

import numpy as np
import pytest
from PIL import Image

import cavity_rom as cr
from cavity_rom.report import wording, write_picture, write_report
from cavity_rom.report.page import draw_panel
from tests import other_flows
from tests.other_flows import BODY
from tests.report.pages import Page, command, series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

AWKWARD = '<em>R&D "runs" {{ 7 }} $x$ é ' + "long" * 30


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    return other_flows.channel(tmp_path_factory)


@pytest.fixture(scope="module")
def written(channel, tmp_path_factory):
    """The channel's report, drawn in full: its folder, and what the command said."""
    run, model = channel
    folder = tmp_path_factory.mktemp("report")
    model.save(folder / "model.h5")
    copy = shutil.copytree(run.path, folder / AWKWARD)
    return folder, command(copy, "-o", folder / "page.html", "--model", folder / "model.h5")


def test_the_tables_have_the_forces_and_nusselt_numbers_of_dns_and_rom(written, channel):
    run, model = channel
    folder, summary = written
    prediction = model.predict(method="galerkin")
    rows = Page(folder / "page.html").rows
    assert rows[0][0] == "mean drag"
    for flow, row, cells in ((run, 0, rows[1]), (prediction, 2, rows[3])):
        forces = flow.forces[BODY]
        assert summary["results"][row]["forces"][BODY]["max_lift"] == pytest.approx(forces.max_lift)
        assert float(cells[1].split()[0]) == pytest.approx(forces.mean_drag, rel=1e-4)
        assert float(cells[5].split()[0]) == pytest.approx(1, rel=1e-2)  # the inflow's frequency
    assert summary["results"][0]["nusselt"] == pytest.approx(dict(run.mean_nusselt))
    assert ["DNS", wording.number(run.mean_nusselt["bottom"], 5)] in [row[:2] for row in rows]
    error = (prediction.mean_temperature - run.mean_temperature).norm()
    assert summary["results"][2]["temperature_l2"] == pytest.approx(
        error / run.mean_temperature.norm()
    )


def test_the_page_suits_the_flow_and_its_names_stay_text(written):
    page = Page(written[0] / "page.html")
    assert {"snapshot", "temperature", "forces-1", "nusselt-2", "waves"} < set(page.figures)
    assert "Heated flow in a box at Re = 10, Ri = 1, Pr = 1" in page.text
    assert not re.search(r"\blid\b|cavity(?!-rom)|corner", page.text, re.IGNORECASE)
    for text in (AWKWARD, BODY, "4*y*(1 - y)"):
        assert text in page.text
    assert "em" not in page.tags


def test_the_headline_is_the_wall_with_the_largest_nusselt_number(written, channel):
    means = channel[0].mean_nusselt
    assert list(means) == ["left", "bottom"]
    assert abs(means["left"]) < means["bottom"] / 2
    assert "Mean Nusselt number of “bottom”" in Page(written[0] / "page.html").text


def test_in_a_browser_it_is_whole_offline_and_fits_the_screen(written):
    playwright = pytest.importorskip("playwright.sync_api")
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not on the PATH")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
    address = (written[0] / "page.html").as_uri()
    requests = []
    messages = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=quiet)
        tab = browser.new_page(offline=True)
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("console", lambda message: messages.append(message.text))
        tab.goto(address, timeout=120_000)
        for width, abreast in ((1280, 2), (360, 1)):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
            assert tab.evaluate("[...document.images].every(i => i.naturalWidth && i.width > 300)")
            tops = [image.bounding_box()["y"] for image in tab.locator("#forces-1 img").all()]
            assert tops.count(tops[0]) == abreast
        assert AWKWARD in tab.locator("#facts").inner_text()
        assert tab.locator("em").count() == 0
        browser.close()
    assert ([url for url in requests if not url.startswith("data:")], messages) == ([address], [])


def test_panels_are_saved_with_their_data(channel, tmp_path, monkeypatch):
    def only_some(panel, view, stem):
        return draw_panel(panel, view, stem) if stem.name in wanted else ""

    wanted = {"forces-1-lift", "forces-1-drag-spectrum", "nusselt-1-nusselt", "pressure-dns"}

    monkeypatch.setattr("cavity_rom.report.page.draw_panel", only_some)
    run, model = channel
    write_report(run, tmp_path / "page.html", model=model, figures=tmp_path)
    assert {file.stem for file in tmp_path.glob("*.pdf")} == wanted
    after = run.step_times > 3.01
    lift = series(tmp_path / "forces-1-lift.csv")
    np.testing.assert_equal(lift["DNS"][1], run.forces[BODY].lift[after])
    predicted = model.predict(method="galerkin")
    np.testing.assert_allclose(lift["Galerkin ROM"][1], predicted.forces[BODY].lift)
    nusselt = series(tmp_path / "nusselt-1-nusselt.csv")
    np.testing.assert_equal(nusselt["DNS"][1], run.nusselt["bottom"][after])
    for strouhal, amplitude in series(tmp_path / "forces-1-drag-spectrum.csv").values():
        assert strouhal[np.nanargmax(amplitude)] == pytest.approx(1, abs=0.05)
    found = np.loadtxt(tmp_path / "pressure-dns.csv", delimiter=",", skiprows=1)
    np.testing.assert_equal(found, np.column_stack([run.grid.nodes, run.pressure.values]))


def test_the_movie_has_a_frame_for_each_sample_and_both_flows_move(channel, tmp_path, undrawn):
    run, model = channel
    write_report(run.window(3, 3.5), tmp_path / "page.html", model=model, movie=tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as movie:
        assert movie.n_frames == 5
        first = np.asarray(movie.convert("RGB"))
        movie.seek(4)
        changed = (np.asarray(movie.convert("RGB")) != first).any(axis=2)
    assert all(half[50:].mean() > 0.02 for half in np.array_split(changed, 2))  # under the titles


def test_other_inputs_are_held_only_against_a_run_that_has_them(channel, tmp_path, drawing):
    run, model = channel
    amplitude = "1 + 0.2*sin(2*pi*t)"
    prediction = model.predict(method="galerkin", amplitudes={"left": amplitude})
    alone = write_report(prediction, tmp_path / "alone.html")
    assert [(row.method, row.mean_h1) for row in alone.results] == [("galerkin", None)]
    assert amplitude in Page(alone.path).text
    other = cr.simulate(other_flows.channel_case(amplitude.replace(" ", "")), tmp_path / "run")
    report = write_report(prediction, tmp_path / "page.html", references=[run, other])
    assert report.results[1].mean_h1 == pytest.approx(cr.compare(prediction, other).mean_h1)
    forced = write_report(run, tmp_path / "forced.html", predictions={"galerkin": prediction})
    assert any(f"has the amplitudes “left”: {amplitude}" in note for note in forced.notes)


def test_a_start_up_in_three_dimensions_is_shown_in_slices(tmp_path_factory, tmp_path, drawing):
    run, model = other_flows.cube(tmp_path_factory)
    report = write_report(run, tmp_path / "page.html", model=model)
    page = Page(report.path)
    for axis in "xyz":
        assert f"in the plane {axis} = 0.5" in page.text
    assert "Flow at t = 0.8 and Re = 10, in the plane z" in page.text
    assert "energy" in page.figures
    assert "†" not in page.text
    assert "--full" in report.left_out["Pressure of the ROM"]


@pytest.mark.validate
@pytest.mark.parametrize("flow", [other_flows.channel, other_flows.cube])
def test_everything_at_once(flow, tmp_path_factory, tmp_path):
    run, model = flow(tmp_path_factory)
    files = {"figures": tmp_path / "figures", "movie": tmp_path / "movie.gif"}
    report = write_report(run, tmp_path / "page.html", model=model, members=2, full=True, **files)
    page = Page(report.path)
    assert {"members", "convergence", "stability", "epsilon", "dt", "pressure"} < set(page.figures)
    names = [sorted(file.stem for file in tmp_path.glob(f"figures/*.{k}")) for k in ("pdf", "csv")]
    assert names[0] == names[1]
    assert len(names[0]) == page.tags.count("img")
    write_picture(run, {"galerkin": model.predict(method="galerkin")}, tmp_path / "picture.png")
    with Image.open(tmp_path / "picture.png") as picture:
        assert (np.asarray(picture.convert("L"))[:, [0, -1]] == 255).all()  # nothing is cut off


def test_an_import_whose_boundaries_are_undecided(channel, tmp_path, drawing):
    grid = channel[0].grid
    x, y = grid.nodes.T
    times = np.arange(1, 9) / 4
    waves = [np.column_stack([1 + 0 * y, np.sin(np.pi * (x - time))]) for time in times]
    with pytest.warns(cr.CavityRomWarning):
        run = cr.import_snapshots(
            [cr.Field(grid, wave).function() for wave in waves], tmp_path / "run", re=9, times=times
        )
    report = write_report(run, tmp_path / "page.html", full=True)
    assert report.results[0].tke == pytest.approx(0.5, rel=0.1)  # half the area, times ½
    assert report.left_out["The ROM"].startswith("No model can be built from this run.")
    page = Page(report.path)
    assert "Imported flow at Re = 9" in page.text
    assert {"mean", "vorticity", "tke-field"} < set(page.figures)
    files = {file.name for file in cr.export(run, tmp_path / "out", every=8)}
    assert {"mean.vtu", "snapshots.npy", "tke.csv"} < files
    assert "lift.npy" not in files
