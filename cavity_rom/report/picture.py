"""The demo's picture: the DNS and both ROMs, as fields and as curves against time."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavity_rom.api.analyses.inputs import checked_run
from cavity_rom.api.compare import relative_error
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.signals import check_stop
from cavity_rom.plot.view import View
from cavity_rom.report import flows, signal_figures
from cavity_rom.report.facts import flow_name
from cavity_rom.report.figures import plot_history
from cavity_rom.report.figures.saving import encoded
from cavity_rom.report.flow_figures import has_wake, plot_energies, plot_tke_histories
from cavity_rom.report.flows import FlowStatistics
from cavity_rom.report.layout import axes_at, shape_of
from cavity_rom.report.pictures import Fields, Pictures
from cavity_rom.report.style import METHODS
from cavity_rom.report.wording import counted, percent
from cavity_rom.storage import files

_WIDTH = 11.0  # inches, as are the other lengths here
_LEFT = 0.85
_USABLE = 9.25
_HEADING = 0.75


def write_picture(
    run: Run,
    predictions: Mapping[str, Prediction | Ensemble],
    path: str | os.PathLike[str],
    *,
    force: bool = False,
) -> None:
    """Write a PNG of a DNS beside its ROMs.

    The fields are the temperature if there is one, the vorticity of a wake, or else the speed.
    The curves are the forces, the Nusselt number or the turbulent kinetic energy; of a start-up,
    the kinetic energy.

    Args:
        run: The DNS.
        predictions: Predictions or ensembles, under "constrained" and "galerkin". A method that
            is absent is shown as having blown up.
        path: The file.
        force: Replace it if it exists.

    Raises:
        InputError: The file exists, or a prediction is on another mesh.

    Example:
        >>> from pathlib import Path
        >>> from cavity_rom.report import write_picture
        >>> write_picture(run, {"constrained": model.predict()}, "picture.png")
        >>> Path("picture.png").read_bytes()[1:4]
        b'PNG'
    """
    check_stop()
    destination = checks.path("path", path)
    run = checked_run(run)
    predictions = flows.checked_predictions(predictions, run.grid)
    files.check_destination(destination, force=force)
    shown = [flows.of_run(run), *map(flows.of_prediction, predictions.values())]
    remarks = {"dns": f"{run.mean.values.size:,} velocity unknowns"}
    for flow in shown[1:]:
        remarks[flow.method] = _remark(predictions[flow.method], flow, shown[0])
    pictures = Pictures.close_up(run.mean) or Pictures.of(run.mean)
    curves = _curves(shown)
    figure, field_axes, curve_axes = _arrange(pictures.view, len(curves))
    what = _draw_fields(field_axes, pictures, shown)
    _add_titles(field_axes, remarks, shape_of(pictures.view))
    for ax, draw in zip(curve_axes, curves.values(), strict=True):
        draw(ax).margins(x=0)
    *others, last = (what, *curves)
    heading = f"{flow_name(run.case)} at {shown[0].setting}: {', '.join(others)} and {last}"
    top = 1 - 0.36 / figure.get_figheight()
    size = min(15, 1220 / len(heading))
    figure.text(_LEFT / _WIDTH, top, heading, fontsize=size, parse_math=False)
    files.write_atomically(destination, encoded(figure, "png", dpi=140))


def _remark(answer: Prediction | Ensemble, flow: FlowStatistics, dns: FlowStatistics) -> str:
    modes = counted(answer.model.operators.velocity_modes, "mode")
    if isinstance(answer, Ensemble):
        modes += f", {counted(len(answer.members), 'member')}"
    return f"{modes}, H¹ error {percent(relative_error(flow.mean, dns.mean, 'h1'))}"


def _curves(shown: Sequence[FlowStatistics]) -> dict[str, Callable[[Axes], Axes]]:
    """Return one or two curves' names, each with the function that draws it."""
    dns = shown[0]
    signals = {}
    for key in list(dns.force_histories)[:1]:
        signals = {
            name: signal_figures.force_signals(shown, key, name) for name in ("drag", "lift")
        }
    for key in list(dns.nusselt_histories)[:1]:
        signals = {"Nusselt number": signal_figures.nusselt_signals(shown, key)}
    curves: dict[str, Callable[[Axes], Axes]] = {}
    if signals:
        since = signal_figures.shown_since(list(signals.values())[-1])
        for name, by_method in signals.items():
            late = signal_figures.late_part(by_method, since)
            curves[name] = partial(plot_history, late, label=name)
    if len(curves) < 2 and dns.starts_up:
        curves["kinetic energy"] = partial(plot_energies, shown)
    elif len(curves) < 2:
        curves["TKE" if curves else "turbulent kinetic energy"] = partial(plot_tke_histories, shown)
    return curves


