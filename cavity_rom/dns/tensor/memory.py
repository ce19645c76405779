"""Arrays of either precision, laid out for the vector kernels."""

import math

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import aligned_zeros

_WIDEST_VECTOR = 64  # bytes


def padded_bytes(shape: tuple[int, ...], dtype: DTypeLike) -> int:
    """Return an array's bytes in whole vectors, with one more for a load that reaches past it."""
    vectors = math.ceil(math.prod(shape) * np.dtype(dtype).itemsize / _WIDEST_VECTOR)
    return (vectors + 1) * _WIDEST_VECTOR


def zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return zeros that start on a cache line. A vector may reach past their end."""
    room = aligned_zeros(padded_bytes(shape, dtype) // 8)
    return room.view(dtype)[: math.prod(shape)].reshape(shape)


def copy(array: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return a contiguous copy, laid out like `zeros`."""
    result = zeros(array.shape, dtype)
    result[...] = array
    return result
