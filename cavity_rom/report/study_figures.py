"""A study's page: its answers over the range, each inner anchor left out, and the greedy."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.api.study import ParametricModel
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.progress import Progress
from cavity_rom.plot.curves import curve
from cavity_rom.report import answer, figures, flows
from cavity_rom.report.figures.anchors import against_re
from cavity_rom.report.flow_figures import ANSWER
from cavity_rom.report.flows import FlowStatistics, Result
from cavity_rom.report.page import Page, PageFigure, Panel, Table, Tile
from cavity_rom.report.side_by_side import SideBySide
from cavity_rom.report.study_rows import Row, left_out_rows, local_answer
from cavity_rom.report.study_rows import quiet_estimate as quiet_estimate
from cavity_rom.report.study_rows import survey as survey
from cavity_rom.report.style import GUIDE, METHODS
from cavity_rom.report.wording import UNKNOWN, counted, named, number, percent, reynolds

_GREEDY = "The greedy"
_LEFT_OUT = "Each inner anchor left out"
_CALLS = {"constrained": "predict", "local": "model_at", "estimate": "estimate"}
_FORCES = {"max_drag": "largest drag", "max_lift": "largest lift", "strouhal": "Strouhal number"}


def add_local(
    shown: SideBySide, study: ParametricModel, rows: Sequence[Row], progress: Progress
) -> list[str]:
    """Set the local ROM beside the paper's, and return the sentences on how it was made."""
    value = getattr(shown.case, study.parameter)
    made = (row.local_answer for row in rows if answer.same_re(row.value, value))
    local = next(made, None) or local_answer(study, value, shown.dns, progress)
    if isinstance(local.outcome, DivergenceError):
        shown.failures["local"] = local.outcome
    else:
        shown.answers.insert(len(shown.answers) - 1, local.outcome)
    made_how = " ".join(local.notes)
    return [f"The local ROM at {study.symbol} = {value:g}: {made_how}"] if made_how else []


def tiles(study: ParametricModel, rows: Sequence[Row]) -> list[Tile]:
    """Return the worst errors away from the anchors or, with no DNS there, the worst expected."""
    checked = [row for row in rows if row.dns is not None and not row.is_anchor]
    anchors = ", ".join(f"{anchor:g}" for anchor in study.anchors)
    found = [Tile("Anchors", str(len(study.anchors)), f"a DNS at {study.symbol} = {anchors}")]
    for method, call in _CALLS.items():
        results = [each for each in _results(checked or rows, method) if each is not None]
        if checked:
            worst = max(results, key=lambda r: np.inf if r.blew_up else r.mean_h1 or 0.0)
            runs = counted(len(checked), "run")
            remark = f"of the mean, in H¹, over {runs} away from the anchors"
            found.append(Tile(f"Worst error of {call}", answer.error_text(worst), remark))
        elif results and study.history:  # a study of given runs has rows at its anchors alone
            worst = max(results, key=lambda r: np.inf if r.blew_up else r.error_estimate or 0.0)
            value = "blew up" if worst.blew_up else percent(worst.error_estimate)
            remark = "of the mean, in H¹; no DNS away from the anchors checks it"
            found.append(Tile(f"Worst expected error of {call}", value, remark))
    return found


def notes(study: ParametricModel, rows: Sequence[Row], shown: float) -> list[str]:
    """Return what qualifies the rows, but for that at `shown`, which has notes of its own."""
    values = [shown, *(row.value for row in rows)]
    low = min(study.anchors)
    high = max(study.anchors)
    found = list(dict.fromkeys(filter(None, map(study.data.onset_between, values))))
    if any(not low <= value <= high for value in values):
        found.append(
            f"The anchors span {study.symbol} = {low:g} to {high:g}. Beyond them the estimate is "
            "the nearest anchor's flow and the ROMs extrapolate, so no expected error holds."
        )
    others = {row.value: row.dns for row in rows if row.dns is not None and row.value != shown}
    if drifting := [reynolds(v) for v, dns in others.items() if dns.noise and dns.noise.drifting]:
        found.append(
            f"The DNS is still drifting at {study.symbol} = {', '.join(drifting)}, so its "
            "statistics there belong to its window alone."
        )
    for value, dns in others.items():
        found += answer.mismatches(quiet_estimate(study, value), dns)
    return found


