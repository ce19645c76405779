"""A rank's cells in the blocks that the kernels work on, with one quadrature rule."""

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.fem.cellwise import batches
from cavity_rom.fem.element import rule
from cavity_rom.fem.nodes import Nodes
from cavity_rom.fem.quadrature.tables import LANES, in_blocks, make_room, make_tables


class CellBlocks:
    """What `kernels` takes. The lanes past the last cell repeat it, and have no volume.

    Attributes:
        cells: The cells' local nodes, (block, node of the element, lane).
        weights: The rule's weights, (point,).
    """

    def __init__(self, nodes: Nodes, quadrature_degree: int) -> None:
        self._domain = nodes.domain
        self._count = nodes.count
        shape = nodes.domain.mesh.shape
        self._points, self.weights = rule(shape.name, quadrature_degree)
        self._numbers = in_blocks(len(nodes.of_cells))
        self.tables = make_tables(shape, nodes.element.degree, quadrature_degree)
        self.cells = nodes.of_cells[self._numbers].transpose(0, 2, 1).astype(np.uint32, order="C")
        self.room = make_room(shape, self.cells.shape[1], len(self.weights), shape.dimension + 1)

    def readable(self, fields: Array) -> Array:
        """Return local fields in the layout of the kernels, which check no bounds themselves."""
        if len(fields) != self._count:
            raise ValueError(f"The fields have {len(fields)} nodes, and this rank {self._count}.")
        return np.require(fields, float, ("C", "W"))

    def jacobians(self) -> Array:
        """Return |J|, (block, point and lane)."""
        jacobians = np.empty((len(self.cells), len(self.weights), LANES))
        for part in self._parts():
            jacobians[part] = self._by_block(self._geometry(part)[1])
        return self._flat(jacobians)

    def metrics(self) -> Array:
        """Return |J| ∂ξ/∂x, (block, reference axis, axis, point and lane).

        Where it is constant it has one point.
        """
        metrics = np.empty((len(self.cells), *self._geometry(slice(1))[0].shape[:3], LANES))
        for part in self._parts():
            metrics[part] = self._by_block(self._geometry(part)[0])
        return self._flat(metrics)

    def _parts(self) -> list[slice]:
        return list(batches(len(self.cells), 9 * LANES * self.weights.nbytes))

    def _geometry(self, blocks: slice) -> tuple[Array, Array]:
        return self._domain.metric(self._points, self._numbers[blocks].ravel())

    def _by_block(self, array: Array) -> Array:
        """Return (…, cell) as (block, …, lane)."""
        return np.moveaxis(array.reshape(*array.shape[:-1], -1, LANES), -2, 0)

    def _flat(self, array: Array) -> Array:
        """Return (block, …, point, lane) with its last two axes as one, and zero in spare lanes."""
        array[-1:, ..., len(self._domain.cells) % LANES or LANES :] = 0.0
        return array.reshape(*array.shape[:-2], array.shape[-2] * LANES)
