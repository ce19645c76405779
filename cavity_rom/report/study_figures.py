"""A study over its range of Reynolds numbers: `predict` beside `estimate`, and the greedy."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.api import analyses
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core.errors import CavityRomWarning
from cavity_rom.core.progress import Progress
from cavity_rom.parametric.choice import CANDIDATES
from cavity_rom.report import answer, figures, flows
from cavity_rom.report.figures.anchors import against_re, answered
from cavity_rom.report.flow_figures import ANSWER
from cavity_rom.report.flows import FlowStatistics, Result
from cavity_rom.report.page import Page, PageFigure, Panel, Table, Tile
from cavity_rom.report.style import GUIDE, METHODS, curve
from cavity_rom.report.wording import counted, number, percent, reynolds

_GREEDY = "The greedy"


@dataclass(frozen=True, eq=False)
class Row:
    """Both answers at one Reynolds number, with their errors if it has a DNS."""

    re: float
    is_anchor: bool
    dns: FlowStatistics | None
    predicted: Result
    estimated: Result


def quiet_estimate(study: ParametricModel, re: float) -> FlowStatistics:
    """The estimate without its warning beyond the anchors, which the page gives once for all."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CavityRomWarning)
        return flows.of_estimate(study.estimate(re))


def survey(
    study: ParametricModel, runs: Sequence[Run], progress: Progress
) -> tuple[list[Row], AnchorErrors | None]:
    """A row for each run, and for each training value that has none."""
    runs, references, rows = sorted(runs, key=lambda run: run.case.re), [], []
    for run in runs:
        references.append(flows.of_run(run))
        progress("Reference runs", len(references), len(runs))
    errors = analyses.anchor_errors(study, runs, progress=progress) if runs else None
    if errors is not None:
        for k, anchor in enumerate(errors.chosen(candidates=CANDIDATES)):
            names = ("mean_h1", "error_estimate", "tke")
            numbers = {name: float(getattr(errors, name)[anchor, k]) for name in names}
            rows.append(_row(study, references[k].re, references[k], numbers))
    scores = {name: answered(study.history, name) for name in ("error_estimate", "tke")}
    for k, re in enumerate(study.train):
        if not any(answer.same_re(re, dns.re) for dns in references):
            rows.append(_row(study, re, None, {name: float(v[k]) for name, v in scores.items()}))
    return sorted(rows, key=lambda row: row.re), errors


def _row(
    study: ParametricModel, re: float, dns: FlowStatistics | None, numbers: dict[str, Any]
) -> Row:
    """`numbers` are those of the prediction, by their names in a `Result`."""
    predicted = Result("constrained", re, blew_up=True)
    if np.isfinite(numbers["tke"]):
        noisy = flows.within_noise(numbers.get("mean_h1"), dns)
        predicted = Result("constrained", re, within_noise=noisy, **numbers)
    is_anchor = any(answer.same_re(re, anchor) for anchor in study.anchors)
    return Row(re, is_anchor, dns, predicted, flows.result(quiet_estimate(study, re), dns))


def tiles(study: ParametricModel, rows: Sequence[Row]) -> list[Tile]:
    """The worst true errors away from the anchors or, with no DNS there, the worst estimated."""
    checked = [row for row in rows if row.dns is not None and not row.is_anchor]
    anchors = ", ".join(f"{anchor:g}" for anchor in study.anchors)
    found = [Tile("Anchors", str(len(study.anchors)), f"a DNS at Re = {anchors}")]
    for call, side in (("predict", "predicted"), ("estimate", "estimated")):
        results: list[Result] = [getattr(row, side) for row in checked or rows]
        if checked:
            worst = max(results, key=lambda r: np.inf if r.blew_up else r.mean_h1 or 0.0)
            runs = counted(len(checked), "run")
            remark = f"of the mean, in H¹, over {runs} away from the anchors"
            found.append(Tile(f"Worst error of {call}", answer.error_text(worst), remark))
        else:
            worst = max(results, key=lambda r: np.inf if r.blew_up else r.error_estimate or 0.0)
            value = "blew up" if worst.blew_up else percent(worst.error_estimate)
            remark = "of the mean, in H¹; no DNS away from the anchors checks it"
            found.append(Tile(f"Worst expected error of {call}", value, remark))
    return found


def notes(study: ParametricModel, rows: Sequence[Row], shown: float) -> list[str]:
    """What qualifies the rows, but for that at `shown`, whose scene speaks for itself."""
    found, low, high = [], min(study.anchors), max(study.anchors)
    if any(not low <= re <= high for re in (shown, *(row.re for row in rows))):
        found.append(
            f"The anchors span Re = {low:g} to {high:g}. Beyond them the estimate is the nearest "
            "anchor's flow and the ROM extrapolates, so the expected errors do not hold."
        )
    others = [row.dns for row in rows if row.dns is not None and row.re != shown]
    if drifting := [reynolds(dns.re) for dns in others if dns.noise and dns.noise.drifting]:
        found.append(
            f"The DNS is still drifting at Re = {', '.join(drifting)}, so its statistics there "
            "belong to its window alone."
        )
    for dns in others:
        found += answer.mismatches(quiet_estimate(study, dns.re), dns)
    return found


