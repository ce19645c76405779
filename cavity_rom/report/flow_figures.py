"""The figures that set flows side by side, and those of the DNS alone."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from cavity_rom.api import analyses
from cavity_rom.api.field import Field
from cavity_rom.api.run import Run
from cavity_rom.plot.fields import colour_limits
from cavity_rom.report import figures
from cavity_rom.report.flows import FlowStatistics, tke_histories
from cavity_rom.report.page import Page, PageFigure, Panel
from cavity_rom.report.style import METHODS
from cavity_rom.report.wording import number, percent

ANSWER, _FLOW, _TRUST = "The answer", "The flow", "How far the DNS can be trusted"


def add_overview(page: Page, flows: Sequence[FlowStatistics]) -> None:
    """The mean flows. The first of `flows` sets the colours, here and below."""
    reading = (
        "The lid, at the top, moves to the right. Colour is the speed, and the lines are "
        "streamlines: a main vortex, and weaker eddies in the corners, drawn at finer levels."
    )
    panels = _side_by_side({flow.method: flow.mean for flow in flows}, "speed")
    page.add(
        ANSWER, PageFigure("mean", f"Mean flow at Re = {flows[0].re:g}", reading, panels, True)
    )


def add_tke_history(page: Page, flows: Sequence[FlowStatistics]) -> None:
    """The TKE against time, of the flows that have a history."""
    reading = (
        "The energy of the fluctuations about each flow's own mean. Where the flow is chaotic, "
        "two sound solutions agree in level and spread, and not peak by peak."
    )
    histories = tke_histories(list(flows))
    if histories and any(flow.fluctuates for flow in flows):
        panel = Panel("history", partial(figures.plot_tke, histories))
        page.add(ANSWER, PageFigure("tke", "Turbulent kinetic energy", reading, [panel]))


def add_fields(page: Page, flows: Sequence[FlowStatistics]) -> None:
    """Profiles of all the flows, and fields of all but the plain Galerkin ROM, if it has rivals."""
    means = {flow.method: flow.mean for flow in flows}
    profiles = [Panel(c, partial(figures.plot_centreline, means, component=c)) for c in "uv"]
    reading = "The mean velocity across the two centrelines. The steep ends are the wall layers."
    page.add(_FLOW, PageFigure("centreline", "Centreline profiles", reading, profiles))
    if any(flow.method == "constrained" for flow in flows):
        flows = [flow for flow in flows if flow.method != "galerkin"]
    reading = (
        "Blue turns clockwise, and red counter-clockwise. The colours stop short of the far "
        "larger values at the walls, so that the core stays visible."
    )
    panels = _side_by_side({flow.method: flow.mean for flow in flows}, "vorticity")
    page.add(_FLOW, PageFigure("vorticity", "Mean vorticity", reading, panels, True))
    if flows[0].method == "dns" and len(flows) > 1:
        errors = {flow.method: flow.mean - flows[0].mean for flow in flows[1:]}
        panels = _side_by_side(errors, "speed", percentile=100, label="error", streamlines=False)
        reading = "The size of the difference from the DNS's mean velocity. The lid's speed is 1."
        page.add(_FLOW, PageFigure("error", "Where the error lies", reading, panels, True))
    if any(flow.fluctuates for flow in flows):
        _add_stresses(page, {flow.method: flow.stress() for flow in flows})
    else:
        page.left_out["TKE and Reynolds stress"] = "The samples do not fluctuate."
    _add_pressures(page, flows)


def _add_stresses(page: Page, stresses: Mapping[str, Field]) -> None:
    reading = "Half the mean of u′u′ + v′v′. It is bright where the flow fluctuates."
    page.add(
        _FLOW, PageFigure("tke-field", "TKE field", reading, _side_by_side(stresses, "tke"), True)
    )
    parts = [_side_by_side(stresses, part, prefix=f"{part}-") for part in ("uu", "uv", "vv")]
    reading = (
        "The mean products of the velocity's fluctuations, u′ and v′. The shear stress u′v′ "
        "is the momentum that they carry across the mean flow."
    )
    panels = [panel for row in zip(*parts, strict=True) for panel in row]
    page.add(_FLOW, PageFigure("stress", "Reynolds stress", reading, panels, True))


def _add_pressures(page: Page, flows: Sequence[FlowStatistics]) -> None:
    pressures = {flow.method: p for flow in flows if (p := flow.pressure()) is not None}
    if missing := [flow.label for flow in flows if flow.method not in pressures]:
        page.left_out[f"Pressure of the {' and the '.join(missing)}"] = (
            "A model keeps none of its DNS, an estimate has none, and an imported run has one "
            "only if its files had."
        )
    if pressures:
        reading = (
            "With zero average; it is low in the core of a vortex. A ROM's is the pressure that "
            "best balances its time-averaged momentum."
        )
        panels = _side_by_side(pressures, "value", label="pressure")
        page.add(_FLOW, PageFigure("pressure", "Mean pressure", reading, panels, True))


def _side_by_side(
    fields: Mapping[str, Field],
    quantity: str,
    *,
    prefix: str = "",
    percentile: float | None = None,
    **options: Any,
) -> list[Panel]:
    first = next(iter(fields.values()))
    limits = colour_limits(first.grid, first.values, quantity, percentile)
    options |= {"quantity": quantity, "limits": limits}
    return [
        Panel(prefix + method, partial(field.plot, title=METHODS[method].label, **options))
        for method, field in fields.items()
    ]


def add_trust(page: Page, dns: FlowStatistics, run: Run | None) -> None:
    """The DNS's noise and drift and, from its `run`, its energy and its probes."""
    panels, reading = [], ""
    if run is not None:
        with page.optional("Energy history"):
            start = run.case.t_transient
            draw = partial(figures.plot_energy, run.times, run.energy, t_transient=start)
            panels.append(Panel("energy", draw))
            reading = "The energy of a settled flow is level across the shaded window. "
    if dns.noise is not None and dns.noise.mean_error is not None and dns.fluctuates:
        panels.append(Panel("sampling", partial(figures.plot_sampling_error, dns.noise)))
        reading += (
            f"By batch means, the standard error is {percent(dns.noise.mean_error)} for the mean "
            f"flow and {percent(dns.noise.tke_error)} for the mean TKE. Chance alone makes the "
            "window's halves differ by about twice the standard error."
        )
    if panels:
        page.add(_TRUST, PageFigure("noise", "Noise and drift", reading, panels))
    if run is not None:
        with page.optional("Probe histories and autocorrelation"):
            _add_probes(page, run)


def _add_probes(page: Page, run: Run) -> None:
    history, correlation = analyses.probe_history(run), analyses.autocorrelation(run)
    reading = "The velocity at fixed points after every step, from the start."
    panels = [Panel(c, partial(figures.plot_probe_history, history, component=c)) for c in "uv"]
    page.add(_TRUST, PageFigure("probes", "Probe histories", reading, panels))
    if np.isnan(correlation.values).all():
        page.left_out["Autocorrelation"] = "The velocity at the probes is constant."
        return
    times = correlation.decorrelation_time
    reading = (
        "How long the flow remembers. Snapshots much closer together than the first crossing of "
        f"1/e repeat each other. They are {run.case.sample_every:g} apart here, and "
    )
    if (crossings := times[times > 0]).size:
        reading += f"the earliest crossing is at {number(crossings.min(), 2)}."
    else:
        reading += "no curve crosses."
    panels = [
        Panel(c, partial(figures.plot_autocorrelation, correlation, component=c)) for c in "uv"
    ]
    page.add(_TRUST, PageFigure("autocorrelation", "Autocorrelation", reading, panels))
