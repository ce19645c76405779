"""What a report opens with: the headline numbers, their table, and the notes on them."""

from collections.abc import Mapping, Sequence

import numpy as np

from cavity_rom.api.run import Run
from cavity_rom.problem.case import Case
from cavity_rom.report.flows import FlowStatistics, Result, noise_of
from cavity_rom.report.page import Table, Tile
from cavity_rom.report.style import METHODS
from cavity_rom.report.wording import (
    UNKNOWN,
    counted,
    duration,
    listing,
    named,
    number,
    percent,
    reynolds,
)

NOISE_MARK = "A † marks an error below the DNS's own noise, which says only that it is small."


def error_text(result: Result) -> str:
    """Return the H¹ error, marked if it is within the noise."""
    if result.blew_up:
        return "blew up"
    return percent(result.mean_h1) + (" †" if result.within_noise else "")


def tiles(dns: FlowStatistics | None, answers: Sequence[Result]) -> list[Tile]:
    """Return the headline numbers of the first of `answers` or, if there is none, of the DNS."""
    if not answers:
        return [] if dns is None else _dns_tiles(dns)
    first, *rivals = answers
    name = METHODS[first.method].label
    if dns is None and not first.blew_up:
        remark = f"{name}, in H¹; there is no DNS to check it"
        found = [Tile("Estimated error of the mean", percent(first.error_estimate), remark)]
    else:
        others = "".join(f"; {METHODS[r.method].label}: {error_text(r)}" for r in rivals)
        found = [
            Tile(
                "Error of the mean flow",
                error_text(first),
                f"{name}, against this DNS in H¹{others}",
            )
        ]
    if first.members is not None:
        remark = f"of the mean flow over {counted(first.members, 'member')}, in H¹"
        found.append(Tile("Spread", percent(first.spread), remark))
    reference = {} if dns is None else _headlines(dns)
    for title, (value, digits) in _headlines(first).items():
        against = f"; DNS: {number(*reference[title])}" if title in reference else ""
        if title != "Mean TKE" or dns is None or dns.fluctuates:
            found.append(Tile(title, number(value, digits), name + against))
    if dns is not None:
        found += time_saved(dns.seconds, first.seconds, (first.span or 1.0) / (dns.span or 1.0))
        found += _noise_tiles(dns) if len(found) < 5 else []
    return found


def _headlines(flow: Result | FlowStatistics) -> dict[str, tuple[float | None, int]]:
    """Return what matters most about a flow, each with the digits to show."""
    found: dict[str, tuple[float | None, int]] = {}
    for key, forces in list(flow.forces.items())[:1]:
        body = f" on {named(key)}" if len(flow.forces) > 1 else ""
        found[f"Mean drag{body}"] = (forces.mean_drag, 4)
        found[f"Largest lift{body}"] = (forces.max_lift, 4)
        if forces.strouhal is not None:
            found["Strouhal number"] = (forces.strouhal, 4)
    for key, nusselt in list(flow.nusselt.items())[:1]:
        found[f"Mean Nusselt number of {named(key)}"] = (nusselt, 5)
    return found if len(found) > 1 else found | {"Mean TKE": (flow.tke, 3)}


def time_saved(
    dns_seconds: float | None, rom_seconds: float | None, share: float = 1.0
) -> list[Tile]:
    """Return a tile, if both times are known. The ROM's steps cover this `share` of the DNS's."""
    if not dns_seconds or not rom_seconds:
        return []
    ratio = share * dns_seconds / rom_seconds
    value = f"{float(f'{ratio:.2g}'):,.{int(ratio < 9.95)}f}×" if ratio > 1 else "none"
    rom, dns = (duration(s).replace(" ", "\N{NBSP}") for s in (rom_seconds, share * dns_seconds))
    remark = f"the ROM's steps took {rom}; the DNS's, for as long a stretch, {dns}"
    return [Tile("Speed-up", value, remark)]


def _dns_tiles(dns: FlowStatistics) -> list[Tile]:
    found = []
    for title, (value, digits) in _headlines(dns).items():
        remark = "of the DNS"
        if title == "Mean TKE":
            error = None if dns.noise is None else dns.noise.tke_error
            remark = "its noise is unknown" if error is None else f"standard error {percent(error)}"
        found.append(Tile(title, number(value, digits), remark))
    found += _noise_tiles(dns)
    span = f"from t = {dns.times[0]:g} to {dns.times[-1]:g}"
    found.append(Tile("Snapshots", f"{len(dns.times):,}", span))
    if dns.seconds:
        found.append(Tile("Time taken", duration(dns.seconds), "by the DNS's steps"))
    return found


def _noise_tiles(dns: FlowStatistics) -> list[Tile]:
    if dns.starts_up or not dns.fluctuates or dns.repeats:
        return []
    return [Tile("Noise in the DNS", percent(noise_of(dns)), "standard error of its mean, in H¹")]


