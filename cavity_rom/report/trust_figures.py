"""The figures that say how far a DNS can be trusted: its drift, its noise and its memory."""

from functools import partial

import numpy as np

from cavity_rom.api import analyses
from cavity_rom.api.run import Run
from cavity_rom.core.arrays import Array
from cavity_rom.problem.components import velocity_components
from cavity_rom.report import figures
from cavity_rom.report.flows import FlowStatistics
from cavity_rom.report.page import Page, PageFigure, Panel
from cavity_rom.report.wording import named, number, percent

_TRUST = "How far the DNS can be trusted"


def add_trust(page: Page, dns: FlowStatistics, run: Run | None) -> None:
    """Add the DNS's noise and drift and, from its `run`, its histories from the start."""
    _add_noise(page, dns, run)
    if run is None:
        return
    if not dns.starts_up:
        with page.optional("Histories from the start"):
            _add_whole_history(page, dns, run)
    with page.optional("Probe histories and autocorrelation"):
        _add_probes(page, run)
        if dns.fluctuates and not dns.starts_up:
            _add_autocorrelation(page, run)


def _add_noise(page: Page, dns: FlowStatistics, run: Run | None) -> None:
    if dns.starts_up:  # which is no noise, and whose energy the first section shows
        return
    panels = []
    reading = ""
    if run is not None:
        with page.optional("Energy history"):
            start = run.data.transient
            draw = partial(figures.plot_energy, run.times, run.energy, t_transient=start)
            panels.append(Panel("energy", draw))
            reading = "The energy of a settled flow is level across the window of the statistics. "
    if dns.noise is not None and dns.noise.mean_error is not None and dns.fluctuates:
        panels.append(Panel("sampling", partial(figures.plot_sampling_error, dns.noise)))
        reading += (
            f"The standard error is {percent(dns.noise.mean_error)} for the mean flow and "
            f"{percent(dns.noise.tke_error)} for the mean TKE. Chance alone makes the window's "
            "halves differ by about twice the standard error."
        )
        if dns.repeats:
            reading += (
                f" Here their mean flows differ by only {percent(dns.noise.mean_drift)}, as a "
                "periodic flow's do, so the standard error overstates the noise."
            )
    reading += (
        " None of this tests the mesh or the time step: for that, repeat the DNS at a higher "
        "degree, and compare."
    )
    if panels:
        page.add(_TRUST, PageFigure("noise", "Noise and drift", reading, panels))


def _add_whole_history(page: Page, dns: FlowStatistics, run: Run) -> None:
    """Add the first body's forces and the first wall's Nusselt number, with the transient."""
    signals: dict[str, Array] = {}
    owners = []
    for key, forces in list(run.forces.items())[:1]:
        signals |= {"drag": forces.drag, "lift": forces.lift}
        owners.append(f"the force on {named(key)}")
    for key in list(dns.nusselt)[:1]:
        signals["Nusselt number"] = run.nusselt[key]
        owners.append(f"the Nusselt number of {named(key)}")
    panels = [
        Panel(
            label.split()[0].lower(),
            partial(figures.plot_history, {"dns": (run.step_times, values)}, label=label),
        )
        for label, values in signals.items()
    ]
    reading = (
        f"The transient and the window, for {' and '.join(owners)}. All should have settled by "
        f"t = {run.case.t_transient:g}, where the statistics start."
    )
    if panels:
        page.add(_TRUST, PageFigure("start", "Histories from the start", reading, panels))


def _add_probes(page: Page, run: Run) -> None:
    draw = partial(figures.plot_probe_history, analyses.probe_history(run))
    panels = [Panel(c, partial(draw, component=c)) for c in _moving_components(run)]
    reading = "The velocity at fixed points after every step, from the start."
    page.add(_TRUST, PageFigure("probes", "Probe histories", reading, panels))


def _add_autocorrelation(page: Page, run: Run) -> None:
    correlation = analyses.autocorrelation(run, longest=20 * run.case.length / run.case.speed)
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
    draw = partial(figures.plot_autocorrelation, correlation)
    panels = [Panel(c, partial(draw, component=c)) for c in _moving_components(run)]
    page.add(_TRUST, PageFigure("autocorrelation", "Autocorrelation", reading, panels))


def _moving_components(run: Run) -> list[str]:
    """Return those that are more than round-off at some probe, unlike one across a symmetry."""
    sizes = np.abs(run.probes).max(axis=(0, 1))
    names = velocity_components(run.dimension)
    return [name for name, size in zip(names, sizes, strict=True) if size >= 1e-9 * sizes.max()]
