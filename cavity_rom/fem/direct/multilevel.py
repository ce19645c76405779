"""The second stage of condensation: the unknowns inside ever larger patches of a rank's cells.

It is the lower part of a multifrontal factorisation. MUMPS could do it too, but its solves crawl
through small fronts, and these need no messages between the ranks.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.direct.cells import Skeleton
from cavity_rom.fem.direct.fronts import Factors, Fronts, Store, condense
from cavity_rom.fem.direct.kernels import add_block
from cavity_rom.fem.unknowns import Unknowns

_LARGEST_FRONT = 2000  # MUMPS factorises a larger one sooner, and can share it among the ranks
_STORED_NUMBERS = 2**22  # so large an array goes back to the system when it is freed

_GROWTH = 1e4
"""A patch whose border grows so many times as stiff has a pressure that its own velocities hardly
feel, as in a corner's lone triangle. Its unknowns wait for a larger patch."""


@dataclass(frozen=True, eq=False)
class Block:
    """A dense part of the matrix."""

    unknowns: Indices
    matrix: Array


@dataclass(frozen=True, eq=False)
class Remainder:
    """The equations that condensation leaves."""

    cells: Indices  # those that are in no patch, and keep the skeleton's matrices
    patches: list[Block]


def condense_patches(
    unknowns: Unknowns, skeleton: Skeleton, fixed: np.ndarray, *, symmetric: bool
) -> tuple[list[Fronts], Remainder]:
    """Return the patches' fronts in the order of elimination, and what they leave. Collective.

    In 3-D there are none: a patch's border is so large that MUMPS would be left more, not less.
    """
    space = unknowns.space
    if space.mesh.dimension > 2:
        return [], Remainder(np.arange(len(space.domain.cells)), [])
    patches = space.patches
    condenser = _Condenser(unknowns, skeleton, fixed, patches.order, symmetric)
    fronts = (condenser.condense(*stretch) for stretch in patches.stretches)
    return list(_packed(filter(None, fronts))), condenser.remainder()


class _Condenser:
    """Holds the blocks that are still to be condensed. Its cells are counted along `order`."""

    def __init__(
        self,
        unknowns: Unknowns,
        skeleton: Skeleton,
        fixed: np.ndarray,
        order: Indices,
        symmetric: bool,
    ) -> None:
        self._skeleton = skeleton
        self._is_free = ~fixed
        self._field_size = unknowns.fixed.size
        self._order = order
        self._symmetric = symmetric
        self._in_no_patch = np.ones(len(order), dtype=bool)
        self._patches: list[tuple[int, Block]] = []  # with their first cells, ascending
        self._places = np.full(unknowns.size, -1)  # of the free unknowns, in the front at hand
        # A patch encloses an unknown if it has its first and last cells, and no other rank has it.
        counted = np.argsort(order)[:, None]
        self._first = np.full(unknowns.size, len(order))
        self._last = np.zeros(unknowns.size, dtype=np.int64)
        np.minimum.at(self._first, skeleton.unknowns, counted)
        np.maximum.at(self._last, skeleton.unknowns, counted)
        self._first[unknowns.shared()] = -1

    def condense(self, start: int, stop: int) -> tuple[Indices, Factors] | None:
        """Return the front of the patch with these cells, or None if it is better left alone."""
        kept = len(self._patches)
        while kept and self._patches[kept - 1][0] >= start:
            kept -= 1
        blocks = [block for _, block in self._patches[kept:]] + self._cell_blocks(start, stop)
        present = np.unique(np.concatenate([block.unknowns for block in blocks]))
        present = present[self._is_free[present]]
        is_inner = (self._first[present] >= start) & (self._last[present] < stop)
        inner, border = present[is_inner], present[~is_inner]
        if len(present) > _LARGEST_FRONT or len(inner) == 0 or len(border) == 0:
            return None
        front = np.concatenate([inner, border])
        matrix = self._assemble(front, blocks)
        try:
            factors, reduced = condense(matrix, len(inner), symmetric=self._symmetric)
        except np.linalg.LinAlgError:
            return None
        is_calm = np.abs(reduced.diagonal()) <= _GROWTH * np.abs(matrix.diagonal()[len(inner) :])
        if not is_calm[border < self._field_size].all():
            return None
        self._patches[kept:] = [(start, Block(border, reduced))]
        self._in_no_patch[start:stop] = False
        return front, factors

    def remainder(self) -> Remainder:
        """Return what is left."""
        return Remainder(self._order[self._in_no_patch], [block for _, block in self._patches])

    def _cell_blocks(self, start: int, stop: int) -> list[Block]:
        unknowns, matrices = self._skeleton.unknowns, self._skeleton.matrices
        cells = self._order[start:stop][self._in_no_patch[start:stop]]
        return [Block(unknowns[cell], matrices.distinct[matrices.kinds[cell]]) for cell in cells]

    def _assemble(self, front: Indices, blocks: list[Block]) -> Array:
        self._places[front] = np.arange(len(front))
        matrix = np.zeros((len(front), len(front)))
        for block in blocks:
            add_block(matrix, self._places[block.unknowns], block.matrix)
        return matrix


def _packed(fronts: Iterator[tuple[Indices, Factors]]) -> Iterator[Fronts]:
    """Store the fronts as they come: many small arrays would leave the heap in fragments."""
    waiting = next(fronts, None)
    while waiting:
        store = Store(max(_STORED_NUMBERS, waiting[1].size))
        starts, shapes, unknowns = [], [], []
        while waiting and waiting[1].size <= store.free:
            places, factors = waiting
            starts.append(store.put(factors))
            shapes.append(factors.extension.shape)
            unknowns.append(places)
            waiting = next(fronts, None)
        yield Fronts(store, np.vstack(starts), np.array(shapes), np.concatenate(unknowns))
