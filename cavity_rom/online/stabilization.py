"""Filters and closures: the protocol, and the three that are built in.

The built-in ones share the differential filter (M + δ²L) ā = M a, of radius δ. It acts on the
modes, and leaves the lift alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.online.operators import Operators

Map = Array | Callable[[Array], Array]
"""From N coefficients to N numbers: an (N, N) matrix, or a function."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """What a stabilisation changes in a step. Matrices run compiled; functions run in Python."""

    convecting: Map | None = None  # the coefficients that convect, in place of aʲ
    forcing: Map | None = None  # f(aʲ), added to the right-hand side of M da/dt = …
    filter: Map | None = None  # replaces the step's result, before the box applies


@runtime_checkable
class Stabilization(Protocol):
    """A filter or a closure for the ROM."""

    def terms(self, operators: Operators, re: float) -> Terms:
        """The changes to the ROM with these operators. Called for each trajectory, in turn."""


def differential_filter(operators: Operators, radius: float) -> Array:
    """The (N, N) matrix that takes a to ā."""
    mass, stiffness = operators.mass[1:, 1:], operators.stiffness[1:, 1:]
    return np.linalg.solve(mass + radius**2 * stiffness, mass)


def finest_scale(operators: Operators) -> float:
    """The radius at which the filter halves the roughest field that the modes span."""
    ratios = np.linalg.eigvals(np.linalg.solve(operators.mass[1:, 1:], operators.stiffness[1:, 1:]))
    return float(ratios.real.max() ** -0.5)


@dataclass(frozen=True)
class Leray:
    """Convect with ā."""

    radius: float

    def __post_init__(self) -> None:
        _check(self, "radius", _LARGEST_RADIUS)

    def terms(self, operators: Operators, re: float) -> Terms:
        """The filter, on the convecting velocity."""
        return Terms(convecting=differential_filter(operators, self.radius))


@dataclass(frozen=True)
class EvolveFilterRelax:
    """Replace each step's result w by (1 − χ) w + χ w̄, where χ is `relaxation`.

    It acts once a step, so the same χ damps more at a smaller Δt.
    """

    radius: float
    relaxation: float

    def __post_init__(self) -> None:
        _check(self, "radius", _LARGEST_RADIUS)
        _check(self, "relaxation", 1)

    def terms(self, operators: Operators, re: float) -> Terms:
        """The relaxed filter, on the step's result."""
        identity = np.eye(operators.modes)
        removed = identity - differential_filter(operators, self.radius)
        return Terms(filter=identity - self.relaxation * removed)


@dataclass(frozen=True)
class TimeRelaxation:
    """Add −χ M (a − ā) to the right-hand side, where χ is `rate`.

    The term is explicit, so χ·Δt should stay below 1.
    """

    radius: float
    rate: float

    def __post_init__(self) -> None:
        _check(self, "radius", _LARGEST_RADIUS)
        _check(self, "rate", _LARGEST_RATE)

    def terms(self, operators: Operators, re: float) -> Terms:
        """The drag on what the filter removes."""
        removed = np.eye(operators.modes) - differential_filter(operators, self.radius)
        return Terms(forcing=-self.rate * operators.mass[1:, 1:] @ removed)


_LARGEST_RADIUS = 1e3  # the cavity is 2 wide
_LARGEST_RATE = 1e9


def _check(owner: object, name: str, most: float) -> None:
    """Refuse a parameter outside 0 … `most`, and store it as a float."""
    value = checks.non_negative(name, getattr(owner, name))
    if value > most:
        raise InputError(f"{name} must be from 0 to {most:g}, not {value:.12g}.")
    object.__setattr__(owner, name, value)


def checked_terms(stabilization: Stabilization | None, operators: Operators, re: float) -> Terms:
    """The terms of a user's stabilisation, held to the protocol."""
    if stabilization is None:
        return Terms()
    if isinstance(stabilization, type) or not isinstance(stabilization, Stabilization):
        raise InputError(
            f"stabilization is {checks.shown(stabilization)}. Give an object with a method "
            "terms(operators, re), such as Leray(radius=0.01)."
        )
    name, terms = type(stabilization).__name__, stabilization.terms(operators, re)
    if not isinstance(terms, Terms):
        raise InputError(f"{name}.terms returned a {type(terms).__name__}. Return a Terms.")
    checked = {
        role: _checked_map(term, operators.modes, f"{name}'s {role}")
        for role, term in vars(terms).items()
        if term is not None
    }
    return Terms(**checked)


def _checked_map(term: Map, modes: int, name: str) -> Map:
    if not callable(term):
        return checks.array(name, term, (modes, modes))

    def function(a: Array) -> Array:
        result = np.asarray(term(a.copy()))  # a copy, which `term` may change in place
        if result.shape != (modes,) or result.dtype.kind not in "fiu":
            raise InputError(
                f"{name} must return {modes} real numbers, not {checks.shown(result)}."
            )
        return result  # NaN is a blow-up, and is reported as one

    return function
