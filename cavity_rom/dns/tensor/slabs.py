"""Who holds what under MPI, and the exchanges between the ranks.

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


class Exchange:
    """Between slabs, which hold some classes, and bands, which hold some rows of all classes.

    `velocity` and `load` have the size of a whole field, of which a rank uses its slab and band.
    """

    def __init__(self, slabs: Slabs, bands: list[range], velocity: Array, load: Array) -> None:
        comm = slabs.comm

        def overlap(slab_rank: int, band_rank: int) -> Part:
            classes, components, rows = slabs.part(velocity.shape[2], slab_rank)
            band = bands[band_rank] if slab_rank != band_rank else range(0)
            shared = slice(max(rows.start, band.start), min(rows.stop, band.stop))
            return classes, components, shared

        of_slab = [overlap(comm.rank, peer) for peer in range(comm.size)]
        of_band = [overlap(peer, comm.rank) for peer in range(comm.size)]
        self._comm = comm
        self._velocity = (_Buffer(velocity, of_slab), _Buffer(velocity, of_band))
        self._load = (_Buffer(load, of_band), _Buffer(load, of_slab))

    def spread_velocity(self) -> None:
        """Complete this rank's band of the velocity from the others' slabs."""
        for part, received in self._swap(*self._velocity):
            part[...] = received

    def collect_load(self) -> None:
        """Add to this rank's slab of the load what the others' bands hold of it."""
        for part, received in self._swap(*self._load):
            part += received

    def _swap(self, sent: "_Buffer", received: "_Buffer") -> list[tuple[Array, Array]]:
        for part, piece in sent.pieces:
            piece[...] = part
        if self._comm.size > 1:
            self._comm.Alltoallv(sent.message, received.message)
        return received.pieces


class _Buffer:
    """One message with a piece for each rank. `pieces` pairs each with its part of the field."""

    def __init__(self, field: Array, parts: list[Part]) -> None:
        counts = [field[part].size for part in parts]
        buffer = np.empty(sum(counts), field.dtype)
        self.message = [buffer, counts]
        self.pieces = [
            (field[part], piece.reshape(field[part].shape))
            for part, piece in zip(parts, np.split(buffer, np.cumsum(counts)[:-1]), strict=True)
            if piece.size
        ]
