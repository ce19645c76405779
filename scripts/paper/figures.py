"""The paper's figures. A function yields the panels of one, row by row."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavity_rom import analyses
from cavity_rom.analysis.accuracy import Accuracy
from cavity_rom.formats.export_tables import write_csv
from cavity_rom.report import figures
from cavity_rom.report.figures.saving import encoded
from cavity_rom.storage.files import write_atomically

from .results import CASE, JOINED_RES, JOINED_SIZES, SHOWN_SIZES, Results

Panel = tuple[str, Callable[[Axes], object]]
"""A title, and what draws on given axes."""

_PANEL_INCHES = (4.8, 3.6)
_PROBE_STRIDE = 20  # steps: a page cannot show every one of 300,000


def save(panels: list[Panel], path: Path) -> None:
    """Write each panel's data as CSV beside `path`, and last of all the PDF at `path`."""
    columns = 3 if len(panels) % 3 == 0 else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    for place, (title, draw) in enumerate(panels):
        ax, letter = figure.add_subplot(rows, columns, place + 1), ascii_lowercase[place]
        draw(ax)
        ax.set_title(f"({letter}) {title}")
        write_csv(path.with_name(f"{path.stem}{letter}.csv"), figures.data(ax))
    write_atomically(path, encoded(figure, "pdf"))


def galerkin_convergence(results: Results) -> Iterator[Panel]:
    """The eigenvalues, then plain Galerkin against N."""
    spectrum = analyses.spectrum(results.basis.model)
    yield "Re = 15000", partial(figures.plot_spectrum, spectrum)
    yield from _accuracy("Re = 15000", results.against_modes(method="galerkin"))


def constrained_convergence(results: Results, dt: float = CASE.dt) -> Iterator[Panel]:
    """The constrained ROM against N."""
    yield from _accuracy(f"Δt = {dt:g}", results.against_modes(dt=dt))


def coefficients(results: Results, method: str) -> Iterator[Panel]:
    """Their means, then their variances."""
    for quantity in ("mean", "variance"):
        plot = partial(figures.plot_coefficient_statistics, quantity=quantity)
        yield from (_of_trial(results, n, method, "statistics", plot) for n in SHOWN_SIZES)


def tke_histories(results: Results, method: str) -> Iterator[Panel]:
    """At one Reynolds number."""
    for n in SHOWN_SIZES:
        yield _tke(f"N = {n}", results.against_modes([n], method=method))


def greedy_steps(results: Results) -> Iterator[Panel]:
    """Each anchor's indicator and error, then the error of the answer after each step."""
    errors, history = results.anchor_errors, results.parametric.history
    for quantity in ("indicator", "mean_h1", "tke"):
        yield "Each anchor", partial(figures.plot_anchor_errors, errors, quantity=quantity)
    for count in range(1, len(history) + 1):
        draw = partial(figures.plot_greedy_step, history[:count], quantity="error", errors=errors)
        yield f"After step {count}", draw


def effectivities(results: Results) -> Iterator[Panel]:
    """Of the indicator, and of the corrected one."""
    plot = partial(figures.plot_anchor_errors, results.anchor_errors)
    yield "The indicator", partial(plot, quantity="effectivity")
    yield "The corrected indicator", partial(plot, quantity="corrected_effectivity")


def parametric_tke(results: Results) -> Iterator[Panel]:
    """At the paper's three values."""
    for re in (16000, 20000, 23000):
        yield _tke(f"Re = {re}", results.answer(re))


def streamlines(results: Results, re: int, times: tuple[int, ...]) -> Iterator[Panel]:
    """At the paper's times. The flow is chaotic, so they show other eddies than the paper's."""
    for time in times:
        yield f"Re = {re}, t = {time}", results.run(re).window(time - 1, time).final.plot


def dns_tke(results: Results) -> Iterator[Panel]:
    """At three Reynolds numbers."""
    for re in (15000, 20000, 25000):
        run = results.run(re)
        yield f"Re = {re}", partial(figures.plot_tke, {"dns": (run.sample_times, run.tke)})


