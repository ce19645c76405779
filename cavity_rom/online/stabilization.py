"""Filters and closures: the protocol, and the three that are built in.

The built-in ones share the differential filter (M + δ²L) ā = M a, of radius δ. It acts on the
modes of each field, and leaves the lifting functions alone.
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
"""From the n coefficients to n numbers: an (n, n) matrix, or a function."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """What a stabilisation changes in a step. Matrices run compiled; functions run in Python.

    Args:
        convecting: Gives the coefficients that convect, in place of a.
        forcing: Gives f(a), which is added to the right-hand side of M da/dt = ….
        filter: Gives what replaces a step's result, before the box applies.

    Example:
        >>> class Drag:
        ...     def terms(self, operators, re):
        ...         return cr.Terms(forcing=-0.5 * operators.mode_mass)
        >>> damped = model.predict(600, method="galerkin", stabilization=Drag())
        >>> bool(damped.tke.mean() < model.predict(600, method="galerkin").tke.mean())
        True
    """

    convecting: Map | None = None
    forcing: Map | None = None
    filter: Map | None = None


@runtime_checkable
class Stabilization(Protocol):
    """A filter or a closure for the ROM: any object with the method `terms`.

    Example:
        >>> isinstance(cr.Leray(radius=0.05), cr.Stabilization)
        True
    """

    def terms(self, operators: Operators, re: float) -> Terms:
        """Return the changes to the ROM. It is called anew for each trajectory.

        Args:
            operators: The ROM's terms. `mode_mass` and `mode_stiffness` are (n, n), for the n
                coefficients. `mass` and `stiffness` have the P lifting functions first, and
                `convection[i, j, m]` is c(z_i, z_j, z_(P+m)).
            re: The trajectory's Reynolds number.

        Returns:
            What changes in a step.

        Example:
            >>> cr.Leray(0.05).terms(model.data.operators, 500).convecting.shape
            (8, 8)
        """


def differential_filter(operators: Operators, radius: float) -> Array:
    """Return the (n, n) matrix that takes a to ā."""
    mass = operators.mode_mass
    return np.linalg.solve(mass + radius**2 * operators.mode_stiffness, mass)


def finest_scale(operators: Operators) -> float:
    """Return the radius at which the filter halves the roughest field that the modes span."""
    ratios = np.linalg.eigvals(np.linalg.solve(operators.mode_mass, operators.mode_stiffness))
    return float(ratios.real.max() ** -0.5)


@dataclass(frozen=True)
class Leray:
    """Convect with the filtered velocity ā.

    Args:
        radius: The filter's radius δ, in the mesh's unit of length.

    Raises:
        InputError: A parameter is out of its range.

    Example:
        >>> model.predict(stabilization=cr.Leray(0.05)).settings.stabilization
        Leray(radius=0.05)
    """

    radius: float

    def __post_init__(self) -> None:
        _check(self, "radius", _LARGEST_RADIUS)

    def terms(self, operators: Operators, re: float) -> Terms:
        """Return the filter, applied to the convecting velocity.

        Args:
            operators: The ROM's matrices and tensor.
            re: The trajectory's Reynolds number.

        Returns:
            What changes in a step.

        Example:
            >>> cr.Leray(0.05).terms(model.data.operators, 500).convecting.shape
            (8, 8)
        """
        return Terms(convecting=differential_filter(operators, self.radius))


@dataclass(frozen=True)
class EvolveFilterRelax:
    """Replace each step's result w by (1 − χ) w + χ w̄, where χ is `relaxation`.

    It acts once a step, so the same χ damps more at a smaller Δt.

    Args:
        radius: The filter's radius δ, in the mesh's unit of length.
        relaxation: χ, from 0 to 1.

    Raises:
        InputError: A parameter is out of its range.

    Example:
        >>> model.predict(stabilization=cr.EvolveFilterRelax(0.05, 0.01)).settings.stabilization
        EvolveFilterRelax(radius=0.05, relaxation=0.01)
    """

    radius: float
    relaxation: float

    def __post_init__(self) -> None:
        _check(self, "radius", _LARGEST_RADIUS)
        _check(self, "relaxation", 1)

    def terms(self, operators: Operators, re: float) -> Terms:
        """Return the relaxed filter, applied to a step's result.

        Args:
            operators: The ROM's matrices and tensor.
            re: The trajectory's Reynolds number.

        Returns:
            What changes in a step.

        Example:
            >>> cr.EvolveFilterRelax(0.05, 0.01).terms(model.data.operators, 500).filter.shape
            (8, 8)
        """
        identity = np.eye(operators.modes)
        removed = identity - differential_filter(operators, self.radius)
        return Terms(filter=identity - self.relaxation * removed)


@dataclass(frozen=True)
class TimeRelaxation:
    """Add −χ M (a − ā) to the right-hand side, where χ is `rate`.

    The term is explicit, so χ·Δt should stay below 1.

    Args:
        radius: The filter's radius δ, in the mesh's unit of length.
        rate: χ, for each unit of time.

    Raises:
        InputError: A parameter is out of its range.

    Example:
        >>> model.predict(stabilization=cr.TimeRelaxation(0.05, 0.1)).settings.stabilization
        TimeRelaxation(radius=0.05, rate=0.1)
    """

    radius: float
    rate: float

    def __post_init__(self) -> None:
        _check(self, "radius", _LARGEST_RADIUS)
        _check(self, "rate", _LARGEST_RATE)

    def terms(self, operators: Operators, re: float) -> Terms:
        """Return the drag on what the filter removes.

        Args:
            operators: The ROM's matrices and tensor.
            re: The trajectory's Reynolds number.

        Returns:
            What changes in a step.

        Example:
            >>> cr.TimeRelaxation(0.05, 0.1).terms(model.data.operators, 500).forcing.shape
            (8, 8)
        """
        removed = np.eye(operators.modes) - differential_filter(operators, self.radius)
        return Terms(forcing=-self.rate * operators.mode_mass @ removed)


_LARGEST_RADIUS = 1e9
_LARGEST_RATE = 1e9


def _check(owner: object, name: str, most: float) -> None:
    """Refuse a parameter outside 0 … `most`, and store it as a float."""
    value = checks.non_negative(name, getattr(owner, name))
    if value > most:
        raise InputError(f"{name} must be from 0 to {most:g}, not {value:.12g}.")
    object.__setattr__(owner, name, value)


def mapped(term: Map | None, coefficients: Array) -> Array:
    """Return what a matrix or a function makes of the coefficients. None leaves them alone."""
    if term is None:
        return coefficients
    return term(coefficients) if callable(term) else term @ coefficients


def checked_terms(stabilization: Stabilization | None, operators: Operators, re: float) -> Terms:
    """Return the terms of a user's stabilisation, held to the protocol."""
    if stabilization is None:
        return Terms()
    if isinstance(stabilization, type) or not isinstance(stabilization, Stabilization):
        raise InputError(
            f"stabilization is {checks.shown(stabilization)}. Give an object with a method "
            "terms(operators, re), such as Leray(radius=0.01)."
        )
    name = type(stabilization).__name__
    terms = stabilization.terms(operators, re)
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
