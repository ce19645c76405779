"""Reading snapshots onto the ranks, a few at a time, so that they need not fit in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import CavityRomError, InputError
from cavity_rom.core.signals import check_stop
from cavity_rom.fem.space import Space

READ_BYTES = 2**23
"""The size of the whole snapshots that a rank reads at once."""


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Stored fields, each less a combination of some others, such as the lifting functions.

    Attributes:
        read: `read(start, stop)` gives whole fields, (sample, node) or (sample, node, component).
        centres: The others, local, (node, component, centre).
        weights: Of each centre in each snapshot, (sample, centre).
    """

    space: Space
    read: Callable[[int, int], Array]
    centres: Array
    weights: Array

    @property
    def count(self) -> int:
        """K, the number of snapshots."""
        return len(self.weights)

    @property
    def components(self) -> int:
        """The number of values at a node."""
        return self.centres.shape[1]

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[slice, Array]]:
        """Yield some places among the snapshots, and their rows that this rank owns.

        A block is (sample, owned node, component). Each rank reads its share of a block's samples
        whole, and hands the others their rows.
        """
        space = self.space
        stop = self.count if stop is None else stop
        budget = min(READ_BYTES, -space.domain.max(-float(limits.free_memory())) / 20)
        each = max(1, int(budget) // (8 * self.components * len(space.grid.nodes)))
        centres = np.moveaxis(self.centres[: space.velocity.owned], 2, 0).copy()
        for first in range(start, stop, each * space.comm.size):
            if space.comm.size == 1:
                check_stop()
            place = slice(first, min(first + each * space.comm.size, stop))
            cuts = np.minimum(first + each * np.arange(space.comm.size + 1), place.stop)
            block = self._exchange(self._read_share(cuts), np.diff(cuts))
            block -= np.tensordot(self.weights[place], centres, axes=1)
            yield place, block

    def _read_share(self, cuts: Indices) -> Array:
        """Read this rank's samples. If any rank cannot, every rank raises."""
        comm = self.space.comm
        start, stop = cuts[comm.rank : comm.rank + 2].tolist()
        shape = (stop - start, len(self.space.grid.nodes), self.components)
        whole, failure = np.empty(shape), None
        try:
            if stop > start:
                whole = self.read(start, stop).reshape(shape)
            sums = whole.sum(axis=(1, 2))
            if not np.isfinite(sums).all():
                bad = start + np.isfinite(sums).argmin()
                raise InputError(f"Snapshot {bad} is not finite. Leave it out.")
        except CavityRomError as error:
            failure = error
        for reported in filter(None, comm.allgather(failure)):
            raise reported
        return whole

    def _exchange(self, whole: Array, samples: Indices) -> Array:
        """Trade this rank's whole samples for its rows of every rank's samples."""
        parts = [np.take(whole, rows, axis=1) for rows in self._owned_rows]
        if self.space.comm.size == 1:
            return parts[0]
        block = np.empty((samples.sum(), self.space.velocity.owned, self.components))
        sent = np.concatenate([part.ravel() for part in parts])
        counts = samples * self.space.velocity.owned * self.components
        self.space.comm.Alltoallv([sent, [part.size for part in parts]], [block, counts])
        return block

    @cached_property
    def _owned_rows(self) -> list[Indices]:
        nodes = self.space.velocity
        return self.space.comm.allgather(nodes.numbers[: nodes.owned])


def with_ghosts(space: Space, block: Array) -> Array:
    """Return a block, (field, owned node, component), as local fields, (node, component, field)."""
    fields = np.empty((space.velocity.count, block.shape[2], len(block)))
    fields[: space.velocity.owned] = np.moveaxis(block, 0, 2)
    space.velocity.update_ghosts(fields)
    return fields