def add_range(page: Page, study: ParametricModel, rows: Sequence[Row]) -> None:
    """The errors and the TKE against Re, as curves and as a table."""
    reading = (
        "The constrained ROM is the paper's method, predict: of the two nearest anchors, it takes "
        "the one with the smaller indicator. The estimate interpolates the anchors' statistics, "
        "and is exact at each. Dashed lines are the errors that each expects of itself."
    )
    panels = [
        Panel("error", partial(_plot_errors, rows, study.anchors)),
        Panel("tke", partial(_plot_tke, rows, study.anchors)),
    ]
    page.add(ANSWER, PageFigure("range", "Predict beside estimate", reading, panels), _table(rows))


def _table(rows: Sequence[Row]) -> Table:
    header = ["Re", "predict: error", "expected", "estimate: error", "expected", "DNS: noise"]
    header += ["predict: TKE", "estimate: TKE", "DNS: TKE"]
    cells = [
        [
            f"{reynolds(row.re)}{'*' * row.is_anchor}",
            *(answer.error_text(row.predicted), percent(row.predicted.error_estimate)),
            *(answer.error_text(row.estimated), percent(row.estimated.error_estimate)),
            percent(flows.noise_of(row.dns)),
            *map(number, (row.predicted.tke, row.estimated.tke, row.dns.tke if row.dns else None)),
        ]
        for row in rows
    ]
    reading = f"Errors of the mean velocity, in H¹. A * marks an anchor. {answer.NOISE_MARK}"
    return Table("Over the range", header, cells, reading)


def _plot_errors(rows: Sequence[Row], anchors: list[float], ax: Axes) -> None:
    res, checked = [row.re for row in rows], [row for row in rows if row.dns is not None]
    for method, side in (("constrained", "predicted"), ("estimate", "estimated")):
        look = METHODS[method]
        if checked:
            true = np.array([getattr(row, side).mean_h1 for row in checked], float)
            curve(ax, [row.re for row in checked], true, look, linestyle="", marker=look.marker)
        expected = np.array([getattr(row, side).error_estimate for row in rows], float)
        curve(ax, res, expected, look.named(f"{look.label}, expected"), linestyle="--", marker="")
    if checked:
        noise = np.array([flows.noise_of(row.dns) for row in checked], float)
        look = GUIDE.named("the DNS's noise")
        curve(ax, [row.re for row in checked], noise, look, linestyle=":", linewidth=1, marker="")
    against_re(ax, anchors, "H¹ error of the mean", percent=True, log=False)


def _plot_tke(rows: Sequence[Row], anchors: list[float], ax: Axes) -> None:
    if runs := [row.dns for row in rows if row.dns is not None]:
        curve(
            ax,
            [dns.re for dns in runs],
            [dns.tke for dns in runs],
            METHODS["dns"],
            linestyle="",
            marker="o",
            markersize=8,
            fillstyle="none",
        )
    for method, side in (("constrained", "predicted"), ("estimate", "estimated")):
        tke = np.array([getattr(row, side).tke for row in rows], float)
        curve(ax, [row.re for row in rows], tke, METHODS[method])
    against_re(ax, anchors, "mean TKE", log=False)


def add_greedy(page: Page, study: ParametricModel, errors: AnchorErrors | None) -> None:
    """The indicator and the error after each step, and how well the one tracks the other."""
    panels = [
        Panel(
            f"step-{step}-{quantity}",
            partial(
                figures.plot_greedy_step, study.history[:step], quantity=quantity, errors=errors
            ),
        )
        for step in range(1, len(study.history) + 1)
        for quantity in ("indicator", "error")
    ]
    reading = (
        "The indicator of each anchor's ROM, and the error of predict with the anchors so far. "
        "The next anchor goes where the lowest of the indicator's curves is highest."
    )
    page.add(_GREEDY, PageFigure("greedy", "Indicator and error after each step", reading, panels))
    if errors is not None:
        agreed = int(np.sum(errors.chosen() == errors.best))
        reading = (
            "The indicator ranks the anchors well if its effectivity varies little among them. It "
            f"picks the most accurate anchor at {agreed} of the {counted(len(errors.res), 'run')}."
        )
        panels = [
            Panel(name, partial(figures.plot_anchor_errors, errors, quantity=quantity))
            for name, quantity in (("error", "mean_h1"), ("effectivity", "effectivity"))
        ]
        page.add(_GREEDY, PageFigure("anchors", "Each anchor against the DNS", reading, panels))
