"""Arrays of either precision, laid out for the vector kernels."""

import math

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import aligned_zeros

_SPARE_DOUBLES = 8  # the widest vector


def zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return zeros that start on a cache line. A vector may reach past their end."""
    size = math.prod(shape)
    doubles = math.ceil(size * np.dtype(dtype).itemsize / 8)
    return aligned_zeros(doubles + _SPARE_DOUBLES).view(dtype)[:size].reshape(shape)


def copy(array: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return a contiguous copy, laid out like `zeros`."""
    result = zeros(array.shape, dtype)
    result[...] = array
    return result
