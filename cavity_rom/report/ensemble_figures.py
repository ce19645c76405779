"""The figures of an ensemble: how far its members lie from one another, and from the DNS."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.api.compare import relative_error
from cavity_rom.plot.curves import against_modes, curve, level
from cavity_rom.report.flows import FlowStatistics, members_of, noise_of
from cavity_rom.report.page import Page, PageFigure, Panel
from cavity_rom.report.style import GUIDE, METHODS
from cavity_rom.report.wording import counted, percent

_LINEAR_SPREAD = 8


def add_ensembles(
    page: Page, dns: FlowStatistics | None, answers: Sequence[FlowStatistics]
) -> None:
    """Add each member's error of the mean and its TKE, for the answers that are ensembles."""
    ensembles = [flow for flow in answers if flow.ensemble is not None]
    if not ensembles:
        return
    reading = (
        "The members start a little apart, and a chaotic ROM drives them further apart. Their "
        "scatter is the error bar of any one prediction. A dashed line is the whole ensemble."
    )
    for flow in ensembles:
        assert flow.ensemble is not None
        reading += (
            f" The means of the {flow.label}'s {counted(len(flow.ensemble.members), 'member')} "
            f"lie {percent(flow.ensemble.spread)} from their average, in H¹."
        )
    panels = [
        Panel("error", partial(_plot_errors, ensembles, dns)),
        Panel("tke", partial(_plot_tke, ensembles, dns)),
    ]
    page.add("The ensemble", PageFigure("members", "The members", reading, panels))


def _plot_errors(ensembles: Sequence[FlowStatistics], dns: FlowStatistics | None, ax: Axes) -> None:
    for flow in ensembles:
        assert flow.ensemble is not None
        reference = (dns or flow).mean
        errors = [relative_error(each.mean, reference, "h1") for each in flow.ensemble.members]
        whole = relative_error(flow.mean, reference, "h1") if dns else flow.ensemble.spread
        _draw_members(ax, flow, errors, whole)
    if noise := noise_of(dns):
        level(ax, ax.lines[0].get_xdata(), noise, GUIDE.named("the DNS's noise"), ":")
    label = "H¹ error of the mean" if dns else "H¹ distance from the average"
    _finish(ax, label, percent=True)


def _plot_tke(ensembles: Sequence[FlowStatistics], dns: FlowStatistics | None, ax: Axes) -> None:
    for flow in ensembles:
        assert flow.ensemble is not None
        _draw_members(ax, flow, [each.tke.mean() for each in members_of(flow.ensemble)], flow.tke)
    if dns is not None:
        level(ax, ax.lines[0].get_xdata(), dns.tke, METHODS["dns"], "-")
    _finish(ax, "mean TKE")


def _draw_members(ax: Axes, flow: FlowStatistics, values: Sequence[float], whole: float) -> None:
    look = METHODS[flow.method]
    numbers = np.arange(1, len(values) + 1)
    curve(ax, numbers, np.array(values, float), look, linestyle="", marker=look.marker)
    level(ax, numbers, whole, look.named(f"{look.label}, all members", listed=False))


def _finish(ax: Axes, label: str, *, percent: bool = False) -> None:
    """Start the scale at zero, unless the values are so far apart that it must be logarithmic."""
    low, high = ax.dataLim.intervaly
    log = bool(0 < low < high / _LINEAR_SPREAD)
    if not log:
        ax.set_ylim(bottom=0)
    against_modes(ax, label, x="member", log=log, percent=percent, crowded=True)
