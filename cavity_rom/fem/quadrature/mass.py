"""The mass term, (z, v), evaluated at quadrature points without a matrix."""

from math import prod

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.fem.nodes import Nodes
from cavity_rom.fem.quadrature import kernels
from cavity_rom.fem.quadrature.blocks import CellBlocks


class Mass:
    """`mass @ fields` is this rank's share of (z, φ_i), for local fields z, (node, …)."""

    def __init__(self, nodes: Nodes, quadrature_degree: int) -> None:
        self._blocks = CellBlocks(nodes, quadrature_degree)
        self._jacobians = self._blocks.jacobians()

    def __matmul__(self, fields: Array) -> Array:
        blocks = self._blocks
        flat = blocks.readable(fields).reshape(len(fields), prod(fields.shape[1:]))
        loads = np.zeros(flat.shape)
        kernels.add_mass(blocks.tables, blocks.cells, self._jacobians, flat, loads, blocks.room)
        return loads.reshape(fields.shape)
