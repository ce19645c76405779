"""The kinds of value in a case. Each kind's check returns the value as the case holds it."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.errors import InputError
from cavity_rom.problem import literals
from cavity_rom.problem.case_fields import FIELDS
from cavity_rom.problem.conditions import checked_boundaries
from cavity_rom.problem.flow import Key
from cavity_rom.problem.formulas import AXES, checked_formula, checked_vector
from cavity_rom.problem.keys import KeyMap, checked_key, numbered

_SCALES = (1e-30, 1e30)  # their squares and products stay far from overflow


def reynolds(name: str, value: object) -> float:
    """Return a Reynolds number whose viscosity is far from overflow."""
    re = checks.positive(name, value)
    if re < 1e-9:
        raise InputError(f"{name} = {re:.12g} is too small to compute with. Use 1e-9 or more.")
    return re


def scale(name: str, value: object) -> float:
    """Return a positive number of a size that can be computed with."""
    number = checks.positive(name, value)
    if not _SCALES[0] <= number <= _SCALES[1]:
        raise InputError(
            f"{name} = {number:.12g} is too far from 1 to compute with. "
            f"Use {_SCALES[0]:g} to {_SCALES[1]:g}."
        )
    return number


def degree(name: str, value: object) -> int:
    """Return the velocity's degree. The pressure's is one less, and at least 1."""
    return checks.integer(name, value, minimum=2, maximum=limits.MAX_DEGREE)


def cells(name: str, value: Any) -> int | tuple[int, ...]:
    """Return one count for all axes, or one for each. One cell leaves the pressure undetermined."""
    if not _is_list(value):
        return checks.integer(name, value, minimum=2)
    counts = tuple(checks.integer(name, count) for count in value[:4])
    if len(counts) not in (2, 3) or math.prod(counts) < 2:
        raise InputError(
            f"{name} = {checks.shown(value)} must be one number, or one for each of two or three "
            "axes, and make at least two cells."
        )
    return counts


def grading(name: str, value: object) -> float:
    """Return a ratio of widths that refines toward the walls."""
    grading = checks.positive(name, value)
    if grading > 1:
        raise InputError(
            f"{name} = {grading:.12g} would widen the cells toward the walls. Use 1 for equal "
            f"cells, or less to refine at the walls, such as {1 / grading:.3g}."
        )
    return grading


def file_name(name: str, value: Any) -> str:
    """Return the name of a file as text that can be stored."""
    checks.path(name, value)
    text = str(os.fspath(value.item() if isinstance(value, np.ndarray) else value))
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"{name} = {checks.shown(text)} is not valid Unicode. Rename the file.")
    return text


def box(name: str, value: object) -> tuple[tuple[float, ...], ...]:
    """Return the least and the greatest coordinate along each axis."""
    ends = checks.array(name, value, (None, 2))
    if len(ends) not in (2, 3) or (ends[:, 0] >= ends[:, 1]).any():
        raise InputError(
            f"{name} = {checks.shown(ends.tolist())} must hold two or three pairs, each rising, "
            "such as [[0, 2], [0, 1]] for x from 0 to 2 and y from 0 to 1."
        )
    for axis, (low, high) in zip(AXES, ends.tolist(), strict=False):
        scale(f"The width of {name} in {axis}", high - low)
    return tuple(map(tuple, ends.tolist()))


def time_step(name: str, value: object) -> float | str:
    """Return a positive number, or "auto"."""
    if not isinstance(value, str):
        return checks.positive(name, value)
    if value.strip().lower() != "auto":
        raise InputError(f"{name} must be a positive number or 'auto', not {checks.shown(value)}.")
    return "auto"


def probes(name: str, value: Any) -> tuple[tuple[float, ...], ...]:
    """Return points of two or three coordinates. A lone pair or triple is one point."""
    first = value[0] if _is_list(value) and len(value[:1]) and _is_list(value[0]) else value
    places = checks.points(name, value, 3 if _is_list(first) and len(first[:4]) == 3 else 2)
    if len(places) > limits.MAX_PROBES:
        raise InputError(
            f"{name} holds {len(places):,} points, and the limit is {limits.MAX_PROBES:,}. "
            "Use fewer, and evaluate the snapshots at the others."
        )
    return tuple(map(tuple, places.tolist()))


def direction(name: str, value: object) -> tuple[float, ...]:
    """Return a vector of two or three components that is not zero."""
    vector = checks.array(name, value, (None,))
    if len(vector) not in (2, 3) or not vector.any():
        raise InputError(
            f"{name} must be a unit vector of two or three components, such as [0, -1], "
            f"not {checks.shown(vector.tolist())}."
        )
    return tuple(vector.tolist())


def body_force(name: str, value: object) -> tuple[str | float, ...]:
    """Return a formula in the coordinates and the time for each component."""
    return checked_vector(name, value, AXES + "t")


def forces(name: str, value: Any) -> tuple[Key, ...] | KeyMap[tuple[Key, ...]]:
    """Return the keys of boundaries, or each body's name with the keys of its boundaries."""
    if not isinstance(value, Mapping):
        return _keys(name, value)
    bodies: dict[Key, tuple[Key, ...]] = {}
    for typed, members in value.items():
        body = numbered(checked_key(name, typed))
        if body in bodies:
            raise InputError(f"{name} holds {checks.shown(body)} twice. Keep one.")
        bodies[body] = _keys(name, members)
        if not bodies[body]:
            raise InputError(f"The body {checks.shown(body)} in {name} has no group. Give it one.")
    return KeyMap(bodies) or ()


def _keys(name: str, value: Any) -> tuple[Key, ...]:
    """Return keys, each once. A lone key is a list of one."""
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    typed = value[: limits.MAX_VALUES + 1] if _is_list(value) else [value]
    if len(typed) > limits.MAX_VALUES:
        raise InputError(f"{name} holds over {limits.MAX_VALUES:,} keys. Give fewer.")
    return tuple(dict.fromkeys(checked_key(name, key) for key in typed))


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


@dataclass(frozen=True)
class Kind:
    """How a value is checked, and how it is read from text. Both take the field's name first."""

    check: Callable[[str, Any], Any]
    read: Callable[[str, str], Any] = literals.number


KINDS = {
    "number": Kind(checks.finite),
    "positive": Kind(checks.positive),
    "non-negative": Kind(checks.non_negative),
    "reynolds": Kind(reynolds),
    "scale": Kind(scale),
    "degree": Kind(degree),
    "grading": Kind(grading),
    "cells": Kind(cells, literals.counts),
    "file": Kind(file_name, literals.file_name),
    "box": Kind(box, literals.rows),
    "time step": Kind(time_step, literals.time_step),
    "points": Kind(probes, literals.rows),
    "direction": Kind(direction, literals.numbers),
    "formula": Kind(checked_formula, literals.formula),
    "velocity": Kind(checked_vector, literals.formulas),
    "force": Kind(body_force, literals.formulas),
    "bodies": Kind(forces, literals.keys),
    "conditions": Kind(checked_boundaries, literals.option),
}


def kind_of(name: str) -> Kind:
    """Return the kind of a field."""
    kind = FIELDS[name].metadata["kind"]
    if isinstance(kind, tuple):
        return Kind(partial(checks.option, choices=kind), literals.option)
    return KINDS[kind]
