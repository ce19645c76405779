"""The two kinds of array that cross the layers, and memory for the compiled kernels."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

CACHE_LINE = 64


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + CACHE_LINE // 8)
    skipped = -memory.ctypes.data % CACHE_LINE // 8
    return memory[skipped : skipped + size].reshape(shape)


def aligned(array: Array) -> Array:
    """A contiguous copy that starts on a cache line."""
    copy = aligned_zeros(*array.shape)
    copy[...] = array
    return copy
