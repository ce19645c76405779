"""A measured figure, and a table of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from benchmarks.launch import Result


@dataclass(frozen=True)
class Figure:
    """One number that this run measured, with the project's target for it if it has one."""

    work: str
    value: float
    unit: str
    target: str = ""
    note: str = ""


def timed(work: str, result: Result, target: str = "", note: str = "", unit: str = "G") -> Figure:
    """Return a result's time in G or S, with its seconds in the note."""
    notes = filter(None, [duration(result["seconds"]), note])
    return Figure(work, result["seconds"] / result[unit], unit, target, "; ".join(notes))


def speed_up(work: str, slow: Result, fast: Result, target: str = "", times: int = 1) -> Figure:
    """Return how many times as fast the second result is, if it does `times` the work."""
    note = f"{duration(fast['seconds'])} against {duration(slow['seconds'])}"
    return Figure(work, times * slow["seconds"] / fast["seconds"], "×", target, note)


def power(work: str, values: Iterable[float], sizes: Iterable[float], target: str = "") -> Figure:
    """Return the power of the size by which a value grows, from the first to the last."""
    first, *_, last = values
    smallest, *_, largest = sizes
    exponent = math.log(last / first) / math.log(largest / smallest)
    return Figure(work, exponent, "", target, f"from {smallest:,} to {largest:,}")


def duration(seconds: float) -> str:
    """Return a time to three digits, in the unit that suits it."""
    scale, name = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 2e-4 else (1e6, "µs")
    return f"{rounded(seconds * scale)} {name}"


def rounded(value: float) -> str:
    """Return a number to three digits, written out."""
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table(figures: Iterable[Figure]) -> str:
    """Return the figures as a Markdown table."""
    lines = ["| work | measured | target | note |", "|---|---|---|---|"]
    for figure in figures:
        gap = " " if figure.unit[:1].isalpha() else ""
        measured = f"{rounded(figure.value)}{gap}{figure.unit}"
        lines.append(f"| {figure.work} | {measured} | {figure.target} | {figure.note} |")
    return "\n".join(lines)
