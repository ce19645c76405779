"""Folded fields: the form that lies between the modes and the cells.

A folded field is laid out like one in modes, (class, component, row, column). It holds each
parity's values at the nodes of the cells of the lower left quarter; the middle cells of an odd
mesh belong to every quarter. The wall's nodes are left out, so row r is node r + 1. Columns go
by a node's place in its cell and then by cell, which puts side by side what a vector takes.
"""

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.jit import kernel
from cavity_rom.dns.tensor.basis import VELOCITY_X, VELOCITY_Y, Basis
from cavity_rom.dns.tensor.line import containing_cell, sampling
from cavity_rom.dns.tensor.transform import Transform


class Folding:
    """The cells of the lower half of an axis."""

    def __init__(self, edges: Array, degree: int) -> None:
        self.edges = edges
        self.degree = degree
        self.cells = len(edges) // 2
        self.half_widths = np.diff(edges)[: self.cells] / 2
        self.shares = np.ones(self.cells)  # of a cell's load; the middle cell is in both halves
        self.shares[-1] = 1.0 if len(edges) % 2 else 0.5
        self.cell_nodes = np.arange(self.cells)[:, None] * degree + np.arange(degree + 1)
        self.column_nodes = self.cell_nodes[:, 1:].T.ravel()

    def band(self, cell_rows: range) -> range:
        """Return the folded rows that some rows of cells touch."""
        if not cell_rows:
            return range(0)
        return range(max(cell_rows.start * self.degree - 1, 0), cell_rows.stop * self.degree)

    def transforms(self, basis: Basis, dtype: DTypeLike) -> tuple[Transform, Transform]:
        """Return the maps from modes to a folded field, and from a folded load to modes."""
        size = len(self.column_nodes)
        padding = [(0, 0), (0, -size % basis.slabs.count), (0, 0)]
        along_y = np.pad(basis.line.modes[:, 1 : size + 1], padding)[VELOCITY_Y]
        along_x = basis.line.modes[:, self.column_nodes][VELOCITY_X]
        return (
            Transform(basis.slabs, along_y, along_x, dtype),
            Transform(basis.slabs, along_y.swapaxes(2, 3), along_x.swapaxes(2, 3), dtype),
        )


class Probes:
    """Reads the velocity at those points that lie in some rows of cells, and zero at the rest."""

    def __init__(self, folding: Folding, cell_rows: range, lid: Array, points: Array) -> None:
        edges = folding.edges
        mirrored = -np.abs(points).ravel()
        cell = containing_cell(edges, mirrored)
        nodes = folding.cell_nodes[cell]
        weights = np.take_along_axis(sampling(edges, folding.degree, mirrored), nodes, axis=1)
        ours = np.isin(cell[1::2], cell_rows)
        self._weights = (weights * (nodes > 0)).reshape(-1, 2, folding.degree + 1)
        self._weights[~ours] = 0.0
        self._signs = np.where(points > 0, -1.0, 1.0)  # of the odd parity
        rows = np.maximum(nodes - 1, 0)
        self._rows = rows[1::2].copy()
        self._columns = np.argsort(folding.column_nodes)[rows[::2]]
        across, up = (sampling(edges, folding.degree, axis) for axis in points.T)
        self._of_lid = (up[:, -1] * ours)[:, None] * (across @ lid.T)

    def read(self, velocity: Array, out: Array) -> None:
        """Write a folded velocity's values, with the lid's part, to `out`: (probe, component)."""
        _read(velocity, self._rows, self._columns, self._weights, self._signs, self._of_lid, out)


@kernel(fastmath={"contract", "reassoc"})
def _read(
    velocity: Array,
    rows: Indices,
    columns: Indices,
    weights: Array,
    signs: Array,
    of_lid: Array,
    out: Array,
) -> None:
    for probe in range(len(out)):
        for c in range(2):
            out[probe, c] = of_lid[probe, c]
            for parity in range(4):
                total = 0.0
                for j in range(rows.shape[1]):
                    row = velocity[parity ^ (1 + c), c, rows[probe, j]]
                    along_x = 0.0
                    for i in range(columns.shape[1]):
                        along_x += weights[probe, 0, i] * row[np.uint64(columns[probe, i])]
                    total += weights[probe, 1, j] * along_x
                x_sign = signs[probe, 0] if parity % 2 else 1.0
                y_sign = signs[probe, 1] if parity // 2 else 1.0
                out[probe, c] += x_sign * y_sign * total
