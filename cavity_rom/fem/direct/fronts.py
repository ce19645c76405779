"""Static condensation: taking the inner unknowns out of a dense block of the equations.

With i the inner unknowns of a cell or a patch, and s those on its border, the block's

    E = K_ii⁻¹,    X = −E K_is,    L = −K_si E

leave K_ss + K_si X as the border's matrix, and add L f_i to its load. Once the border is solved,
x_i = E f_i + X x_s. Such a block is a *front*. If K is symmetric, L is Xᵀ.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices, aligned_zeros
from cavity_rom.fem.direct import kernels


@dataclass(frozen=True, eq=False)
class Factors:
    """Eᵀ, X and Lᵀ, for one front or a stack of them. Each has a row for each inner unknown."""

    inverse: Array
    extension: Array
    lowering: Array | None  # None if it is the extension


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


class Fronts:
    """Fronts in the order of their elimination, packed for the compiled loops.

    Args:
        layout: For each front, where its unknowns start; how many are inner, and how many are on
            its border; and where its square matrix starts, and its two oblong ones.
        unknowns: Each front's places in a local vector, the inner ones first.
        factors: The matrices of all the fronts, end to end.
    """

    def __init__(self, layout: Indices, unknowns: Indices, factors: Factors) -> None:
        self._places = (np.ascontiguousarray(layout), unknowns.ravel().astype(np.uint32))
        self._inverses = _padded(factors.inverse)
        self._extensions = _padded(factors.extension)
        self._lowerings = (
            self._extensions if factors.lowering is None else _padded(factors.lowering)
        )
        vectors = int(layout[:, 1:3].max(initial=0)) // kernels.LANES + 2
        self._room = aligned_zeros(3, vectors * kernels.LANES)

    @classmethod
    def of_cells(cls, unknowns: Indices, kinds: Indices, factors: Factors) -> "Fronts":
        """Pack the cells, given their unknowns, (cell, place), and the factors of each kind.

        Cells of a kind follow one another, so that their matrices are read from memory once.
        """
        _, inner, border = factors.extension.shape
        cells = np.argsort(kinds, kind="stable") if inner else kinds[:0]
        layout = np.empty((len(cells), 5), dtype=np.int64)
        layout[:, 0] = np.arange(len(cells)) * (inner + border)
        layout[:, 1:3] = inner, border
        layout[:, 3:] = np.outer(kinds[cells], [inner * inner, inner * border])
        return cls(layout, unknowns[cells], factors)

    @classmethod
    def of_patches(cls, patches: Sequence[tuple[Indices, Factors]]) -> "Fronts":
        """Pack fronts of any sizes, given the unknowns and the factors of each."""
        unknowns, factors = zip(*patches, strict=True)
        inner, border = np.array([each.extension.shape for each in factors]).T
        lengths = np.array([inner + border, inner * inner, inner * border])
        first, square, oblong = np.cumsum(lengths, axis=1) - lengths
        lowerings = [each.lowering for each in factors if each.lowering is not None]
        joined = Factors(
            np.concatenate([each.inverse for each in factors], axis=None),
            np.concatenate([each.extension for each in factors], axis=None),
            np.concatenate(lowerings, axis=None) if lowerings else None,
        )
        layout = np.column_stack([first, inner, border, square, oblong])
        return cls(layout, np.concatenate(unknowns), joined)

    def lower(self, loads: Array) -> None:
        """In loads, (unknown, column), pass the inner ones to the borders, and leave E f there."""
        matrices = (self._inverses, self._lowerings)
        if loads.shape[1] == 1:
            kernels.lower(*self._places, *matrices, loads.ravel(), self._room)
        else:
            kernels.lower_many(*self._places, *matrices, loads)

    def recover(self, solutions: Array) -> None:
        """Complete the inner values that `lower` left, once the borders have theirs."""
        if solutions.shape[1] == 1:
            kernels.recover(*self._places, self._extensions, solutions.ravel(), self._room)
        else:
            kernels.recover_many(*self._places, self._extensions, solutions)


def _padded(matrices: Array) -> Array:
    return np.append(matrices, np.zeros(kernels.LANES))