def add_range(page: Page, study: ParametricModel, rows: Sequence[Row]) -> None:
    """Add the errors and the TKE over the range, as curves and as a table."""
    reading = (
        "The constrained ROM is the paper's method, predict: of the two nearest anchors, it takes "
        "the one with the smaller indicator. The local ROM, model_at, is made for each value that "
        "has a DNS and is no anchor; its TKE includes the part outside its modes. The estimate "
        "interpolates the anchors' statistics, and is exact at each. Dashed lines are the errors "
        "that a method expects of itself."
    )
    panels = [
        Panel("error", partial(_plot_errors, study, rows)),
        Panel("tke", partial(_plot_tke, study, rows)),
    ]
    figure = PageFigure("range", "The answers over the range", reading, panels)
    page.add(ANSWER, figure, _range_table(study, rows))


def add_left_out(page: Page, study: ParametricModel, progress: Progress) -> None:
    """Add the errors at each inner anchor, of the study that lacks it."""
    rows = left_out_rows(study, progress)
    if not rows:
        page.left_out[_LEFT_OUT] = "That takes three anchors or more."
        return
    lines = [
        {study.symbol: reynolds(row.value), "answer": METHODS[method].label}
        | _errors(result, row.dns)
        for row in rows
        for method, result in row.results.items()
        if row.dns is not None
    ]
    reading = (
        "The other anchors' answers, against the DNS of the one left out. That costs no further "
        "DNS. The whole study has narrower gaps there, so its errors should be smaller. "
        f"The signed figures are differences from the DNS's. {answer.NOISE_MARK}"
    )
    page.add(ANSWER, _table(_LEFT_OUT, lines, reading))


def add_greedy(page: Page, study: ParametricModel, errors: AnchorErrors | None) -> None:
    """Add the indicator and the error after each step, and how well the one tracks the other."""
    plot_step = partial(figures.plot_greedy_step, errors=errors, symbol=study.symbol)
    panels = [
        Panel(f"step-{step}-{name}", partial(plot_step, study.history[:step], quantity=name))
        for step in range(1, len(study.history) + 1)
        for name in ("indicator", "error")
    ]
    reading = (
        "The indicator of each anchor's ROM, and the error of predict with the anchors so far. "
        "The next anchor goes where the lowest of the indicator's curves is highest."
    )
    if panels:
        title = "Indicator and error after each step"
        page.add(_GREEDY, PageFigure("greedy", title, reading, panels))
    if errors is not None and study.models[0].data.indicator is not None:
        agreed = int(np.sum(errors.chosen() == errors.best))
        reading = (
            "The indicator ranks the anchors well if its effectivity varies little among them. It "
            f"picks the most accurate anchor at {agreed} of the {counted(len(errors.res), 'run')}."
        )
        plot = partial(figures.plot_anchor_errors, errors, symbol=study.symbol)
        panels = [
            Panel(name, partial(plot, quantity=quantity))
            for name, quantity in (("error", "mean_h1"), ("effectivity", "effectivity"))
        ]
        figure = PageFigure("anchors", "Each anchor against the DNS", reading, panels)
        page.add(_GREEDY if study.history else "The indicator", figure)


