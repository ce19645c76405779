"""Kronecker products, applied as two matrix products. Most of a step's time goes here."""

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.jit import kernel
from cavity_rom.dns.tensor import memory
from cavity_rom.dns.tensor.products import multiply, suits_tiles
from cavity_rom.dns.tensor.slabs import Slabs


class Transform:
    """X ↦ Y X Zᵀ for each class and component: `along_y` is Y and `along_x` is Z.

    An X with one component serves both. X, the products and the result are all in `dtype`.
    """

    def __init__(
        self, slabs: Slabs, along_y: Array, along_x: Array, dtype: DTypeLike = np.float64
    ) -> None:
        left = slabs.mine(along_y)
        right = along_x[slabs.classes].swapaxes(2, 3)
        classes, components, rows, source_rows = left.shape
        source_columns, columns = right.shape[2:]
        self.shape = (classes, components, rows, columns)
        self._slabs = slabs
        self._left = _distinct(left, dtype)
        self._right = _distinct(right, dtype)
        sides = (rows, source_rows, source_columns, columns)
        self._by_tiles = suits_tiles(*sides, itemsize=np.dtype(dtype).itemsize)
        # Whichever factor shrinks the rows goes first, which leaves less work for the other.
        self._left_first = slabs.count == 1 and rows < source_rows
        halfway = (rows, source_columns) if self._left_first else (source_rows, columns)
        self._halfway = memory.zeros(halfway, dtype)
        if slabs.count > 1:
            self._slab = np.empty((classes, components, source_rows // slabs.count, columns), dtype)
            self._gathered = np.empty((slabs.count, *self._slab.shape), dtype)

    @property
    def operations(self) -> int:
        """The additions and multiplications of one call, on a rank that holds whole classes."""
        classes, components, rows, columns = self.shape
        source_rows = self._left[0].shape[2]
        source_columns = self._right[0].shape[1]
        each = rows + source_columns if not self._left_first else source_rows + columns
        return 2 * classes * components * self._halfway.size * each

    def __call__(self, source: Array, out: Array | None = None) -> Array:
        """Return this rank's part of the result, from its part of X."""
        out = memory.zeros(self.shape, self._halfway.dtype) if out is None else out
        if self._slabs.count == 1:
            how = (self._left_first, self._by_tiles)
            _both_sides(*self._left, source, *self._right, self._halfway, out, *how)
        else:
            self._across_slabs(source, out)
        return out

    def _across_slabs(self, source: Array, out: Array) -> None:
        left, left_index = self._left
        right, right_index = self._right
        for block in np.ndindex(left_index.shape):
            part = source[block[0], block[1] % source.shape[1]]
            np.matmul(part, right[right_index[block]], out=self._slab[block])
        self._slabs.group.Allgather(self._slab, self._gathered)
        for block in np.ndindex(left_index.shape):
            np.concatenate(self._gathered[:, *block], out=self._halfway)
            np.matmul(left[left_index[block]], self._halfway, out=out[block])


def _distinct(matrices: Array, dtype: DTypeLike) -> tuple[Array, Indices]:
    """Return the few different matrices, which stay in cache, and which one each block takes."""
    blocks = matrices.reshape(-1, *matrices.shape[2:])
    first = [next(k for k, other in enumerate(blocks) if (other == b).all()) for b in blocks]
    kept, index = np.unique(first, return_inverse=True)
    return memory.copy(blocks[kept], dtype), index.reshape(matrices.shape[:2])


@kernel
def _both_sides(
    lefts: Array,
    left_index: Indices,
    source: Array,
    rights: Array,
    right_index: Indices,
    halfway: Array,
    out: Array,
    left_first: bool,
    by_tiles: bool,
) -> None:
    for k in range(len(out)):
        for c in range(2):
            left = lefts[left_index[k, c]]
            right = rights[right_index[k, c]]
            block = source[k, c % source.shape[1]]
            if left_first:
                multiply(left, block, halfway, by_tiles)
                multiply(halfway, right, out[k, c], by_tiles)
            else:
                multiply(block, right, halfway, by_tiles)
                multiply(left, halfway, out[k, c], by_tiles)
