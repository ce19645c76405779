"""Several values in one flag: 15000:25000:1000, or 15000,17000,20000."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from cavity_rom.core import checks
from cavity_rom.core.checks import shown
from cavity_rom.core.errors import InputError
from cavity_rom.core.limits import MAX_VALUES
from cavity_rom.problem import literals

# No list holds "000", and "15,500" is as likely one number as two. "100,200" is a list.
_THOUSANDS = re.compile(
    r"[0-9],0[0-9]|(?:^|[:\s])(?:[0-9]{1,2},[0-9]{3}(?:\.[0-9]*)?,?)+(?:$|[:\s])"
)


def parse_values(text: str, name: str = "value") -> list[float]:
    """Return the values of a comma list of numbers and of ranges, which include both ends."""
    if _THOUSANDS.search(text):
        raise InputError(
            f"{shown(text)} is ambiguous: a comma may mark thousands or separate values. "
            "Write numbers without commas, as in 15000, and a list as in 50.0,100.0."
        )
    values: list[float] = []
    for item in text.strip().removesuffix(",").split(","):
        values += _range(name, item) if ":" in item else [literals.number(name, item)]
        _check_count(len(values), text)
    return values


def _range(name: str, text: str) -> list[float]:
    form = "Write first:last:step, rising, as in 15000:25000:1000."
    if text.count(":") != 2:
        raise InputError(f"The range {shown(text)} must have three parts. {form}")
    # In exact decimals, 0.1:0.3:0.1 ends on 0.3 itself.
    first, last, step = (Fraction(repr(literals.number(name, part))) for part in text.split(":"))
    if step <= 0:
        raise InputError(f"The step of the range {shown(text)} is not positive. {form}")
    if last < first:
        raise InputError(f"The range {shown(text)} ends below its start. {form}")
    steps = (last - first) / step
    if abs(steps - round(steps)) < 1e-9 and round(steps):  # a step such as 1/3 has no decimal
        step = (last - first) / round(steps)
    elif 0 < steps < 1:
        raise InputError(f"The step of the range {shown(text)} is longer than the range. {form}")
    count = (last - first) // step + 1
    _check_count(count, text)
    return [float(first + index * step) for index in range(count)]


def _check_count(count: int, text: str) -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"{shown(text)} holds over {MAX_VALUES:,} values, which is the limit. "
            "Use a longer step."
        )


def reynolds_numbers(name: str, values: Any) -> list[float]:
    """Positive numbers, from an iterable or from a range such as "15000:25000:1000"."""
    if isinstance(values, str):
        values = parse_values(values, name)
    if not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must be a list of Reynolds numbers, not {checks.shown(values)}.")
    numbers: list[float] = []
    for value in values:
        if len(numbers) == MAX_VALUES:
            raise InputError(f"{name} holds over {MAX_VALUES:,} values. Give fewer.")
        numbers.append(checks.positive(name, value))
    return numbers
