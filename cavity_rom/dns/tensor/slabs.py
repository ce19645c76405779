"""Who holds what under MPI.

A field in modes is (class, component, row, column); rows run along y. The four classes are the
parities in y and x of the pressure, and the linear part of a step never mixes them. So the ranks
first share out the classes, which costs no messages, and then cut each class into slabs of rows.
"""

import math

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.parallel import Comm

CLASSES = 4
Part = tuple[slice, slice, slice]  # of (class, component, row)


class Slabs:
    """The share of each rank."""

    def __init__(self, comm: Comm) -> None:
        self.comm = comm
        self._groups = math.gcd(comm.size, CLASSES)
        self.count = comm.size // self._groups
        self.group = comm.Split(comm.rank // self.count) if 1 < self.count < comm.size else comm
        self.classes = self.part(0)[0]

    def part(self, rows: int, rank: int | None = None) -> Part:
        """Return what `rank`, by default this one, holds of an array with `rows` rows."""
        group, slab = divmod(self.comm.rank if rank is None else rank, self.count)
        classes = CLASSES // self._groups
        rows //= self.count
        return (
            slice(group * classes, (group + 1) * classes),
            slice(None),
            slice(slab * rows, (slab + 1) * rows),
        )

    def mine(self, whole: Array) -> Array:
        """Return this rank's part of a whole array, as a copy."""
        return whole[self.part(whole.shape[2])].copy()

    def whole(self, mine: Array) -> Array:
        """Return the whole array of which each rank gives its part."""
        _, components, rows, columns = mine.shape
        whole = np.zeros((CLASSES, components, rows * self.count, columns))
        whole[self.part(rows * self.count)] = mine
        return self.total(whole)

    def total(self, share: Array | float) -> Array:
        """Return the sum over the ranks."""
        share = np.array(share, dtype=float, order="C")
        total = np.empty_like(share)
        self.comm.Allreduce(share, total)
        return total
