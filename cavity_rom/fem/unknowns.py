"""What a linear system is made of: its operator, and the unknowns that it acts on."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.fem import forms
from cavity_rom.fem.cell_forms import CellForms
from cavity_rom.fem.cellwise import CellMatrices
from cavity_rom.fem.space import Space


@dataclass(frozen=True, eq=False)
class Helmholtz:
    """a(u, v) = `mass` (u, v) + `stiffness` (∇u, ∇v) + c(`wind`, u, v), on each component."""

    mass: float
    stiffness: float
    wind: Array | None = None  # local, (node, axis)

    def cell_matrices(self, space: Space) -> CellMatrices:
        """Return its matrix on each of this rank's cells."""
        kinds = space.domain.congruent[1]
        distinct = self.mass * space.mass_matrices.distinct
        distinct += self.stiffness * space.stiffness.matrices.distinct
        if self.wind is None:
            return CellMatrices(distinct, kinds)
        quadrature = CellForms(space.velocity, forms.convection_degree(space.grid.degree))
        convection = quadrature.convection(self.wind)
        return CellMatrices(distinct[kinds] + convection.distinct, convection.kinds)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A field with some given values, and perhaps a pressure that keeps it divergence-free.

    A local vector of them is the field, (node, component), flattened, and then the pressure.
    """

    space: Space
    fixed: np.ndarray  # (local node, component): whether the value is given
    outflow: Any = None  # with a pressure, (local pressure node,): whether fluid may leave there
    is_closed: bool = False  # whether there is a pressure that is known up to a constant alone

    @property
    def has_pressure(self) -> bool:
        """Whether the field is a velocity."""
        return self.outflow is not None

    @property
    def size(self) -> int:
        """The length of a local vector."""
        return self.fixed.size + (self.space.pressure.count if self.has_pressure else 0)

    def split(self, vector: Array) -> tuple[Array, Array]:
        """Return views of the field and of the pressure in a local vector, (unknown, …)."""
        field = vector[: self.fixed.size].reshape(*self.fixed.shape, *vector.shape[1:])
        return field, vector[self.fixed.size :]

    def send_to_owners(self, load: Array) -> None:
        """Add each ghost's share of a local vector to its owner's, in place. Collective."""
        field, pressure = self.split(load)
        self.space.velocity.send_to_owners(field)
        if self.has_pressure:
            self.space.pressure.send_to_owners(pressure)

    def update_ghosts(self, vector: Array) -> None:
        """Give each ghost in a local vector its owner's value, in place. Collective."""
        field, pressure = self.split(vector)
        self.space.velocity.update_ghosts(field)
        if self.has_pressure:
            self.space.pressure.update_ghosts(pressure)

    def owned(self) -> np.ndarray:
        """Return whether this rank owns each entry of a local vector."""
        owned = np.zeros(self.size, dtype=bool)
        field, pressure = self.split(owned)
        field[: self.space.velocity.owned] = True
        if self.has_pressure:
            pressure[: self.space.pressure.owned] = True
        return owned

    def shared(self) -> np.ndarray:
        """Return whether another rank holds each entry of a local vector too. Collective."""
        holders = np.ones(self.size)
        self.send_to_owners(holders)
        self.update_ghosts(holders)
        return holders > 1


class Method(Protocol):
    """A way to solve a(u, v) − (p, div v) = load(v) and −(div u, q) = load(q). Collective."""

    def solve(self, load: Array, given: Array | None, guess: Array | None) -> Array:
        """Return the local solution for a local load, both (unknown, column).

        `given` holds the fixed values and is zero elsewhere; None is all zero. `guess` may be
        ignored.
        """

    def close(self) -> None:
        """Free its memory."""