def table(results: Sequence[Result]) -> Table:
    """Return a row for each result, and the columns that any of them has a value for."""
    columns = {
        "": [METHODS[r.method].label for r in results],
        "Ra": [reynolds(r.ra) if r.ra else UNKNOWN for r in results],
        "Re": [UNKNOWN if r.ra else reynolds(r.re) for r in results],
        "H¹ error": [error_text(r) for r in results],
        "L² error": [percent(r.mean_l2) for r in results],
        "L² error of the temperature": [percent(r.temperature_l2) for r in results],
        "estimated H¹ error": [percent(r.error_estimate) for r in results],
        "spread": [percent(r.spread) for r in results],
        "mean TKE": [number(r.tke) for r in results],
        "variance of the TKE": [number(r.tke_variance) for r in results],
        "time units": [f"{r.span:.5g}" if r.seconds else UNKNOWN for r in results],
        "took": [duration(r.seconds) for r in results],
    }
    known = {name: cells for name, cells in columns.items() if set(cells) != {UNKNOWN}}
    reading = "Errors are those of the mean flow, relative to the DNS's."
    if any(r.method == "constrained" and r.error_estimate is not None for r in results):
        reading += " The ROM's estimate is scaled to match its error where the model was built."
    if members := max(r.members or 0 for r in results):
        reading += (
            f" The spread is the H¹ distance of an ensemble's {counted(members, 'member')} from "
            "their average, and its time is that of one member."
        )
    if any(r.within_noise for r in results):
        reading += f" {NOISE_MARK}"
    return Table("Errors and cost", list(known), list(zip(*known.values(), strict=True)), reading)


def notes(dns: FlowStatistics | None, answers: Sequence[FlowStatistics]) -> list[str]:
    """Return what limits the worth of the DNS as a reference for these answers."""
    if dns is None:
        return []
    found = []
    if noise_of(dns) is None:
        found.append(f"With {counted(len(dns.times), 'sample')}, noise and drift are unknown.")
    elif not dns.fluctuates:
        found.append("The flow is steady: its TKE and its noise are negligible.")
    elif dns.starts_up:
        found.append(
            "The window holds the start-up, since t_transient is 0. Means and the TKE describe "
            "the whole history, and no settled flow."
        )
    elif dns.noise is not None and dns.noise.drifting:
        found.append(
            f"The DNS is still drifting. From the first half of its window to the second, the "
            f"energy changes by {percent(dns.noise.energy_drift, signed=True)}, the TKE by "
            f"{percent(dns.noise.tke_drift, signed=True)}, and the mean flow by "
            f"{percent(dns.noise.mean_drift)} in H¹. Its statistics belong to this window alone."
        )
    return found + [note for flow in answers for note in mismatches(flow, dns)]


def mismatches(flow: FlowStatistics, dns: FlowStatistics) -> list[str]:
    """Return a sentence if the two differ in their parameters, and one if in their windows."""
    found = []
    if not same_parameters(flow.case, dns.case):
        found.append(f"The {flow.label} is for {flow.setting}, and the DNS for {dns.setting}.")
    if not same_amplitudes(flow.amplitudes, dns.amplitudes):
        found.append(
            f"The {flow.label} has the amplitudes {listing(flow.amplitudes)}, and the DNS has "
            f"{listing(dns.amplitudes)}."
        )
    ours = flow.times[[0, -1]]
    theirs = dns.times[[0, -1]]
    if not np.allclose(ours, theirs, rtol=1e-9, atol=1.001 * dns.case.sample_every):
        found.append(
            f"The {flow.label} covers t = {ours[0]:g} to {ours[1]:g}, and the DNS at "
            f"{dns.setting} covers {theirs[0]:g} to {theirs[1]:g}. Any drift adds to the error."
        )
    return found


def state_of(run: Run) -> list[str]:
    """Return a sentence for a run that is unfinished, and for each file known to be damaged."""
    unfinished = f"{run.path} is unfinished, so the report covers the samples so far."
    return [*map(str, run.data.stored.damage), *([] if run.complete else [unfinished])]


def same_re(one: float, other: float) -> bool:
    """Return whether two values of a parameter give the same flow, as `compare` judges it."""
    return bool(np.isclose(one, other, rtol=1e-5))


def same_parameters(one: Case, other: Case) -> bool:
    """Return whether two cases have the same Reynolds, Prandtl and Richardson numbers."""
    names = ("re", "pr", "ri")
    return all(same_re(getattr(one, name) or 0.0, getattr(other, name) or 0.0) for name in names)


def same_amplitudes(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """Return whether two flows' inputs have the same formulas, but for their spaces."""
    first, second = ({k: "".join(v.split()) for k, v in each.items()} for each in (one, other))
    return first == second
