"""The figures that set the flows' velocities, stresses and pressures side by side."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.plot.curves import band, start
from cavity_rom.plot.view import AXES
from cavity_rom.report import figures
from cavity_rom.report.flows import FlowStatistics
from cavity_rom.report.page import Page, PageFigure, Panel
from cavity_rom.report.pictures import Fields, Pictures
from cavity_rom.report.style import METHODS

ANSWER = "The answer"
_FLOW = "The flow"
_TURNING = (
    "Blue turns clockwise, and red counter-clockwise. The colours stop short of the far larger "
    "values at the walls, so that the rest stays visible."
)


def add_overview(page: Page, flows: Sequence[FlowStatistics]) -> None:
    """Add what shows the flow best: its wake or its temperature, and its streamlines."""
    first = flows[0]
    pictures = Pictures.of(first.mean)
    fields = Fields.typical(flows)
    if has_wake(first):
        _add_last_vorticity(page, ANSWER, flows)
    if fields.temperature:
        panels = pictures.panels(fields.temperature, "temperature")
        reading = "The lines are isotherms. Where they crowd at a wall, most heat crosses it."
        page.add(
            ANSWER, pictures.figure("temperature", fields.title("temperature"), reading, panels)
        )
    title = f"{fields.title('flow')} {'at' if fields.time is None else 'and'} {first.setting}"
    panels = pictures.panels(fields.velocity, "speed")
    page.add(ANSWER, pictures.figure("mean", title, _reading_of_speed(first), panels))


def has_wake(flow: FlowStatistics) -> bool:
    """Return whether an unsteady flow passes through its domain, so that its mean hides much."""
    return _has_outflow(flow) and flow.fluctuates and (bool(flow.forces) or not flow.starts_up)


def _has_outflow(flow: FlowStatistics) -> bool:
    return any(condition.kind == "outflow" for condition in flow.case.conditions.values())


def _reading_of_speed(flow: FlowStatistics) -> str:
    if flow.mean.grid.mesh.dimension == 3:
        return (
            "Colour is the speed. The lines follow the part of the velocity that lies in the plane."
        )
    return (
        "Colour is the speed, and the lines are streamlines. Weak eddies are drawn at finer levels."
    )


def _add_last_vorticity(page: Page, section: str, flows: Sequence[FlowStatistics]) -> None:
    fields = Fields.last(flows)
    if not fields.velocity:
        return
    title = fields.title("vorticity")
    reading = f"{_TURNING} If the flow is chaotic, two sound solutions differ at any one time."
    if len(fields.velocity) == 1:
        reading = _TURNING
    pictures = Pictures.of(flows[0].mean)
    panels = pictures.panels(fields.velocity, "vorticity")
    page.add(section, pictures.figure("snapshot", title, reading, panels))
    if (near := Pictures.close_up(flows[0].mean)) is not None:
        panels = near.panels(fields.velocity, "vorticity")
        page.add(section, near.figure("close-up", "A close-up", "Where the mesh is fine.", panels))


def add_tke_history(page: Page, flows: Sequence[FlowStatistics]) -> None:
    """Add the TKE against time, of the flows that have a history; of a start-up, the energy."""
    if not any(flow.fluctuates and flow.tke_series is not None for flow in flows):
        return
    if flows[0].starts_up:
        panel = Panel("history", partial(plot_energies, flows))
        reading = "Of the whole velocity, from the start."
        page.add(ANSWER, PageFigure("energy", "Kinetic energy", reading, [panel]))
        return
    reading = (
        "The energy of the fluctuations about each flow's own mean. If the flow is chaotic, "
        "two sound solutions agree in level and spread, and not peak by peak."
    )
    if any(flow.ensemble is not None for flow in flows):
        reading += " An ensemble's line is its first member, and its band holds all the members."
    panel = Panel("history", partial(plot_tke_histories, flows))
    page.add(ANSWER, PageFigure("tke", "Turbulent kinetic energy", reading, [panel]))


def plot_energies(flows: Sequence[FlowStatistics], ax: Axes | None = None) -> Axes:
    """Draw each flow's kinetic energy against time."""
    series = {f.method: (f.times, f.energy) for f in flows if f.energy is not None}
    return figures.plot_history(series, ax, label="energy ½‖u‖²")


def plot_tke_histories(flows: Sequence[FlowStatistics], ax: Axes | None = None) -> Axes:
    """Draw each flow's TKE against time, and the range of each ensemble's members."""
    ax = start(ax)
    for flow in flows:
        if flow.ensemble is not None:
            members = np.array([member.tke for member in flow.ensemble.members])
            band(ax, flow.times, members.min(axis=0), members.max(axis=0), METHODS[flow.method])
    series = {f.method: (f.times, f.tke_series) for f in flows if f.tke_series is not None}
    return figures.plot_tke(series, ax)


