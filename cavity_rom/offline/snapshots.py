"""Snapshots as PETSc matrices, a block at a time, so that they need not fit in memory together.

In this module a *block* holds local velocities as (field, component, local node). PETSc sees the
same memory as a dense matrix with a column for each field.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.fem.solver import petsc_dense, petsc_sparse
from cavity_rom.fem.space import Space

Snapshots = Callable[[int, int], Array]
"""`snapshots(start, stop)`: whole velocities with the lift, (stop − start, node, component)."""

READ_BYTES = 2**25
"""The size of the whole snapshots that are read together."""


class InnerProduct:
    """The L² or H¹ product of blocks. Every method but `block` and `weigh` is collective."""

    def __init__(self, space: Space, name: str) -> None:
        self.space = space
        self._gram = petsc_sparse(space.patch.gram(name))

    def block(self, fields: Array) -> Array:
        """This rank's block of whole velocities, (field, node, component)."""
        return np.take(fields.transpose(0, 2, 1), self.space.local, axis=2)

    def weigh(self, block: Array) -> Array:
        """The block of loads (z, ·)."""
        product = self._gram.matMult(petsc_dense(block.reshape(-1, block.shape[2]).T))
        return product.getDenseArray().T.reshape(block.shape).copy()

    def pair(self, block: Array, weighed: Array) -> Array:
        """The products of a block's fields with those of a weighed block, (field, field)."""
        left, right = (petsc_dense(part.reshape(len(part), -1).T) for part in (block, weighed))
        product = left.transposeMatMult(right)
        return self.space.sum(product.getDenseArray().copy())

    def deflate(self, block: Array, modes: Array, weighed: Array) -> Array:
        """The block less its projection on orthonormal `modes`, which are `weighed` too."""
        return block - np.tensordot(self.pair(block, weighed), modes, axes=1)


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """Snapshots less the lift, and less their projection on orthonormal modes, if any."""

    product: InnerProduct
    snapshots: Snapshots
    count: int
    lift: Array  # (node, component)
    against: Array | None = None  # a block

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[slice, Array]]:
        """Each block in turn, with its place among the snapshots. Collective."""
        stop = self.count if stop is None else stop
        size = max(1, READ_BYTES // self.lift.nbytes)
        lift = self.product.block(self.lift[None])
        weighed = None if self.against is None else self.product.weigh(self.against)
        for first in range(start, stop, size):
            place = slice(first, min(first + size, stop))
            whole = self.snapshots(place.start, place.stop)
            if not (finite := np.isfinite(whole).all(axis=(1, 2))).all():
                raise InputError(f"Snapshot {first + finite.argmin()} is not finite. Leave it out.")
            block = self.product.block(whole) - lift
            if self.against is not None and weighed is not None:
                block = self.product.deflate(block, self.against, weighed)
            yield place, block

    def along(self, modes: Array) -> Array:
        """The products with a block of modes, (snapshot, mode)."""
        weighed = self.product.weigh(modes)
        return np.concatenate([self.product.pair(block, weighed) for _, block in self.blocks()])

    def combine(self, weights: Array) -> Array:
        """The block of the sums with these weights, (snapshot, field)."""
        total = np.zeros((weights.shape[1], 2, len(self.product.space.local)))
        for place, block in self.blocks():
            total += np.tensordot(weights[place].T, block, axes=1)
        return total