def _arrange(view: View, curves: int) -> tuple[Figure, list[Axes], list[Axes]]:
    """Return a figure, its axes for the three fields, and its axes for the curves."""
    shape = shape_of(view)
    across = (_USABLE - (curves - 1)) / curves
    curve_places = [(_LEFT + (across + 1) * k, 0.55, across, 2.0) for k in range(curves)]
    if shape == "wide":
        height = min(_USABLE / view.aspect, 1.9)
        places = [(_LEFT, 3.2 + (height + 0.42) * k, _USABLE, height) for k in (2, 1, 0)]
        top = places[0][1] + height + 0.15
    elif shape == "square":
        height = 2.9 / max(view.aspect, 0.8)
        places = [(_LEFT + 3.175 * k, 3.2, 2.9, height) for k in range(3)]
        top = 3.2 + height + 0.4
    else:
        places = [(_LEFT - 0.45 + 1.75 * k, 0.55, 1.5, 5.2) for k in range(3)]
        height = (5.9 - 0.7 * curves) / curves
        lowest_last = range(curves - 1, -1, -1)
        curve_places = [(7.15, 0.55 + (height + 0.7) * k, 3.5, height) for k in lowest_last]
        top = 6.25
    figure = Figure(figsize=(_WIDTH, top + _HEADING), facecolor="white")
    field_axes = [axes_at(figure, *place) for place in places]
    return figure, field_axes, [axes_at(figure, *place) for place in curve_places]


def _draw_fields(axes: Sequence[Axes], pictures: Pictures, shown: Sequence[FlowStatistics]) -> str:
    """Draw each method's field, and return its name."""
    fields = Fields.typical(shown)
    quantity = "speed"
    if fields.temperature or has_wake(shown[0]):
        last = Fields.last(shown)
        fields = last if len(last.velocity) == len(shown) else fields
        quantity = "temperature" if fields.temperature else "vorticity"
    by_method = fields.temperature or fields.velocity
    limits = pictures.limits(by_method["dns"], quantity)
    stacked = shape_of(pictures.view) == "wide"
    for ax, method in zip(axes, ("dns", *flows.ROMS), strict=True):
        if method not in by_method:
            ax.set_axis_off()
            continue
        is_last = method == list(by_method)[-1]
        options = {"limits": limits, "colorbar": is_last or stacked, **pictures.options}
        by_method[method].plot(ax, quantity=quantity, **options).set_title("")
        if stacked and not is_last:
            ax.set(xlabel="", xticks=[])
        if not stacked and method != "dns":
            ax.set(ylabel="", yticks=[])
    name = fields.title("flow" if quantity == "speed" else quantity).lower()
    return f"{name} on {pictures.view.name}" if pictures.view.name else name


def _add_titles(axes: Sequence[Axes], remarks: Mapping[str, str], shape: str) -> None:
    for ax, method in zip(axes, ("dns", *flows.ROMS), strict=True):
        look = METHODS[method]
        remark = remarks.get(method, "blew up")
        bold: dict[str, Any] = {"color": look.colour, "fontweight": "bold", "fontsize": 13}
        if shape == "wide":
            ax.set_title(look.label, loc="left", **bold)
            ax.set_title(remark, loc="right", color="#444444", fontsize=10)
            continue
        if shape == "tall":
            bold["fontsize"] = 11.5
            remark = remark.replace(", H¹", "\nH¹").replace(" velocity", "\nvelocity")
        ax.set_title(look.label, pad=34 if "\n" in remark else 22, **bold)
        above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(remark, (0.5, 1), (0, 6), ha="center", color="#444444", **above)
