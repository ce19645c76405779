"""The forces and the heat: their tables, their histories and their spectra."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from cavity_rom.analysis.forces import dominant_frequency
from cavity_rom.api.forces import Forces
from cavity_rom.problem.flow import Key
from cavity_rom.report import figures
from cavity_rom.report.figures.signals import FEWEST_FOR_A_SPECTRUM
from cavity_rom.report.flows import FlowStatistics, History
from cavity_rom.report.page import Page, PageFigure, Panel, Table
from cavity_rom.report.pictures import Fields, Pictures
from cavity_rom.report.wording import UNKNOWN, difference, named, number

_FORCES = "Forces"
_HEAT = "Heat"
_STATISTICS = {
    "mean_drag": "mean drag",
    "max_drag": "largest drag",
    "max_lift": "largest lift",
    "rms_lift": "r.m.s. lift",
    "strouhal": "Strouhal number",
}
_MOST_PERIODS = 12  # in a history's figure: more would run together
_MOST_DRAWN = 4  # bodies or walls; the tables have them all
_DIGITS = 5
_STEADY = 1e-5  # of a signal's size: a smaller swing is no oscillation
_DIFFERENCES = "In brackets is the difference from the DNS."


def force_tables(flows: Sequence[FlowStatistics]) -> Iterator[Table]:
    """Yield a table of the drag, the lift and the Strouhal number for each body."""
    for key in _keys([flow.forces for flow in flows]):
        rows = {
            flow.label: [getattr(flow.forces[key], name) for name in _STATISTICS]
            for flow in flows
            if key in flow.forces
        }
        case = flows[0].case
        size = "area" if flows[0].mean.grid.mesh.dimension == 3 else "length"
        reading = (
            f"Drag and lift are the x and y components times 2 / (speed² · {size}), with speed = "
            f"{case.speed:g} and {size} = {getattr(case, size):g}."
        )
        yield _table(f"The force on {named(key)}", list(_STATISTICS.values()), rows, reading)


def nusselt_tables(flows: Sequence[FlowStatistics]) -> Iterator[Table]:
    """Yield a table of the Nusselt number and its oscillation for each wall that has one."""
    for key in _keys([flow.nusselt for flow in flows]):
        rows = {
            flow.label: [flow.nusselt[key], *_oscillation(flow, flow.nusselt_histories.get(key))]
            for flow in flows
            if key in flow.nusselt
        }
        header = ["mean", "last", "amplitude", "period"]
        reading = "It is positive where heat enters the fluid."
        yield _table(f"The Nusselt number of {named(key)}", header, rows, reading)


def _oscillation(flow: FlowStatistics, history: History | None) -> list[float | None]:
    """Return a start-up's last value, and an oscillation's amplitude and period."""
    if history is None:
        return [None, None, None]
    last = float(history[1][-1]) if flow.starts_up else None
    period = _period(history)
    return [last, None if period is None else float(np.ptp(history[1])) / 2, period]


def _table(
    title: str, header: list[str], rows: Mapping[str, Sequence[float | None]], reading: str
) -> Table:
    """Return the columns that hold a number, each with its difference from the DNS's."""
    reference = rows.get("DNS", [None] * len(header))
    kept = [k for k in range(len(header)) if any(row[k] is not None for row in rows.values())]
    cells = [
        [label, *(_cell(row[k], None if row is reference else reference[k]) for k in kept)]
        for label, row in rows.items()
    ]
    if "DNS" in rows and len(rows) > 1:
        reading += f" {_DIFFERENCES}"
    return Table(title, ["", *(header[k] for k in kept)], cells, reading)


def _cell(value: float | None, reference: float | None) -> str:
    if value is None:
        return UNKNOWN
    if not reference:
        return number(value, _DIGITS)
    return f"{number(value, _DIGITS)} ({difference(value, reference)})"


def add_forces(page: Page, flows: Sequence[FlowStatistics]) -> None:
    """Add each body's drag and lift against time and, if they oscillate, their spectra."""
    keys = _keys([flow.force_histories for flow in flows])
    for position, key in enumerate(keys[:_MOST_DRAWN], 1):
        signals = {name: force_signals(flows, key, name) for name in ("drag", "lift")}
        _add_signals(page, _FORCES, f"forces-{position}", f"on {named(key)}", signals, flows[0])
    if len(keys) > _MOST_DRAWN:
        page.left_out["Further bodies' histories"] = "The export has them all."


