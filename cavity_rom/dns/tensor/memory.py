"""Arrays of either precision that start on a cache line, so that no load straddles two."""

import math

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import aligned_zeros


def zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return aligned zeros."""
    size = math.prod(shape)
    doubles = -(-size * np.dtype(dtype).itemsize // 8)
    return aligned_zeros(doubles).view(dtype)[:size].reshape(shape)


def copy(array: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return an aligned, contiguous copy."""
    result = zeros(array.shape, dtype)
    result[...] = array
    return result
