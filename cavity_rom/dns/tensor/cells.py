"""The convection load c(u, u, ·), cell by cell, by sum factorisation.

Neighbouring cells of a row go through the same arithmetic side by side, in the lanes of a vector.
The kernel reads and writes folded fields (see `folding`), whose columns are in that order already.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array
from cavity_rom.core.jit import kernel, kernel_part
from cavity_rom.core.vectors import load, register_bytes, store
from cavity_rom.dns.tensor import memory
from cavity_rom.dns.tensor.contraction import INTEGRALS, SLOPES, VALUES, contract, factors
from cavity_rom.dns.tensor.folding import Folding
from cavity_rom.dns.tensor.line import gauss

# The rows of the cells' `weights`, which are zero in the lanes past the last cell.
_SHARE, _WIDTH, _OFF_WALL = range(3)


class CellLoads:
    """Adds the load of some rows of cells and of their mirror images.

    `lid` is the velocity at the top row of nodes, (component, x). The other walls are at rest.
    """

    def __init__(self, folding: Folding, rows: range, lid: Array, dtype: DTypeLike) -> None:
        degree = folding.degree
        cells = folding.cells
        lanes = min(8, max(32, register_bytes()) // np.dtype(dtype).itemsize)
        weights = [folding.shares, folding.shares * folding.half_widths, np.arange(cells) > 0]
        # By the half in x, the component, the node of a cell, and the cell.
        halves = np.stack([lid, lid[:, ::-1]])[..., folding.cell_nodes.T]
        side = degree + 1
        points = len(gauss(degree)[0])
        self._kernel = _compile(degree, points, lanes)
        self._arguments = (
            rows.start,
            rows.stop,
            memory.copy(np.pad(weights, [(0, 0), (0, lanes)]), dtype),
            memory.copy(halves, dtype),
            memory.copy(factors(degree, lanes), dtype),
            memory.zeros((4, 2, side, side, lanes), dtype),
            memory.zeros((2, 2, points, side, lanes), dtype),
            memory.zeros((4, 2, points, lanes), dtype),
        )
        contractions = 2 * (3 * side + 4 * points)  # each takes half of 2 · side · points
        self.operations = 4 * len(rows) * cells * (contractions * side * points + 8 * points**2)

    def add(self, velocity: Array, total: Array) -> None:
        """Add the load of a folded `velocity` to the folded `total`."""
        self._kernel(velocity, total, *self._arguments)


@cache
def _compile(degree: int, points: int, lanes: int) -> Callable[..., None]:
    """Return the kernel for one degree. It hands these three to its parts as constants."""

    @kernel(_nrt=False)
    def add_loads(
        velocity: Array,
        total: Array,
        start: int,
        stop: int,
        weights: Array,
        lid: Array,
        tables: Array,
        nodal: Array,  # (quadrant, component, y, x, lane), for the cells at hand
        along_y: Array,
        line: Array,
    ) -> None:
        cells = lid.shape[3]
        for row in range(start, stop):
            for first in range(0, cells, lanes):
                off_wall = load(weights[_OFF_WALL], first, lanes)
                x_scale = load(weights[_SHARE], first, lanes) * weights[_WIDTH, row]
                y_scale = load(weights[_WIDTH], first, lanes) * weights[_SHARE, row]
                if row == 0:
                    _set_walls(degree, lanes, lid, first, nodal)
                _unfold(degree, lanes, velocity, row, first, cells, off_wall, nodal)
                for q in range(4):  # a mirror changes the sign of a slope across it
                    scales = (x_scale * (1 - 2 * (q % 2)), y_scale * (1 - 2 * (q // 2)))
                    _convect(degree, points, lanes, tables, nodal[q], scales, along_y, line)
                _fold(degree, lanes, total, row, first, cells, off_wall, nodal)

    return add_loads


@kernel_part()
def _convect(
    degree: int,
    points: int,
    lanes: int,
    tables: Array,
    cell: Array,
    scales: Any,
    along_y: Array,
    line: Array,
) -> None:
    """Put the cells' load in place of their velocity, (component, y, x, lane)."""
    values = along_y[0]
    slopes = along_y[1]
    for c in range(2):
        for i in range(degree + 1):
            contract(VALUES, degree, lanes, tables, cell[c, :, i], values[c, :, i])
            contract(SLOPES, degree, lanes, tables, cell[c, :, i], slopes[c, :, i])
    for y in range(points):
        for c in range(2):
            contract(VALUES, degree, lanes, tables, values[c, y], line[0, c])
            contract(SLOPES, degree, lanes, tables, values[c, y], line[1, c])
            contract(VALUES, degree, lanes, tables, slopes[c, y], line[2, c])
        for x in range(points):
            across = load(line[0, 0, x], 0, lanes) * scales[0]
            up = load(line[0, 1, x], 0, lanes) * scales[1]
            for c in range(2):
                flux = across * load(line[1, c, x], 0, lanes) + up * load(line[2, c, x], 0, lanes)
                store(line[3, c, x], 0, flux)
        for c in range(2):
            contract(INTEGRALS, degree, lanes, tables, line[3, c], values[c, y])
    for c in range(2):
        for i in range(degree + 1):
            contract(INTEGRALS, degree, lanes, tables, values[c, :, i], cell[c, :, i])