def probes(results: Results) -> Iterator[Panel]:
    """Both components, at both ends of the range."""
    for re in (15000, 25000):
        whole, kept = analyses.probe_history(results.run(re)), slice(None, None, _PROBE_STRIDE)
        history = replace(whole, times=whole.times[kept], velocity=whole.velocity[kept])
        for component in "uv":
            yield f"Re = {re}", partial(figures.plot_probe_history, history, component=component)


def autocorrelations(results: Results) -> Iterator[Panel]:
    """Both components, at both ends of the range."""
    for re in (15000, 25000):
        plot = partial(figures.plot_autocorrelation, analyses.autocorrelation(results.run(re)))
        yield from ((f"Re = {re}", partial(plot, component=component)) for component in "uv")


def cross_validation(results: Results) -> Iterator[Panel]:
    """With the h of the paper's text, and with that of its caption."""
    for h in (4, 2):
        yield f"h = {h}", partial(figures.plot_cross_validation, results.cross_validation(h))


def stability(results: Results) -> Iterator[Panel]:
    """m and σ."""
    plot = partial(figures.plot_stability, results.stability())
    yield from (("Re = 15000", partial(plot, quantity=quantity)) for quantity in ("mean", "tke"))


def box_activity(results: Results) -> Iterator[Panel]:
    """For each coefficient."""
    for n in (40, 60):
        yield _of_trial(results, n, "constrained", "shares", figures.plot_galerkin_shares)


def margins(results: Results) -> Iterator[Panel]:
    """The constrained ROM against ε."""
    for n in (40, 60):
        table = results.against_epsilon(n)
        yield from _accuracy(f"N = {n}", table)
        yield f"N = {n}", partial(figures.plot_accuracy, table, quantity="galerkin_share")


def bounds(results: Results) -> Iterator[Panel]:
    """Of each of the first modes, against Re."""
    ranges = results.bounds()
    for n in ranges.modes:
        yield f"Mode {n} of Re = 20000", partial(figures.plot_coefficient_bounds, ranges, mode=n)


def joined_convergence(results: Results) -> Iterator[Panel]:
    """The constrained ROM on the joined basis, against N."""
    for re in sorted(JOINED_RES):
        table = results.accuracy(results.joined, results.run(re), "modes", JOINED_SIZES)
        yield from _accuracy(f"Re = {re}", table)


def joined_tke(results: Results, method: str) -> Iterator[Panel]:
    """On all the joined modes."""
    for re in sorted(JOINED_RES):
        table = results.accuracy(results.joined, results.run(re), "modes", [120], method=method)
        yield _tke(f"Re = {re}, N = 120", table)


def _accuracy(title: str, table: Accuracy) -> Iterator[Panel]:
    def errors(ax: Axes) -> None:
        figures.plot_accuracy(table, ax, quantity="mean_h1")
        in_h1 = ax.lines[0]
        in_h1.set_label("in H¹")
        ax.plot(table.values, table.mean_l2, "o--", color=in_h1.get_color(), ms=3, label="in L²")
        ax.set_ylabel("error of the mean")
        ax.legend(fontsize=8.5, edgecolor="none")

    yield title, errors
    yield title, partial(figures.plot_accuracy, table, quantity="tke")


def _tke(title: str, table: Accuracy) -> Panel:
    """The TKE history of a table's only row."""
    series = {"dns": (table.times, table.tke_series_reference)}
    if table.blew_up[0]:
        title += ": the ROM blew up"
    else:
        series[table.method] = (table.times, table.tke_series[0])
    return title, partial(figures.plot_tke, series)


def _of_trial(results: Results, modes: int, method: str, record: str, plot: Callable) -> Panel:
    trial = results.trial(results.basis, results.window, modes=modes, method=method)
    if not trial:
        return f"N = {modes}: the ROM blew up", Axes.set_axis_off
    return f"N = {modes}", partial(plot, trial[record])
