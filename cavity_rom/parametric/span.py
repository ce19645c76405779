"""The space that several models' modes span, with coordinates that are orthonormal in L²."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array
from cavity_rom.online.reduced_model import ReducedModel

_DEPENDENT = 1e-10  # of the largest eigenvalue of the modes' Gramian


class Span:
    """The coordinates are the velocity's, then the temperature's if there is heat.

    Attributes:
        blocks: The coordinates of each of those fields.
        modes: For each model, the coordinates of its modes, (mode, coordinate).
    """

    def __init__(self, models: Sequence[ReducedModel], mass: csr_matrix) -> None:
        """`mass` is the grid's scalar mass matrix."""
        self._stacks: list[Array] = []
        self._frames: list[Array] = []  # each (coordinate, stacked mode)
        by_field = []
        for modes in zip(*map(_modes_by_field, models), strict=True):
            stack = np.concatenate(modes)
            gramian = gramian_of(stack, mass)
            frame = _orthonormal_frame(gramian)
            self._stacks.append(stack)
            self._frames.append(frame)
            by_field.append(np.split(gramian @ frame.T, np.cumsum([len(m) for m in modes])[:-1]))
        self.modes: list[Array] = [block_diag(*parts) for parts in zip(*by_field, strict=True)]
        ends = np.cumsum([0, *map(len, self._frames)])
        self.blocks = [slice(start, stop) for start, stop in pairwise(ends)]

    def fields(self, coordinates: Array) -> list[Array]:
        """Return the velocity, and the temperature if any, for a row of coordinates or several."""
        return [
            np.tensordot(coordinates[..., block] @ frame, stack, axes=1)
            for block, frame, stack in zip(self.blocks, self._frames, self._stacks, strict=True)
        ]

    def principal_directions(self, rows: Array, count: int) -> Array:
        """Return the first `count` POD modes of `rows` for each field, (mode, coordinate)."""
        count = min(count, *(block.stop - block.start for block in self.blocks))
        # The triangular factor has the rows' right singular vectors, and a full set costs little.
        factors = [np.linalg.qr(rows[:, block], mode="r") for block in self.blocks]
        return block_diag(*(np.linalg.svd(factor)[2][:count] for factor in factors))


def gramian_of(fields: Array, matrix: csr_matrix) -> Array:
    """Return the products of scalar or vector `fields`, in the inner product of `matrix`."""
    applied = np.array([matrix @ field for field in fields])
    return fields.reshape(len(fields), -1) @ applied.reshape(len(fields), -1).T


def _modes_by_field(model: ReducedModel) -> list[Array]:
    velocity = model.basis[model.operators.prescribed :]
    if model.temperature_basis is None:
        return [velocity]
    return [velocity, model.temperature_basis[1:]]


def _orthonormal_frame(gramian: Array) -> Array:
    """Return the rows T with T G Tᵀ = I that span all but round-off."""
    norms = np.sqrt(np.diag(gramian))
    values, vectors = np.linalg.eigh(gramian / np.outer(norms, norms))
    kept = values > _DEPENDENT * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T / norms