def force_signals(flows: Sequence[FlowStatistics], key: Key, name: str) -> dict[str, History]:
    """Return each method's "drag" or "lift" on a body, after the transient."""
    histories: dict[str, Forces] = {
        flow.method: flow.force_histories[key] for flow in flows if key in flow.force_histories
    }
    return {
        method: (each.times[after], getattr(each, name)[after])
        for method, each in histories.items()
        for after in [each.times > each.transient]
    }


def nusselt_signals(flows: Sequence[FlowStatistics], key: Key) -> dict[str, History]:
    """Return each method's Nusselt number at a wall, after the transient."""
    return {f.method: f.nusselt_histories[key] for f in flows if key in f.nusselt_histories}


def add_heat(page: Page, flows: Sequence[FlowStatistics]) -> None:
    """Add each wall's Nusselt number against time, and where the temperature fluctuates."""
    keys = _keys([flow.nusselt_histories for flow in flows])
    for position, key in enumerate(keys[:_MOST_DRAWN], 1):
        signals = {"Nusselt number": nusselt_signals(flows, key)}
        _add_signals(page, _HEAT, f"nusselt-{position}", f"of {named(key)}", signals, flows[0])
    if len(keys) > _MOST_DRAWN:
        page.left_out["Further walls' histories"] = "The export has them all."
    last = Fields.last(flows)
    if last.temperature and flows[0].fluctuates and not flows[0].starts_up:
        means = Fields.mean(flows).temperature
        waves = {method: field - means[method] for method, field in last.temperature.items()}
        pictures = Pictures.of(flows[0].mean)
        panels = pictures.panels(waves, "value", label="temperature less its mean")
        title = f"The temperature's fluctuation at t = {last.time:g}"
        reading = "Red is warmer than the mean at that place, and blue is cooler."
        page.add(_HEAT, pictures.figure("waves", title, reading, panels))


def _add_signals(
    page: Page,
    section: str,
    name: str,
    whose: str,
    signals: Mapping[str, Mapping[str, History]],
    first: FlowStatistics,
) -> None:
    """Add a figure with a history of each of `signals`, and a spectrum of each if they swing."""
    histories = []
    spectra = []
    is_compared = "dns" in _any(signals) and len(_any(signals)) > 1
    swings = any(_period(each) for each in _any(signals).values())
    reading = "A thin line inside the DNS's broad one agrees with it." * is_compared
    since = shown_since(_any(signals))
    if since > -np.inf:
        reading += f" The history shows the last {_MOST_PERIODS} periods."
    scale = first.case.length / first.case.speed
    for label, by_method in signals.items():
        stem = label.split()[0].lower()
        draw = partial(figures.plot_history, late_part(by_method, since), label=label)
        histories.append(Panel(stem, draw))
        long = {m: each for m, each in by_method.items() if len(each[0]) >= FEWEST_FOR_A_SPECTRUM}
        if swings and long:
            draw = partial(figures.plot_frequencies, long, label=label, time_scale=scale)
            spectra.append(Panel(f"{stem}-spectrum", draw))
    if spectra:
        reading += (
            " A spectrum covers the whole window. Its Strouhal number is the frequency times "
            "length / speed, and a peak's height is that wave's amplitude."
        )
    title = f"The {' and the '.join(signals)} {whose}"
    page.add(section, PageFigure(name, title, reading.strip(), histories + spectra))


def shown_since(signals: Mapping[str, History]) -> float:
    """Return the time from which the first signal has few enough periods to tell them apart."""
    times, _ = first = next(iter(signals.values()))
    period = _period(first)
    if period is None or times[-1] - times[0] < 1.25 * _MOST_PERIODS * period:
        return -np.inf
    return float(min(each[0][-1] for each in signals.values()) - _MOST_PERIODS * period)


def late_part(signals: Mapping[str, History], since: float) -> dict[str, History]:
    """Return the signals from a time on."""
    return {name: (t[t >= since], values[t >= since]) for name, (t, values) in signals.items()}


def _any(signals: Mapping[str, Mapping[str, History]]) -> Mapping[str, History]:
    """Return the last of several signals, whose period is the flow's: a drag's is half of it."""
    return list(signals.values())[-1]


def _period(history: History) -> float | None:
    frequency = dominant_frequency(*history, _STEADY * float(np.abs(history[1]).max()))
    return None if frequency is None else 1 / frequency


def _keys(mappings: Sequence[Mapping[Key, object]]) -> list[Key]:
    return list(dict.fromkeys(key for mapping in mappings for key in mapping))
