"""Kronecker products, applied as two matrix products. Most of a step's time goes here."""

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array
from cavity_rom.core.jit import kernel
from cavity_rom.dns.tensor import memory
from cavity_rom.dns.tensor.slabs import Slabs


class Transform:
    """X ↦ Y X Zᵀ for each class and component: `along_y` is Y and `along_x` is Z.

    An X with one component serves both.
    """

    def __init__(
        self, slabs: Slabs, along_y: Array, along_x: Array, dtype: DTypeLike = np.float64
    ) -> None:
        self._slabs = slabs
        left, right = slabs.mine(along_y), along_x[slabs.classes].swapaxes(2, 3)
        self._left, self._right = _distinct(left, dtype), _distinct(right, dtype)
        self._shape = (*left.shape[:3], right.shape[3])
        self._halfway = memory.zeros((left.shape[3], right.shape[3]), dtype)
        if slabs.count > 1:
            self._slab = np.empty(
                (*left.shape[:2], left.shape[3] // slabs.count, right.shape[3]), dtype
            )
            self._gathered = np.empty((slabs.count, *self._slab.shape), dtype)

    def __call__(self, source: Array, out: Array | None = None) -> Array:
        """This rank's part of the result, from its part of X."""
        out = memory.zeros(self._shape, self._halfway.dtype) if out is None else out
        if self._slabs.count == 1:
            _both_sides(*self._left, source, *self._right, self._halfway, out)
            return out
        (left, left_index), (right, right_index) = self._left, self._right
        for block in np.ndindex(left_index.shape):
            part = source[block[0], block[1] % source.shape[1]]
            np.matmul(part, right[right_index[block]], out=self._slab[block])
        self._slabs.group.Allgather(self._slab, self._gathered)
        for block in np.ndindex(left_index.shape):
            np.concatenate(self._gathered[:, *block], out=self._halfway)
            np.matmul(left[left_index[block]], self._halfway, out=out[block])
        return out


def _distinct(matrices: Array, dtype: DTypeLike) -> tuple[Array, np.ndarray]:
    """The few different matrices, which stay in cache, and which one each block takes."""
    blocks = matrices.reshape(-1, *matrices.shape[2:])
    first = [next(k for k, other in enumerate(blocks) if (other == b).all()) for b in blocks]
    kept, index = np.unique(first, return_inverse=True)
    return memory.copy(blocks[kept], dtype), index.reshape(matrices.shape[:2])


@kernel
def _both_sides(
    left: Array,
    left_index: np.ndarray,
    source: Array,
    right: Array,
    right_index: np.ndarray,
    halfway: Array,
    out: Array,
) -> None:
    for k in range(len(out)):
        for c in range(2):
            np.dot(source[k, c % source.shape[1]], right[right_index[k, c]], halfway)
            np.dot(left[left_index[k, c]], halfway, out[k, c])
