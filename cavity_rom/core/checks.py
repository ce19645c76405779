"""Checks on what users pass. Each returns the value in its normal form, or raises InputError."""

import difflib
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any, cast

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError

MAX_VALUES = 100_000  # in a list of numbers

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def shown(value: object) -> str:
    """The value as a message quotes it: short, and with control characters escaped."""
    value = _scalar(value)
    return _BRIEF.repr(value.item() if isinstance(value, np.generic) else value)


def _scalar(value: object) -> object:
    """The one item of a 0-d array, and any other value as it is."""
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or nothing if none is near."""
    nearest = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def finite(name: str, value: object, wanted: str = "a number") -> float:
    """A finite number."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be {wanted}, not {shown(value)} ({type(value).__name__}).")
    try:
        # By way of its digits, so that float32(0.005) is 0.005 and still divides 1.
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
    except OverflowError:
        raise InputError(f"{name} must be {wanted}, not one of over 308 digits.") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be {wanted} and finite, not {number}.")
    return number + 0.0  # turns -0.0 into 0.0


def positive(name: str, value: object) -> float:
    """A finite number above zero."""
    number = finite(name, value, "a positive number")
    if number <= 0:
        raise InputError(f"{name} must be a positive number, not {number:.12g}.")
    return number


def non_negative(name: str, value: object) -> float:
    """A finite number, zero or above."""
    number = finite(name, value, "zero or a positive number")
    if number < 0:
        raise InputError(f"{name} must be zero or a positive number, not {number:.12g}.")
    return number


def integer(name: str, value: object, *, minimum: int = 1, maximum: int | None = None) -> int:
    """A whole number within the bounds, both included. 16.0 counts as 16."""
    bounds = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum}"
    wanted = f"a whole number {bounds}"
    number = finite(name, value, wanted)
    if not number.is_integer() or number < minimum or (maximum is not None and number > maximum):
        raise InputError(f"{name} must be {wanted}, not {number:.15g}.")
    exact = _scalar(value)  # a seed may have more digits than a float
    return int(exact) if isinstance(exact, Integral) else int(number)


def boolean(name: str, value: object) -> bool:
    """True or False. 1 and 0 count, but text does not, since "no" would be true."""
    value = _scalar(value)
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {shown(value)}.")
    return bool(value)


def numbers(name: str, values: object, each: Callable[[str, object], Any] = finite) -> list[Any]:
    """A list of at least one number, from a list, a range, a 1-D array or another iterable.

    `each` checks the items, as `positive` or `integer` does.
    """
    listed = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
    if not listed or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must be a list of numbers, not {shown(values)}.")
    items = list(islice(cast(Iterable[object], values), MAX_VALUES + 1))
    if not 0 < len(items) <= MAX_VALUES:
        raise InputError(f"{name} must hold 1 to {MAX_VALUES:,} numbers, not {shown(values)}.")
    return [each(name, item) for item in items]


def option(name: str, value: object, choices: Iterable[str]) -> str:
    """One of `choices`, written in any letter case."""
    value = _scalar(value)
    known = {choice.lower(): choice for choice in choices}
    if isinstance(value, str) and value.strip().lower() in known:
        return known[value.strip().lower()]
    listed = ", ".join(map(repr, known.values()))
    raise InputError(
        f"{name} must be one of {listed}, not {shown(value)}.{suggestion(value, known)}"
    )


def _real_array(name: str, value: object) -> Array:
    try:
        values = np.asarray(value)
    except (ValueError, TypeError):
        values = np.array(None)
    # NumPy turns True into 1 in a list that also holds numbers.
    hides_bool = isinstance(value, list | tuple) and any(
        isinstance(item, bool | np.bool_)
        for item in (np.array(value, dtype=object).flat if values.ndim else ())
    )
    if values.dtype.kind not in "iuf" or hides_bool:
        raise InputError(
            f"{name} must be an array of real numbers, with rows of one length, not {shown(value)}."
        )
    values = values.astype(np.float64)
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite, but holds {values[~np.isfinite(values)][0]}.")
    return values


def array(name: str, value: object, shape: tuple[int | None, ...]) -> Array:
    """A copy of finite numbers in the given shape, where None stands for any length."""
    values = _real_array(name, value)
    if values.ndim != len(shape) or any(
        wanted not in (None, length) for wanted, length in zip(shape, values.shape, strict=True)
    ):
        wanted_shape = str(tuple(shape)).replace("None", "n")
        raise InputError(f"{name} must have the shape {wanted_shape}, not {values.shape}.")
    return values


def points(name: str, value: object, dimension: int) -> Array:
    """Points with that many coordinates, (point, axis). A lone pair or triple is one point."""
    places = _real_array(name, value)
    if places.shape in ((0,), (dimension,)):
        places = places.reshape(-1, dimension)
    if places.ndim != 2 or places.shape[1] != dimension:
        wanted = "pairs of x and y, such as [[0, -0.8], [0.8, 0]]"
        if dimension == 3:
            wanted = "triples of x, y and z, such as [[0.5, 0.5, 0.2]]"
        raise InputError(f"{name} must be {wanted}, not an array of shape {places.shape}.")
    return places


def path(name: str, value: object) -> Path:
    """The name of a file or folder, which need not exist. A leading ~ is the home folder."""
    value = _scalar(value)
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise InputError(f"{name} must be the name of a file or folder, not {shown(value)}.")
    if len(os.fsencode(text)) > 4000 or max(map(len, os.fsencode(text).split(b"/"))) > 255:
        raise InputError(f"{name} is too long for a file system: {shown(text)}. Shorten it.")
    try:
        return Path(text).expanduser()
    except RuntimeError:  # no such user, so the tilde is part of the name
        return Path(text)
