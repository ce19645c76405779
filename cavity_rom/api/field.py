"""A field on the cavity."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cavity_rom.api.display import Described
from cavity_rom.core import checks
from cavity_rom.core.arguments import read_only
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.mesh import Grid


class Field(Described):
    """A finite-element field. Its arrays and arithmetic need no FEniCSx; the rest does.

    Attributes:
        values: A row per node: (u, v) for a velocity, lift included; (u′u′, u′v′, v′v′) for a
            Reynolds stress; one number for a pressure.
        grid: The mesh, the degree and the nodes.
    """

    __array_ufunc__ = None  # so that a NumPy number times a field is a field

    def __init__(self, grid: Grid, values: Array) -> None:
        self.grid, self.values = grid, read_only(values)

    @property
    def coordinates(self) -> Array:
        """The nodes, (node, 2), by rows from the bottom left."""
        return read_only(self.grid.nodes)

    def at(self, points: ArrayLike) -> Array:
        """The field at points of the cavity, a row for each."""
        points = checks.points("points", points, self.grid.mesh.dimension)
        from cavity_rom.fem.fields import sampling_matrix

        return sampling_matrix(self.grid, points) @ self.values

    def norm(self, kind: str = "l2") -> float:
        """The "l2" norm, or the "h1" seminorm."""
        kind = checks.option("The norm", kind, ("l2", "h1"))
        from cavity_rom.fem.fields import gram

        return float(np.sqrt(max(np.vdot(self.values, gram(self.grid, kind) @ self.values), 0.0)))

    def function(self) -> Any:
        """A velocity or a pressure as a DOLFINx `Function`, whole on this process."""
        if self.values.shape[1:] == (3,):
            raise InputError(
                "A Reynolds stress has 3 components. Take one first: "
                "Field(stress.grid, stress.values[:, 0]).function()."
            )
        from cavity_rom.fem.fields import function

        return function(self.grid, self.values)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the field on Matplotlib axes, by default new ones, and return them."""
        from cavity_rom.plot.fields import plot_field

        return plot_field(self.grid, self.values, ax, **options)

    def __add__(self, other: "Field") -> "Field":
        return Field(self.grid, self.values + self._alike(other))

    def __sub__(self, other: "Field") -> "Field":
        return Field(self.grid, self.values - self._alike(other))

    def __mul__(self, factor: float) -> "Field":
        if not isinstance(factor, Real):
            return NotImplemented
        return Field(self.grid, self.values * float(factor))

    __rmul__ = __mul__

    def _alike(self, other: "Field") -> Array:
        """The values of a field that can be combined with this one."""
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