def add_fields(page: Page, flows: Sequence[FlowStatistics], *, full: bool) -> None:
    """Add profiles of all the flows, and fields of all but a Galerkin ROM that has a rival."""
    pictures = Pictures.of(flows[0].mean)
    _add_profiles(page, flows, pictures)
    if any(flow.method == "constrained" for flow in flows):
        flows = [flow for flow in flows if flow.method != "galerkin"]
    fields = Fields.typical(flows)
    for plane in pictures.other_planes:
        across = Pictures.of(flows[0].mean, plane)
        panels = across.panels(fields.velocity, "speed")
        reading = _reading_of_speed(flows[0])
        page.add(_FLOW, across.figure(f"slice-{plane}", fields.title("flow"), reading, panels))
    if fields.time is None or not has_wake(flows[0]):  # else the overview has it
        panels = pictures.panels(fields.velocity, "vorticity")
        page.add(_FLOW, pictures.figure("vorticity", fields.title("vorticity"), _TURNING, panels))
    if flows[0].method == "dns" and len(flows) > 1:
        _add_errors(page, fields, pictures, flows[0].case.speed)
    if any(flow.fluctuates for flow in flows):
        _add_stresses(page, flows, pictures)
    else:
        page.left_out["TKE and Reynolds stress"] = "The samples do not fluctuate."
    has_rom = any(flow.method not in ("dns", "estimate") for flow in flows)
    if has_rom and pictures.other_planes and not full:
        page.left_out["Pressure of the ROM"] = "In 3-D its solve is slow, and --full adds it."
        flows = [flow for flow in flows if flow.method == "dns"]
    _add_pressures(page, flows, pictures)


def _add_profiles(page: Page, flows: Sequence[FlowStatistics], pictures: Pictures) -> None:
    """In a closed domain, each component across its centreline; else the main one along both."""
    fields = Fields.typical(flows)
    across, up = pictures.view.axes
    lines = {"uvw"[across]: (across, up), "uvw"[up]: (up, across)}
    if _has_outflow(flows[0]):
        main = max((across, up), key=lambda axis: np.abs(flows[0].mean.values[:, axis]).sum())
        lines = {f"along-{AXES[axis]}": (main, axis) for axis in (up, across)}
    draw = partial(figures.plot_centreline, fields.velocity)
    panels = [
        Panel(name, partial(draw, component="uvw"[component], along=AXES[axis]))
        for name, (component, axis) in lines.items()
    ]
    reading = f"{fields.title('velocity')}, on two lines through the middle of the domain."
    page.add(_FLOW, PageFigure("centreline", "Centreline profiles", reading, panels))


def _add_errors(page: Page, fields: Fields, pictures: Pictures, speed: float) -> None:
    dns = fields.velocity["dns"]
    errors = {method: field - dns for method, field in fields.velocity.items() if method != "dns"}
    panels = pictures.panels(errors, "speed", percentile=100, label="error", streamlines=False)
    reading = (
        f"The size of the difference from the DNS's {fields.title('velocity').lower()}. The "
        f"flow's reference speed is {speed:g}."
    )
    page.add(_FLOW, pictures.figure("error", "Where the error lies", reading, panels))


def _add_stresses(page: Page, flows: Sequence[FlowStatistics], pictures: Pictures) -> None:
    stresses = {flow.method: flow.stress() for flow in flows}
    reading = "Half the mean square of the velocity's fluctuations about its mean."
    panels = pictures.panels(stresses, "tke")
    page.add(_FLOW, pictures.figure("tke-field", "TKE field", reading, panels))
    if flows[0].starts_up:
        page.left_out["Reynolds stress"] = "The window holds the start-up, so it has no meaning."
        return
    first, second = ("uvw"[axis] for axis in sorted(pictures.view.axes))
    names = (first + first, first + second, second + second)
    parts = [pictures.panels(stresses, name, prefix=f"{name}-") for name in names]
    reading = (
        f"The mean products of the velocity's fluctuations, {first}′ and {second}′. The shear "
        f"stress {first}′{second}′ is the momentum that they carry across the mean flow."
    )
    rows = parts if pictures.view.aspect > 1.8 else zip(*parts, strict=True)
    panels = [panel for row in rows for panel in row]
    page.add(_FLOW, pictures.figure("stress", "Reynolds stress", reading, panels))


def _add_pressures(page: Page, flows: Sequence[FlowStatistics], pictures: Pictures) -> None:
    pressures = {flow.method: p for flow in flows if (p := flow.pressure()) is not None}
    if missing := [flow.label for flow in flows if flow.method not in pressures]:
        page.left_out[f"Pressure of the {' and the '.join(missing)}"] = (
            "A model keeps none of its DNS, an estimate has none, and an imported run has one "
            "only if its files had."
        )
    if pressures:
        reading = "It is low in the core of a vortex."
        if flows[0].case.parameters.ri:
            reading = "It includes the part that balances the buoyancy."
        if not _has_outflow(flows[0]):
            reading += " Its average over the domain is zero."
        if pressures.keys() - {"dns"}:
            reading += " A ROM's is the pressure that best balances its time-averaged momentum."
        panels = pictures.panels(pressures, "pressure")
        page.add(_FLOW, pictures.figure("pressure", "Mean pressure", reading, panels))
