"""The first stage of condensation: the unknowns inside each cell."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.cellwise import CellMatrices, batches
from cavity_rom.fem.direct.fronts import Fronts, Store, condense
from cavity_rom.fem.unknowns import Helmholtz, Unknowns


@dataclass(frozen=True, eq=False)
class Skeleton:
    """The equations that are left for the unknowns on the cells' facets."""

    unknowns: Indices  # (cell, place): where they are in a local vector
    matrices: CellMatrices

    def coupling(self, fixed: np.ndarray) -> tuple[Indices, csr_matrix]:
        """Return the free unknowns that touch fixed ones, and this rank's share of that block."""
        is_fixed = fixed[self.unknowns]
        near = np.flatnonzero(is_fixed.any(axis=1))
        total = csr_matrix((len(fixed),) * 2)
        for part in batches(len(near), is_fixed.shape[1] ** 2):
            cells = near[part]
            cell, row, column = np.nonzero(~is_fixed[cells, :, None] & is_fixed[cells, None, :])
            values = self.matrices.distinct[self.matrices.kinds[cells][cell], row, column]
            places = self.unknowns[cells]
            total += csr_matrix((values, (places[cell, row], places[cell, column])), total.shape)
        rows = np.flatnonzero(np.diff(total.indptr))
        return rows, total[rows][:, fixed]


def condense_cells(unknowns: Unknowns, operator: Helmholtz) -> tuple[Fronts, Skeleton]:
    """Return the fronts of this rank's cells, and what they leave. Congruent cells share theirs."""
    places, interior = _cell_unknowns(unknowns)
    order = np.argsort(~interior, kind="stable")
    block = operator.cell_matrices(unknowns.space)
    count, inner, border = len(block.distinct), int(interior.sum()), int((~interior).sum())
    symmetric = operator.wind is None
    reduced = np.empty((count, border, border))
    store = Store(count * inner * (inner + border * (1 if symmetric else 2)))
    starts = np.empty((count, 3), dtype=np.int64)
    examples = np.unique(block.kinds, return_index=True)[1]
    for part in batches(count, 8 * len(interior) ** 2):
        matrices = block.distinct[part]
        if unknowns.has_pressure:
            divergence = unknowns.space.divergence
            matrices = _saddle_point(
                matrices, divergence.distinct[divergence.kinds[examples[part]]]
            )
        matrices = np.take(np.take(matrices, order, axis=1), order, axis=2)
        factors, reduced[part] = condense(matrices, inner, symmetric=symmetric)
        starts[part] = store.put(factors)
    skeleton = Skeleton(np.compress(~interior, places, axis=1), CellMatrices(reduced, block.kinds))
    # Cells of a kind follow one another, so that their factors are read from memory once.
    cells = np.argsort(block.kinds, kind="stable") if inner else np.arange(0)
    shapes = np.tile([inner, border], (len(cells), 1))
    fronts = Fronts(store, starts[block.kinds[cells]], shapes, places[cells][:, order].ravel())
    return fronts, skeleton


def _cell_unknowns(unknowns: Unknowns) -> tuple[Indices, np.ndarray]:
    """Return each cell's places in a local vector, and which of a cell's are inside it."""
    space = unknowns.space
    if not unknowns.has_pressure:
        return space.velocity.of_cells, space.velocity.element.interior
    places = np.hstack([space.velocity_unknowns(), unknowns.fixed.size + space.pressure.of_cells])
    interior = np.repeat(space.velocity.element.interior, space.mesh.dimension)
    return places, np.concatenate([interior, space.pressure.element.interior])


def _saddle_point(block: Array, divergence: Array) -> Array:
    """Return the cells' Stokes matrices, from the block of one component and the divergence."""
    count, pressures, velocities = divergence.shape
    axes = velocities // block.shape[1]
    matrices = np.zeros((count, velocities + pressures, velocities + pressures))
    for axis in range(axes):
        matrices[:, axis:velocities:axes, axis:velocities:axes] = block
    matrices[:, velocities:, :velocities] = -divergence
    matrices[:, :velocities, velocities:] = -divergence.transpose(0, 2, 1)
    return matrices
