"""Who holds what under MPI, and the exchanges between the ranks.

A field in modes is (class, component, row, column); rows run along y. The four classes are the
parities in y and x of the pressure, and the linear part of a step never mixes them. So the ranks
first share out the classes, which costs no messages, and then cut each class into slabs of rows.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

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
        """What `rank`, by default this one, holds of an array with `rows` rows."""
        group, slab = divmod(self.comm.rank if rank is None else rank, self.count)
        classes, rows = CLASSES // self._groups, rows // self.count
        return (
            slice(group * classes, (group + 1) * classes),
            slice(None),
            slice(slab * rows, (slab + 1) * rows),
        )

    def mine(self, whole: Array) -> Array:
        """This rank's part of a whole array, as a copy."""
        return whole[self.part(whole.shape[2])].copy()

    def whole(self, mine: Array) -> Array:
        """The whole array of which each rank gives its part."""
        _, components, rows, columns = mine.shape
        whole = np.zeros((CLASSES, components, rows * self.count, columns))
        whole[self.part(rows * self.count)] = mine
        return self.total(whole)

    def total(self, share: Array | float) -> Array:
        """The sum over the ranks."""
        share = np.array(share, dtype=float, order="C")
        total = np.empty_like(share)
        self.comm.Allreduce(share, total)
        return total


class Exchange:
    """Between slabs, which hold some classes, and bands, which hold some rows of all classes."""

    def __init__(self, slabs: Slabs, bands: list[range], size: int, dtype: DTypeLike) -> None:
        self._comm = comm = slabs.comm

        def overlap(slab_rank: int, band_rank: int) -> Part:
            classes, components, rows = slabs.part(size, slab_rank)
            band = bands[band_rank] if slab_rank != band_rank else range(0)
            return (
                classes,
                components,
                slice(max(rows.start, band.start), min(rows.stop, band.stop)),
            )

        self._slab_side = _Parcels(
            [overlap(comm.rank, peer) for peer in range(comm.size)], size, dtype
        )
        self._band_side = _Parcels(
            [overlap(peer, comm.rank) for peer in range(comm.size)], size, dtype
        )

    def spread(self, field: Array) -> None:
        """Complete this rank's band of a whole-sized `field` from the others' slabs."""
        for part, parcel in self._swap(field, self._slab_side, self._band_side):
            field[part] = parcel

    def collect(self, field: Array) -> None:
        """Add to this rank's slab of a whole-sized `field` what the others' bands hold of it."""
        for part, parcel in self._swap(field, self._band_side, self._slab_side):
            field[part] += parcel

    def _swap(self, field: Array, out: "_Parcels", back: "_Parcels") -> list[tuple[Part, Array]]:
        for part, parcel in out.parcels:
            parcel[:] = field[part]
        if self._comm.size > 1:
            self._comm.Alltoallv(out.message, back.message)
        return back.parcels


class _Parcels:
    """One buffer that holds a part of a field for each rank."""

    def __init__(self, parts: list[Part], size: int, dtype: DTypeLike) -> None:
        template = np.broadcast_to(0.0, (CLASSES, 2, size, size))
        counts = [template[part].size for part in parts]
        buffer = np.empty(sum(counts), dtype)
        self.message = [buffer, counts]
        self.parcels = [
            (part, piece.reshape(template[part].shape))
            for part, piece in zip(parts, np.split(buffer, np.cumsum(counts)[:-1]), strict=True)
            if piece.size
        ]