@kernel_part()
def _set_walls(degree: int, lanes: int, lid: Array, first: int, nodal: Array) -> None:
    """Write the nodes of the floor and the lid, which have no folded row."""
    for half in range(2):
        for c in range(2):
            for i in range(degree + 1):
                top = load(lid[half, c, i], first, lanes)
                store(nodal[half, c, 0, i], 0, top * 0)
                store(nodal[2 + half, c, 0, i], 0, top)


@kernel_part()
def _unfold(
    degree: int,
    lanes: int,
    folded: Array,
    row: int,
    first: int,
    cells: int,
    off_wall: Any,
    nodal: Array,
) -> None:
    """Write the velocity of the cells from `first` on in a row, and of their mirror images."""
    for c in range(2):
        flip = 1 + c  # from a parity to its class
        for j in range(0 if row else 1, degree + 1):
            y = row * degree + j - 1
            for i in range(degree + 1):
                x = _column(degree, i, first, cells)
                quadrants = _mix(
                    load(folded[0 ^ flip, c, y], x, lanes),
                    load(folded[1 ^ flip, c, y], x, lanes),
                    load(folded[2 ^ flip, c, y], x, lanes),
                    load(folded[3 ^ flip, c, y], x, lanes),
                )
                for q in range(4):
                    store(nodal[q, c, j, i], 0, quadrants[q] if i else quadrants[q] * off_wall)


@kernel_part()
def _fold(
    degree: int,
    lanes: int,
    folded: Array,
    row: int,
    first: int,
    cells: int,
    off_wall: Any,
    nodal: Array,
) -> None:
    """Add the cells' loads to the folded field. This is the transpose of `_unfold`."""
    for c in range(2):
        for j in range(0 if row else 1, degree + 1):
            y = row * degree + j - 1
            for i in range(degree + 1):
                x = _column(degree, i, first, cells)
                parities = _mix(
                    load(nodal[0, c, j, i], 0, lanes),
                    load(nodal[1, c, j, i], 0, lanes),
                    load(nodal[2, c, j, i], 0, lanes),
                    load(nodal[3, c, j, i], 0, lanes),
                )
                for k in range(4):
                    sums = folded[k ^ (1 + c), c, y]
                    part = parities[k] if i else parities[k] * off_wall
                    store(sums, x, load(sums, x, lanes) + part)


@kernel_part()
def _column(degree: int, node: int, first: int, cells: int) -> int:
    """Return the folded column of a node of the cell `first`. Node 0 ends the cell before."""
    return (node - 1) * cells + first if node else (degree - 1) * cells + first - 1


@kernel_part()
def _mix(first: Any, second: Any, third: Any, fourth: Any) -> tuple[Any, Any, Any, Any]:
    """Turn the four parities into the four quadrants, or the quadrants' loads into theirs.

    Both are numbered by y and then x: even before odd, and low before high.
    """
    low_sum = first + second
    low_difference = first - second
    high_sum = third + fourth
    high_difference = third - fourth
    return (
        low_sum + high_sum,
        low_difference + high_difference,
        low_sum - high_sum,
        low_difference - high_difference,
    )
