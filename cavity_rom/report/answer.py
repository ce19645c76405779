"""What a report opens with: the headline numbers, their table, and what qualifies them."""

from collections.abc import Sequence

import numpy as np

from cavity_rom.api.run import Run
from cavity_rom.report.flows import FlowStatistics, Result, noise_of
from cavity_rom.report.page import Table, Tile
from cavity_rom.report.style import METHODS
from cavity_rom.report.wording import UNKNOWN, counted, duration, number, percent, reynolds

NOISE_MARK = "A † marks an error below the DNS's own noise, which says only that it is small."


def error_text(result: Result) -> str:
    """The H¹ error, marked if it is within the noise."""
    if result.blew_up:
        return "blew up"
    return percent(result.mean_h1) + (" †" if result.within_noise else "")


def tiles(dns: FlowStatistics | None, answers: Sequence[Result]) -> list[Tile]:
    """Of the first of `answers` or, if there is none, of the DNS."""
    if not answers:
        return [] if dns is None else _dns_tiles(dns)
    first, *rivals = answers
    name = METHODS[first.method].label
    if dns is None and not first.blew_up:
        remark = f"{name}, in H¹; there is no DNS to check it"
        headline = Tile("Estimated error of the mean", percent(first.error_estimate), remark)
    else:
        others = "".join(f"; {METHODS[r.method].label}: {error_text(r)}" for r in rivals)
        headline = Tile("Error of the mean flow", error_text(first), f"{name}, in H¹{others}")
    against = "" if dns is None else f"; DNS: {number(dns.tke)}"
    found = [headline, Tile("Mean TKE", number(first.tke), name + against)]
    if dns is not None:
        found += [*time_saved(dns.seconds, first.seconds), _noise_tile(dns)]
    return found


def time_saved(dns_seconds: float | None, rom_seconds: float | None) -> list[Tile]:
    """A tile, if both times are known."""
    if not dns_seconds or not rom_seconds:
        return []
    ratio = dns_seconds / rom_seconds
    value = f"{number(ratio, 2)}× faster" if ratio > 1 else "none"
    remark = f"the ROM's steps took {duration(rom_seconds)}, the DNS's {duration(dns_seconds)}"
    return [Tile("Time saved", value, remark)]


def _dns_tiles(dns: FlowStatistics) -> list[Tile]:
    error = None if dns.noise is None else dns.noise.tke_error
    remark = "its noise is unknown" if error is None else f"standard error {percent(error)}"
    span = f"from t = {dns.times[0]:g} to {dns.times[-1]:g}"
    found = [Tile("Mean TKE", number(dns.tke), remark), _noise_tile(dns)]
    found.append(Tile("Snapshots", f"{len(dns.times):,}", span))
    if dns.seconds:
        found.append(Tile("Time taken", duration(dns.seconds), "by the DNS's steps"))
    return found


def _noise_tile(dns: FlowStatistics) -> Tile:
    return Tile("Noise in the DNS", percent(noise_of(dns)), "standard error of its mean, in H¹")


def table(results: Sequence[Result]) -> Table:
    """A row for each result, and the columns that any of them has a value for."""
    columns = {
        "": [METHODS[r.method].label for r in results],
        "Re": [reynolds(r.re) for r in results],
        "H¹ error": [error_text(r) for r in results],
        "L² error": [percent(r.mean_l2) for r in results],
        "estimated H¹ error": [percent(r.error_estimate) for r in results],
        "mean TKE": [number(r.tke) for r in results],
        "variance of the TKE": [number(r.tke_variance) for r in results],
        "time": [duration(r.seconds) for r in results],
    }
    known = {name: cells for name, cells in columns.items() if set(cells) != {UNKNOWN}}
    reading = "Errors are those of the mean velocity, relative to the DNS's."
    if any(r.method == "constrained" and r.error_estimate is not None for r in results):
        reading += " The ROM's estimate is scaled to equal its error at the model's own Re."
    if any(r.within_noise for r in results):
        reading += f" {NOISE_MARK}"
    return Table("The numbers", list(known), list(zip(*known.values(), strict=True)), reading)


def notes(dns: FlowStatistics | None, answers: Sequence[FlowStatistics]) -> list[str]:
    """What limits the worth of the DNS as a reference for these answers."""
    if dns is None:
        return []
    found = []
    if dns.noise is not None and dns.noise.drifting:
        found.append(
            f"The DNS is still drifting. From the first half of its window to the second, the "
            f"energy changes by {percent(dns.noise.energy_drift, signed=True)}, the TKE by "
            f"{percent(dns.noise.tke_drift, signed=True)}, and the mean flow by "
            f"{percent(dns.noise.mean_drift)} in H¹. Its statistics belong to this window alone."
        )
    if noise_of(dns) is None:
        found.append(f"With {counted(len(dns.times), 'sample')}, noise and drift are unknown.")
    elif not dns.fluctuates:
        found.append("The flow is steady: its TKE and its noise are round-off.")
    return found + [note for flow in answers for note in mismatches(flow, dns)]


def mismatches(flow: FlowStatistics, dns: FlowStatistics) -> list[str]:
    """A sentence if the two differ in Reynolds number, and one if in window."""
    found = []
    if not same_re(flow.re, dns.re):
        found.append(f"The {flow.label} is for Re = {flow.re:g}, and the DNS for {dns.re:g}.")
    ours, theirs = flow.times[[0, -1]], dns.times[[0, -1]]
    if not np.allclose(ours, theirs, rtol=1e-9, atol=dns.sample_every):
        found.append(
            f"The {flow.label} covers t = {ours[0]:g} to {ours[1]:g}, and the DNS at Re = "
            f"{dns.re:g} covers {theirs[0]:g} to {theirs[1]:g}. Any drift adds to the error."
        )
    return found


def state_of(run: Run) -> list[str]:
    """A sentence for a run that is unfinished, and for each damaged file."""
    unfinished = f"{run.path} is unfinished, so the report covers the samples so far."
    return [*run.damage, *([] if run.complete else [unfinished])]


def same_re(one: float, other: float) -> bool:
    """Whether the two are the same flow, as `compare` judges it."""
    return bool(np.isclose(one, other, rtol=1e-5))
