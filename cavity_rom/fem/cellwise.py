"""Operators that are a small dense matrix on each cell.

At a high degree, applying them cell by cell is several times as fast as an assembled matrix.
Congruent cells share one matrix.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array, Indices

_WORKING_BYTES = 2**22


@dataclass(frozen=True, eq=False)
class CellMatrices:
    """A matrix for each of this rank's cells."""

    distinct: Array  # (kind, row, column)
    kinds: Indices  # (cell,): which of them each cell has

    def transposed(self) -> "CellMatrices":
        """Return the transposes."""
        return CellMatrices(self.distinct.transpose(0, 2, 1), self.kinds)

    def on(self, cells: Indices) -> "CellMatrices":
        """Return the matrices of these cells alone."""
        used, kinds = np.unique(self.kinds[cells], return_inverse=True)
        return CellMatrices(self.distinct[used], kinds)


class CellOperator:
    """The sum of the cells' matrices. `operator @ field` is this rank's share of the product.

    Args:
        matrices: The matrix of each cell.
        rows: Where each cell's rows go in the result, (cell, row).
        columns: Where its columns come from in the field, (cell, column).
        size: The number of rows of the result.
    """

    def __init__(self, matrices: CellMatrices, rows: Indices, columns: Indices, size: int) -> None:
        self.matrices = matrices
        self._groups = []
        targets = [np.empty(0, dtype=np.int64)]
        for kinds, cells in _by_multiplicity(matrices.kinds):
            is_all = len(kinds) == len(matrices.distinct)
            stack = np.ascontiguousarray(matrices.distinct if is_all else matrices.distinct[kinds])
            self._groups.append((stack, columns[cells].transpose(0, 2, 1).copy()))
            targets.append(rows[cells].transpose(0, 2, 1).ravel())
        self._add_up = adding_matrix(np.concatenate(targets), size)

    def __matmul__(self, field: Array) -> Array:
        width = prod(field.shape[1:])
        flat = field.reshape(len(field), width)
        products = np.empty((self._add_up.shape[1], width))
        start = 0
        for stack, sources in self._groups:
            kinds, rows, columns = stack.shape
            wide = sources.shape[2] * width
            stop = start + kinds * rows * sources.shape[2]
            by_cell = np.take(flat, sources, axis=0).reshape(kinds, columns, wide)
            np.matmul(stack, by_cell, out=products[start:stop].reshape(kinds, rows, wide))
            start = stop
        return (self._add_up @ products).reshape(self._add_up.shape[0], *field.shape[1:])


def adding_matrix(targets: Indices, size: int) -> csr_matrix:
    """Return the matrix that adds row k of an array into row `targets[k]` of `size` rows."""
    slots = np.arange(len(targets))
    return csr_matrix((np.ones(len(slots)), (targets, slots)), shape=(size, len(slots)))


def batches(count: int, bytes_each: int, budget: int = _WORKING_BYTES) -> Iterator[slice]:
    """Yield slices of `count` things, each few enough to fit the budget."""
    size = max(1, budget // max(1, bytes_each))
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def stacked(
    count: int, shape: tuple[int, int], compute: Callable[[slice], Array], bytes_each: int
) -> Array:
    """Return `count` matrices of that shape, computed a few at a time to keep temporaries small."""
    stack = np.empty((count, *shape))
    for part in batches(count, bytes_each):
        stack[part] = compute(part)
    return stack


def _by_multiplicity(kinds: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield the kinds that have equally many cells, with those cells, (kind, cell of the kind)."""
    counts = np.bincount(kinds)
    by_kind = np.argsort(kinds, kind="stable")
    starts = np.cumsum(counts) - counts
    for count in np.unique(counts[counts > 0]):
        chosen = np.flatnonzero(counts == count)
        yield chosen, by_kind[starts[chosen, None] + np.arange(count)]
