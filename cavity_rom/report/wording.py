"""Numbers as a reader wants them. What is not known is a dash."""

import math
from collections.abc import Mapping

from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key

UNKNOWN = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, digits: int = 3) -> str:
    """Return such as 0.0573, or 9.41×10⁻⁴."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -2 <= int(exponent) < 5:
        return f"{value:.{max(digits - 1 - int(exponent), 0)}f}".replace("-", "−")
    return f"{mantissa.replace('-', '−')}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def reynolds(re: float) -> str:
    """Return such as 22000, or 22000.022: a list must tell a run from its perturbed twin."""
    return f"{re:.8g}"


def setting(case: Case) -> str:
    """Return a case's dimensionless numbers, such as "Re = 100" or "Ra = 340000, Pr = 0.71"."""
    driving = {"Ra": case.ra} if case.ra else {"Re": case.re, "Ri": case.ri}
    numbers = {**driving, "Pr": case.pr}
    return ", ".join(f"{name} = {value:.6g}" for name, value in numbers.items() if value)


def named(key: Key) -> str:
    """Return a boundary's name in quotes, or "group 4" for a number."""
    return f"“{key}”" if isinstance(key, str) else f"group {key}"


def listing(formulas: Mapping[str, str]) -> str:
    """Return such as “inlet”: 1 + sin(t)."""
    return ", ".join(f"{named(key)}: {text}" for key, text in formulas.items()) or "none"


def percent(share: float | None, *, signed: bool = False) -> str:
    """Return such as 2.4%, or +13%."""
    if share is None or not math.isfinite(share):
        return UNKNOWN
    sign = "−" if share < 0 else "+" if signed else ""
    size = 100 * abs(share)
    return f"{sign}{size:.2g}%" if 1e-4 <= size < 1e-2 else f"{sign}{number(size, 2)}%"


def difference(value: float, reference: float) -> str:
    """Return how far a value is from a reference that is not zero: such as +1.3%, or <0.01%."""
    share = (value - reference) / abs(reference)
    return "<0.01%" if abs(share) < 1e-4 else percent(share, signed=True)


def duration(seconds: float | None) -> str:
    """Return such as 4.2 s, or 3.5 min."""
    if seconds is not None:
        for unit, size in (("h", 3600), ("min", 60)):
            if seconds >= 2 * size:
                return f"{number(seconds / size, 2)} {unit}"
        return f"{number(1000 * seconds, 2)} ms" if seconds < 0.1 else f"{number(seconds, 2)} s"
    return UNKNOWN


def counted(count: int, thing: str) -> str:
    """Return such as 1 mode, or 60 modes."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