def _errors(result: Result, dns: FlowStatistics) -> dict[str, str]:
    """Return the error of the mean, and those of the TKE, the forces and the Nusselt numbers."""
    pairs: dict[str, tuple[float | None, float | None]] = {}
    if dns.fluctuates:
        pairs["mean TKE"] = (result.tke, dns.tke)
    for key, forces in result.forces.items():
        body = f" on {named(key)}" if len(result.forces) > 1 else ""
        for name, title in _FORCES.items():
            pairs[title + body] = (getattr(forces, name), getattr(dns.forces[key], name))
    for key, nusselt in result.nusselt.items():
        pairs[f"Nusselt number of {named(key)}"] = (nusselt, dns.nusselt[key])
    return {"H¹ error of the mean": answer.error_text(result)} | {
        title: percent(ours / theirs - 1, signed=True)
        for title, (ours, theirs) in pairs.items()
        if ours is not None and theirs
    }


def _range_table(study: ParametricModel, rows: Sequence[Row]) -> Table:
    lines = []
    for row in rows:
        results = row.results
        line = {study.symbol: f"{reynolds(row.value)}{'*' * row.is_anchor}"}
        for method, call in _CALLS.items():
            result = results.get(method)
            line[f"{call}: error"] = UNKNOWN if result is None else answer.error_text(result)
            if method != "local":
                line[f"{call}: expected"] = percent(result.error_estimate if result else None)
        line["DNS: noise"] = percent(flows.noise_of(row.dns))
        for method, call in _CALLS.items():
            line[f"{call}: TKE"] = number(results[method].tke if method in results else None)
        lines.append(line | {"DNS: TKE": number(row.dns.tke if row.dns else None)})
    reading = f"Errors of the mean velocity, in H¹. A * marks an anchor. {answer.NOISE_MARK}"
    return _table("Over the range", lines, reading)


def _table(title: str, lines: Sequence[dict[str, str]], reading: str) -> Table:
    """Return a table of the columns that some line has a value for."""
    names = dict.fromkeys(name for line in lines for name in line)
    header = [name for name in names if any(line.get(name, UNKNOWN) != UNKNOWN for line in lines)]
    return Table(title, header, [[line.get(n, UNKNOWN) for n in header] for line in lines], reading)


def _results(rows: Sequence[Row], method: str) -> list[Result | None]:
    return [row.results.get(method) for row in rows]


def _series(rows: Sequence[Row], method: str, name: str) -> tuple[list[float], list[float]]:
    """Return the values at which a method has the number `name`, and those numbers."""
    numbers = [getattr(result, name, None) for result in _results(rows, method)]
    known = [(row.value, n) for row, n in zip(rows, numbers, strict=True) if n is not None]
    return [value for value, _ in known], [n for _, n in known]


def _plot_errors(study: ParametricModel, rows: Sequence[Row], ax: Axes) -> None:
    for method in _CALLS:
        look = METHODS[method]
        values, true = _series(rows, method, "mean_h1")
        if values:
            curve(ax, values, true, look, linestyle="", marker=look.marker)
        values, expected = _series(rows, method, "error_estimate")
        if values and method != "local":
            look = look.named(f"{look.label}, expected")
            curve(ax, values, expected, look, linestyle="--", marker="")
    if checked := [row for row in rows if row.dns is not None]:
        noise = np.array([flows.noise_of(row.dns) for row in checked], float)
        look = GUIDE.named("the DNS's noise")
        curve(ax, [r.value for r in checked], noise, look, linestyle=":", linewidth=1, marker="")
    title = "H¹ error of the mean"
    against_re(ax, study.anchors, title, percent=True, log=False, symbol=study.symbol)


def _plot_tke(study: ParametricModel, rows: Sequence[Row], ax: Axes) -> None:
    if tkes := {row.value: row.dns.tke for row in rows if row.dns is not None}:
        style = {"linestyle": "", "marker": "o", "markersize": 8, "fillstyle": "none"}
        curve(ax, list(tkes), list(tkes.values()), METHODS["dns"], **style)
    for method in _CALLS:
        values, tke = _series(rows, method, "tke")
        if values:
            curve(ax, values, tke, METHODS[method], linestyle="" if method == "local" else "-")
    against_re(ax, study.anchors, "mean TKE", log=False, symbol=study.symbol)
