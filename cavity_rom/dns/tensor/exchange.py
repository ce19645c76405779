"""Between slabs, which hold some classes, and bands, which hold some rows of all classes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array
from cavity_rom.core.parallel import Comm
from cavity_rom.core.shared_memory import SharedBytes, shared_bytes
from cavity_rom.dns.tensor import memory
from cavity_rom.dns.tensor.slabs import Part, Slabs

_Transfer = Callable[[], list[tuple[Array, Array]]]
"""Waits for the other ranks. It pairs parts of this rank's field with what they hold of them."""


class Exchange:
    """The folded `velocity` and `load`, of which a rank uses its slab and its band.

    Ranks on one machine read each other's fields, which takes a third as long as messages. A rank
    overwrites neither field before the next transfer, so none waits for the others to have read.
    """

    def __init__(
        self, slabs: Slabs, bands: list[range], shape: tuple[int, ...], dtype: DTypeLike
    ) -> None:
        comm = slabs.comm

        def overlap(slab_rank: int, band_rank: int) -> Part:
            classes, components, rows = slabs.part(shape[2], slab_rank)
            band = bands[band_rank] if slab_rank != band_rank else range(0)
            shared = slice(max(rows.start, band.start), min(rows.stop, band.stop))
            return classes, components, shared

        of_slab = [overlap(comm.rank, peer) for peer in range(comm.size)]
        of_band = [overlap(peer, comm.rank) for peer in range(comm.size)]
        size = memory.padded_bytes(shape, dtype)
        shared = shared_bytes(comm, 2 * size, purpose=(shape, np.dtype(dtype)))
        if shared is None:
            self.velocity = memory.zeros(shape, dtype)
            self.load = memory.zeros(shape, dtype)
            self._spread = _by_messages(comm, self.velocity, of_slab, of_band)
            self._collect = _by_messages(comm, self.load, of_band, of_slab)
        else:
            flat = [
                each.view(dtype).reshape(2, -1)[:, : math.prod(shape)] for each in shared.of_ranks
            ]
            velocities, loads = ([both[k].reshape(shape) for both in flat] for k in range(2))
            self.velocity = velocities[comm.rank]
            self.load = loads[comm.rank]
            self._spread = _in_place(shared, velocities, of_band)
            self._collect = _in_place(shared, loads, of_slab)

    def spread_velocity(self) -> None:
        """Complete this rank's band of the velocity from the others' slabs."""
        for part, theirs in self._spread():
            part[...] = theirs

    def collect_load(self) -> None:
        """Add to this rank's slab of the load what the others' bands hold of it."""
        for part, theirs in self._collect():
            part += theirs


def _in_place(shared: SharedBytes, fields: list[Array], wanted: list[Part]) -> _Transfer:
    """Return the transfer of a part of each rank's field, through memory that they share."""
    ours = fields[shared.comm.rank]
    pairs = zip(fields, wanted, strict=True)
    pieces = [(ours[part], theirs[part]) for theirs, part in pairs if theirs[part].size]

    def transfer() -> list[tuple[Array, Array]]:
        shared.synchronize()
        return pieces

    return transfer


def _by_messages(comm: Comm, field: Array, offered: list[Part], wanted: list[Part]) -> _Transfer:
    """Return the transfer of a part of the field to each rank, and of one from each."""
    sent, received = _Buffer(field, offered), _Buffer(field, wanted)

    def transfer() -> list[tuple[Array, Array]]:
        for part, piece in sent.pieces:
            piece[...] = part
        if comm.size > 1:
            comm.Alltoallv(sent.message, received.message)
        return received.pieces

    return transfer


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
