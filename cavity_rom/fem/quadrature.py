"""Loads as dense products with Basix's tables: the forms' fast twins, for many fields at once."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array
from cavity_rom.fem import cells
from cavity_rom.fem.patch import Patch

_CACHED_BYTES = 2**19
"""Cells go in groups whose temporaries are about this large, and so stay in the cache."""


class Quadrature:
    """A rule of the given degree on every cell of a patch. Fields and loads are local."""

    def __init__(self, patch: Patch, degree: int) -> None:
        mesh = patch.mesh
        points, weights = cells.quadrature(mesh, degree)
        self._nodes = patch.velocity.of_cells
        self._values = cells.values(mesh, patch.degree, points)  # (point, local node)
        self._slopes = cells.slopes(mesh, patch.degree, points)  # (reference axis, point, …)

        corners = mesh.vertices[cells.corners(mesh)]
        jacobian = np.einsum("cva,rqv->cqar", corners, cells.slopes(mesh, 1, points))
        self.weights: Array = weights * np.abs(np.linalg.det(jacobian))  # (cell, point)
        # (reference axis, axis, cell, point): ∂ξ/∂x times the weight
        self._metric = np.linalg.inv(jacobian).transpose(2, 3, 0, 1).copy() * self.weights

        slots = np.arange(self._nodes.size)
        self._add_up = csr_matrix((np.ones(len(slots)), (self._nodes.ravel(), slots)))

    def values(self, field: Array) -> Array:
        """A field, (node, column), at the points: (column, cell, point)."""
        return _times(self._by_cell(field), self._values.T)

    def gradient_load(self, flux: Array) -> Array:
        """(f, ∇φ_i), of shape (node, column), for f of shape (axis, column, cell, point)."""
        along = self._to_reference(flux)
        return self._assemble(_times(along[0], self._slopes[0]) + _times(along[1], self._slopes[1]))

    def inertia(self, values: Array) -> Array:
        """(u, φ_i), of shape (node, column), from the `values` of u."""
        return self._assemble(_times(values * self.weights, self._values))

    def convection(self, wind: Array, field: Array) -> Array:
        """c(w, z, φ_i), of shape (node, component), from the `values` of w and the nodal z."""
        by_cell = self._by_cell(field)
        along = self._to_reference(wind)
        convected = along[0] * _times(by_cell, self._slopes[0].T)
        convected += along[1] * _times(by_cell, self._slopes[1].T)
        return self._assemble(_times(convected, self._values))

    def convection_loads(self, winds: Array, fields: Array) -> Iterator[Array]:
        """For each wind w in turn, c(w, z, φ_i) for all the fields z.

        The winds, the fields and each result are (node, component, column).
        """
        by_cell = fields.reshape(len(fields), -1)[self._nodes]
        loads = np.empty_like(by_cell)
        group = max(1, _CACHED_BYTES // self._values.nbytes)
        slopes = self._slopes.transpose(1, 0, 2).copy()
        for column in range(winds.shape[2]):
            wind = np.stack(self._to_reference(self.values(winds[:, :, column])), axis=-1)
            for start in range(0, len(by_cell), group):
                part = slice(start, start + group)
                along_wind = wind[part].transpose(1, 0, 2) @ slopes  # (point, cell, local node)
                matrices = self._values.T @ along_wind.transpose(1, 0, 2)
                np.matmul(matrices, by_cell[part], out=loads[part])
            yield (self._add_up @ loads.reshape(self._nodes.size, -1)).reshape(fields.shape)

    def _by_cell(self, field: Array) -> Array:
        return np.take(field.T, self._nodes, axis=1)

    def _to_reference(self, vector: Array) -> list[Array]:
        """A vector, (axis, …, cell, point), along the reference axes and times the weight."""
        return [row[0] * vector[0] + row[1] * vector[1] for row in self._metric]

    def _assemble(self, by_cell: Array) -> Array:
        """Add up (column, cell, local node) into (node, column)."""
        return self._add_up @ by_cell.reshape(len(by_cell), -1).T


def _times(stack: Array, table: Array) -> Array:
    """`stack @ table` as one matrix product."""
    return (stack.reshape(-1, len(table)) @ table).reshape(*stack.shape[:-1], -1)
