import csv

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from PIL import Image
from scipy.signal import find_peaks

import cavity_rom as cr
from cavity_rom.analysis.accuracy import Convergence, Outcome, accuracy
from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.report import figures, wording, write_picture
from cavity_rom.report.style import METHODS
from tests.report.pages import series


def drawn(plot, record, **options):
    ax = Figure().add_subplot()
    assert plot(record, ax, **options) is ax
    names, x, y = figures.data(ax).values()
    return {name: (x[np.equal(names, name)], y[np.equal(names, name)]) for name in names}


def table(method, errors):
    outcomes = [e and Outcome(e / 2, e, 0.5, np.array([1.0, 3.0])) for e in errors]
    reference = {"times": np.array([1.0, 2.0]), "tke_reference": np.array([4.0, 6.0])}
    return accuracy("modes", [10, 20], outcomes, method=method, noise=0.03, **reference)


CONVERGENCE = Convergence(table("galerkin", [0.5, None]), table("constrained", [0.1, 0.02]))


def test_convergence_shows_both_methods_the_noise_and_a_blow_up():
    np.testing.assert_equal(
        drawn(figures.plot_convergence, CONVERGENCE),
        {
            "constrained ROM": ([10, 20], [0.1, 0.02]),
            "Galerkin ROM": ([10, 20], [0.5, np.nan]),
            "Galerkin ROM: blew up": ([20], [np.nan]),
            "the DNS's noise": ([10, 20], [0.03, 0.03]),
        },
    )


def test_a_method_keeps_its_colour_and_the_dns_is_the_level():
    ax = figures.plot_convergence(CONVERGENCE, Figure().add_subplot(), quantity="tke")
    lines = {line.get_label(): line for line in ax.lines}
    for method in ("dns", "constrained", "galerkin"):
        assert to_hex(lines[METHODS[method].label].get_color()) == METHODS[method].colour.lower()
    assert list(lines["DNS"].get_ydata()) == [5, 5]


def test_a_rom_that_always_blows_up_still_draws(tmp_path):
    ax = Figure().add_subplot()
    figures.plot_accuracy(table("galerkin", [None, None]), ax, quantity="mean_l2")
    _, written = figures.save(ax, tmp_path / "failed")
    assert series(written)["Galerkin ROM: blew up"][0] == [10, 20]


def test_anchor_errors_are_drawn_for_the_first_anchors():
    grid = np.array([[0.1, 0.2], [0.4, 0.3]])
    res, norms = np.array([100.0, 200.0]), np.array([2.0, 5.0])
    errors = AnchorErrors(res, res, norms, grid / 10, grid, grid, grid, norms)
    found = drawn(figures.plot_anchor_errors, errors, quantity="effectivity", anchors=1)
    assert list(found) == ["ROM of Re = 100", "anchors"]
    np.testing.assert_allclose(found["ROM of Re = 100"], [res, [0.05, 0.02]])
    with pytest.raises(cr.InputError, match="one of 'mean_h1'"):
        figures.plot_anchor_errors(errors, quantity="res")


@pytest.mark.parametrize(("component", "slope"), [("u", 2), ("v", 3)])
def test_centrelines_cross_the_cavity(tiny_run, component, slope):
    field = cr.Field(tiny_run.grid, tiny_run.grid.nodes @ [[7.0, 3.0], [2.0, 5.0]])
    along, profile = drawn(figures.plot_centreline, {"dns": field}, component=component)["DNS"]
    assert (along[0], along[-1]) == (-1, 1)
    np.testing.assert_allclose(profile, slope * along, atol=1e-12)


