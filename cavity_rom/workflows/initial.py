"""Starting a run from a given field, on its own mesh or on another of the same domain."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.mesh import Grid, Mesh

_SAME_EXTENT = 0.02  # of the domain's size along each axis: a polygon may stand for a curve
_MOST_OUTSIDE = 0.05  # of the cells' centres


@dataclass(frozen=True, eq=False)
class Initial:
    """The state that a user gives a new run."""

    grid: Grid
    velocity: Array  # (node, component)
    temperature: Array | None = None  # (node,)

    @cached_property
    def digest(self) -> str:
        """A short text that tells this state from any other."""
        digest = hashlib.sha256()
        for array in (self.grid.nodes, self.velocity, self.temperature):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()[:16]

    def identity(self) -> str:
        """Return what the ranks of a collective call must agree on."""
        return self.digest

    def check_domain(self, mesh: Mesh) -> None:
        """Refuse a mesh whose extent is not that of this state's."""
        given = _extent(self.grid.mesh)
        wanted = _extent(mesh)
        if (
            given.shape != wanted.shape
            or (np.abs(given - wanted) > _SAME_EXTENT * (wanted[1] - wanted[0])).any()
        ):
            raise InputError(
                f"initial lies on {_shown(given)}, and the case's mesh on {_shown(wanted)}. "
                "Start from a field or a run of the same domain, on any mesh of it."
            )

    def on(self, grid: Grid) -> tuple[Array, Array | None]:
        """Return the velocity and the temperature at the nodes of `grid`. This needs FEniCSx."""
        if grid.matches(self.grid):
            return self.velocity, self.temperature
        from cavity_rom.fem import fields

        outside = ~fields.inside(self.grid, grid.mesh.vertices[grid.mesh.cells].mean(axis=1))
        if outside.mean() > _MOST_OUTSIDE:
            raise InputError(
                f"{outside.mean():.0%} of the case's cells lie outside the domain of initial. "
                "Start from a field or a run of the same domain, on any mesh of it."
            )
        matrix = fields.sampling_matrix(self.grid, grid.nodes, outside="nearest")
        temperature = None if self.temperature is None else matrix @ self.temperature
        return matrix @ self.velocity, temperature


def _extent(mesh: Mesh) -> Array:
    """Return the least and the greatest coordinates, (2, axis)."""
    points = mesh.geometry.points
    return np.array([points.min(axis=0), points.max(axis=0)])


def _shown(extent: Array) -> str:
    return " × ".join(f"({low:.4g}, {high:.4g})" for low, high in extent.T)
