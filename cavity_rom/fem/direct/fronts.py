"""Static condensation: taking the inner unknowns out of a dense block of the equations.

With i the inner unknowns of a cell or a patch, and s those on its border, the block's

    E = K_ii⁻¹,    X = −E K_is,    L = −K_si E

leave K_ss + K_si X as the border's matrix, and add L f_i to its load. Once the border is solved,
x_i = E f_i + X x_s. Such a block is a *front*. If K is symmetric, L is Xᵀ.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from cavity_rom.core.arrays import Array, Indices, aligned_zeros
from cavity_rom.fem.direct import kernels


@dataclass(frozen=True, eq=False)
class Factors:
    """Eᵀ, X and Lᵀ, for one front or a stack of them. Each has a row for each inner unknown."""

    inverse: Array
    extension: Array
    lowering: Array | None  # None if it is the extension

    @property
    def size(self) -> int:
        """How many numbers they hold."""
        return self.inverse.size + self.extension.size * (1 if self.lowering is None else 2)


def condense(matrix: Array, inner: int, *, symmetric: bool) -> tuple[Factors, Array]:
    """Return the factors and the border's matrix of a block, or of a stack of blocks.

    The `inner` unknowns come first. NumPy raises LinAlgError if their block is singular.
    """
    inverse = np.linalg.inv(matrix[..., :inner, :inner])
    extension = -inverse @ matrix[..., :inner, inner:]
    reduced = matrix[..., inner:, :inner] @ extension
    reduced += matrix[..., inner:, inner:]
    lowering = None if symmetric else (matrix[..., inner:, :inner] @ -inverse).swapaxes(-1, -2)
    return Factors(inverse.swapaxes(-1, -2), extension, lowering), reduced


class Store:
    """Room for the factors of many fronts, end to end. What is never filled takes no memory."""

    def __init__(self, size: int) -> None:
        self.numbers = np.zeros(size + kernels.LANES)
        self.free = size

    def put(self, factors: Factors) -> Indices:
        """Copy factors in. Return where each front's three matrices start, (front, 3)."""
        inverse, extension = self._put(factors.inverse), self._put(factors.extension)
        lowering = extension if factors.lowering is None else self._put(factors.lowering)
        return np.column_stack([inverse, extension, lowering])

    def _put(self, matrices: Array) -> Indices:
        start = len(self.numbers) - kernels.LANES - self.free
        self.free -= matrices.size
        self.numbers[start : start + matrices.size].reshape(matrices.shape)[...] = matrices
        return start + prod(matrices.shape[-2:]) * np.arange(prod(matrices.shape[:-2]))


class Fronts:
    """Fronts in the order of their elimination, packed for the compiled loops.

    Args:
        store: Their factors.
        starts: What the store returned for each, (front, 3).
        shapes: How many of each one's unknowns are inner, and how many on its border, (front, 2).
        unknowns: Their places in a local vector, front after front, the inner ones first.
    """

    def __init__(self, store: Store, starts: Indices, shapes: Indices, unknowns: Indices) -> None:
        sizes = shapes.sum(axis=1)
        layout = np.column_stack([np.cumsum(sizes) - sizes, shapes, starts])
        self._packed = (np.ascontiguousarray(layout), unknowns.astype(np.uint32), store.numbers)
        vectors = int(sizes.max(initial=0)) // kernels.LANES + 2
        self._room = aligned_zeros(3, vectors * kernels.LANES)

    def lower(self, loads: Array) -> None:
        """In loads, (unknown, column), pass the inner ones to the borders, and leave E f there."""
        if loads.shape[1] == 1:
            kernels.lower(*self._packed, loads.ravel(), self._room)
        else:
            kernels.lower_many(*self._packed, loads)

    def recover(self, solutions: Array) -> None:
        """Complete the inner values that `lower` left, once the borders have theirs."""
        if solutions.shape[1] == 1:
            kernels.recover(*self._packed, solutions.ravel(), self._room)
        else:
            kernels.recover_many(*self._packed, solutions)