def test_saved_data_keeps_every_digit_and_names_stay_text(tmp_path):
    ax = figures.plot_tke({"=1+1, mine": ([1, 2], [-1 / 3, 0.1])}, Figure().add_subplot())
    picture, written = figures.save(ax, tmp_path / "tke.v2")
    assert (picture.name, picture.read_bytes()[:5]) == ("tke.v2.pdf", b"%PDF-")
    assert next(csv.reader(written.read_text().splitlines())) == ["series", "time", "TKE"]
    assert series(written) == {"'=1+1, mine": ([1, 2], [-1 / 3, 0.1])}
    with pytest.raises(cr.InputError, match="already exists"):
        figures.save(ax, picture)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (wording.number(9.4149e-4), "9.41×10⁻⁴"),
        (wording.number(9.996e-3), "0.0100"),
        (wording.number(1234.4), "1234"),
        (wording.number(np.nan), "–"),
        (wording.percent(-0.0249), "−2.5%"),
        (wording.percent(5.4e-5), "0.0054%"),
        (wording.percent(0.131, signed=True), "+13%"),
        (wording.reynolds(22000.0), "22000"),
        (wording.reynolds(22000.022), "22000.022"),
        (wording.difference(3.03, 3), "+1.0%"),
        (wording.difference(-3.00001, -3), "<0.01%"),
        (wording.duration(0.004), "4.0 ms"),
        (wording.duration(210), "3.5 min"),
    ],
)
def test_numbers_read_well(text, expected):
    assert text == expected


def test_the_picture_shows_each_method_that_did_not_blow_up(tiny_run, tiny_model, tmp_path):
    def has_curve(method):
        with Image.open(path) as image:
            history = np.asarray(image.convert("RGB"))[2 * image.height // 3 :]
        return (history == list(bytes.fromhex(METHODS[method].colour[1:]))).all(axis=2).any()

    path = tmp_path / "picture.png"
    both = {
        method: tiny_model.attempt([500], method=method)[0]
        for method in ("galerkin", "constrained")
    }
    write_picture(tiny_run, {"constrained": both["constrained"]}, path)
    assert has_curve("constrained")
    assert not has_curve("galerkin")
    with pytest.raises(cr.InputError, match="already exists"):
        write_picture(tiny_run, both, path)
    with pytest.raises(cr.InputError, match="must be one of 'galerkin'"):
        write_picture(tiny_run, {"constrained": both["galerkin"]}, path, force=True)
    write_picture(tiny_run, {"galerkin": both["galerkin"]}, path, force=True)
    assert has_curve("galerkin")


def test_a_spectrum_has_each_waves_amplitude_at_its_strouhal_number():
    times = np.cumsum(np.tile([0.004, 0.006], 400))  # uneven, and not a whole number of periods
    values = 3 + 0.5 * np.sin(2 * np.pi * 2.9 * times) + 0.01 * np.cos(2 * np.pi * 8.7 * times)
    found = drawn(figures.plot_frequencies, {"dns": (times, values)}, time_scale=0.1)
    strouhal, amplitude = found["DNS"]
    peaks, _ = find_peaks(amplitude, height=1e-4)
    assert strouhal[peaks] == pytest.approx([0.29, 0.87], abs=0.004)
    assert amplitude[peaks] == pytest.approx([0.5, 0.01], rel=0.01)


def test_the_names_of_signals_stay_text(tmp_path):
    names = [r"$\nonsense{$", "_hidden", "@SUM(A1)"]
    signals = dict.fromkeys(names, ([0, 1], [1, 2]))
    ax = figures.plot_history(signals, Figure().add_subplot(), label=r"=$\frac$")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == names
    _, written = figures.save(ax, tmp_path / "names")
    assert written.read_text().splitlines()[0] == r"series,time,'=$\frac$"
    assert list(series(written)) == [*names[:2], "'@SUM(A1)"]


@pytest.mark.parametrize(
    ("signals", "message"),
    [({}, "Give the curves as"), ({"a": ([0, 1], [1])}, "at least 8"), ([1], "Give the curves as")],
)
def test_bad_signals_are_refused(signals, message):
    with pytest.raises(cr.InputError, match=message):
        figures.plot_frequencies(signals)
