"""A finite-element field."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from cavity_rom.api.display import Described
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance, read_only
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.mesh import Grid


class Field(Described):
    """A velocity, a scalar or a stress on a mesh. None of its members is collective.

    Fields on one grid can be added and subtracted, negated, multiplied and divided by a number,
    and summed with `sum`. `np.asarray(field)` is its `values`. None of that needs FEniCSx; the
    methods do.

    Args:
        grid: The mesh, the degree and the nodes, such as a run's `grid`.
        values: A row for each node.

    Raises:
        InputError: `values` does not have a row for each node.

    Attributes:
        grid: As given.
        values: Read-only. (node, component) for a velocity, boundary values included; (node,) for
            a pressure or a temperature; (node, 3 or 6) for a Reynolds stress.

    Example:
        >>> average = sum(run.snapshot(k) for k in range(4)) / 4
        >>> np.allclose(np.asarray(average), run.snapshots(0, 4).mean(axis=0))
        True
    """

    __array_ufunc__ = None  # so that a NumPy number times a field is a field

    def __init__(self, grid: Grid, values: ArrayLike) -> None:
        self.grid = instance("grid", grid, Grid, "Take that of a run or of another field.")
        array = np.asarray(values)
        if array.dtype.kind not in "biuf" or array.shape[:1] != grid.nodes.shape[:1]:
            raise InputError(
                f"values must be real numbers with a row for each of the {len(grid.nodes):,} "
                f"nodes, not an array of {array.dtype} and shape {array.shape}."
            )
        self.values = read_only(array.astype(np.float64, copy=False))

    @property
    def coordinates(self) -> Array:
        """The nodes, (node, axis), sorted by z, then y, then x."""
        return read_only(self.grid.nodes)

    def at(self, points: ArrayLike) -> Array:
        """Evaluate the field.

        Args:
            points: Points of the domain, (point, axis), or a single one.

        Returns:
            A row for each point.

        Raises:
            InputError: A point is outside the domain.

        Example:
            >>> round(float(run.final.at([0, 1])[0, 0]), 9)  # the middle of the lid
            1.0
        """
        points = checks.points("points", points, self.grid.mesh.dimension)
        from cavity_rom.fem.fields import sampling_matrix

        return sampling_matrix(self.grid, points) @ self.values

    def norm(self, kind: str = "l2") -> float:
        """Measure the field over the domain.

        Args:
            kind: "l2" for the L² norm, or "h1" for the H¹ seminorm.

        Returns:
            The norm.

        Raises:
            InputError: `kind` is neither.

        Example:
            >>> round(cr.Field(run.grid, run.grid.nodes[:, 0]).norm("h1"), 9)
            2.0
        """
        kind = checks.option("The norm", kind, ("l2", "h1"))
        from cavity_rom.fem.fields import gram

        return float(np.sqrt(max(np.vdot(self.values, gram(self.grid, kind) @ self.values), 0.0)))

    def function(self) -> Any:
        """Hand a velocity or a scalar to FEniCSx.

        Returns:
            A DOLFINx `Function`, whole on this process.

        Raises:
            InputError: The field is a stress.

        Example:
            >>> run.final.function().ufl_shape
            (2,)
        """
        if self.values.shape[1:] not in ((), (self.grid.mesh.dimension,)):
            raise InputError(
                f"A Reynolds stress has {self.values.shape[1]} components. Take one first: "
                "Field(stress.grid, stress.values[:, 0]).function()."
            )
        from cavity_rom.fem.fields import function

        return function(self.grid, self.values)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the field.

        Args:
            ax: Matplotlib axes; by default new ones.
            **options: Such as `quantity="vorticity"`; `region=[[x0, x1], [y0, y1]]` for a close-up;
                and in 3-D `plane="z"` or `plane={"z": 0.5}` for the slice.

        Returns:
            The axes.

        Raises:
            InputError: An option does not fit the field.

        Example:
            >>> run.mean.plot().get_aspect()
            1.0
        """
        from cavity_rom.plot.fields import plot_field

        return plot_field(self.grid, self.values, ax, **options)

    def identity(self) -> dict[str, Array]:
        """Describe the field for a collective call, which checks that its ranks hold the same.

        Returns:
            The nodes and the values.

        Example:
            >>> sorted(run.final.identity())
            ['nodes', 'values']
        """
        return {"nodes": self.grid.nodes, "values": self.values}

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __add__(self, other: "Field") -> "Field":
        return Field(self.grid, self.values + self._values_of(other))

    def __radd__(self, other: object) -> "Field":
        if _number(other) == 0:  # where `sum` starts
            return self
        return Field(self.grid, self._values_of(other) + self.values)

    def __sub__(self, other: "Field") -> "Field":
        return Field(self.grid, self.values - self._values_of(other))

    def __neg__(self) -> "Field":
        return Field(self.grid, -self.values)

    def __mul__(self, factor: float) -> "Field":
        number = _number(factor)
        return NotImplemented if number is None else Field(self.grid, self.values * number)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Field":
        number = _number(divisor)
        if number == 0:
            raise ZeroDivisionError("A field cannot be divided by zero.")
        return NotImplemented if number is None else Field(self.grid, self.values / number)

    def _values_of(self, other: object) -> Array:
        """Return the values of a field that can be combined with this one."""
        if not isinstance(other, Field):
            raise InputError(f"A Field combines with another Field, not {checks.shown(other)}.")
        require_same_grid(self.grid, other.grid)
        if self.values.shape != other.values.shape:
            raise InputError(
                f"The fields hold different quantities, of shapes {self.values.shape} and "
                f"{other.values.shape}. Combine a velocity with a velocity."
            )
        return other.values

    def _facts(self) -> dict[str, Any]:
        return {
            "cells": len(self.grid.mesh.cells),
            "degree": self.grid.degree,
            "shape": self.values.shape,
            "largest": float(np.abs(self.values).max()),
        }


def require_same_grid(one: Grid, other: Grid) -> None:
    """Refuse fields whose nodes differ."""
    if not one.matches(other):
        sizes = [f"{len(grid.mesh.cells)} cells of degree {grid.degree}" for grid in (one, other)]
        raise InputError(
            f"The fields live on different meshes: {sizes[0]}, and {sizes[1]} placed otherwise. "
            "Use runs with the same mesh and degree, or compare values from Field.at."
        )


def _number(value: object) -> float | None:
    """Return a Python or NumPy number, or a 0-d array's, as a float; None for anything else."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return float(value) if isinstance(value, Real) else None
