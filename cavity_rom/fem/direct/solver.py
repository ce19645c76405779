"""A direct solver: each rank condenses out what it can alone, and MUMPS factorises the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from petsc4py import PETSc

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.cellwise import CellMatrices, batches
from cavity_rom.fem.direct.cells import Skeleton, condense_cells
from cavity_rom.fem.direct.multilevel import Remainder, condense_patches
from cavity_rom.fem.ksp import Solver
from cavity_rom.fem.unknowns import Helmholtz, Unknowns

_MUMPS = {
    "ksp_type": "preonly",
    "pc_factor_mat_solver_type": "mumps",
    # No matching, and no pairing of unknowns: they add 60% to the factor of a Stokes problem.
    "mat_mumps_icntl_6": 0,
    "mat_mumps_icntl_12": 1,
    "mat_mumps_icntl_14": 100,  # per cent of spare room, for the pivots that a saddle point delays
}
# Orderings that are in every build of MUMPS, and make no random choices.
_MINIMUM_FILL = 2
_PORD = 4
_FEW_UNKNOWNS = 2000  # PORD ends the program on a graph that it cannot bisect, as patches leave

_FEW_LOADS = 4  # so many are solved one by one, which spares most users a compilation

_Blocks = tuple[Indices, CellMatrices]
"""Dense blocks of one size: their unknowns, (block, place), and their matrices."""


class Direct:
    """Solves by static condensation and a sparse factor. It is a `unknowns.Method`."""

    def __init__(self, unknowns: Unknowns, operator: Helmholtz, name: str) -> None:
        self._unknowns = unknowns
        symmetric = operator.wind is None
        cells, skeleton = condense_cells(unknowns, operator)
        fixed = _fixed(unknowns, skeleton.unknowns)
        patches, remainder = condense_patches(unknowns, skeleton, fixed, symmetric=symmetric)
        self._cells = cells
        self._patches = patches
        self._fixed = np.flatnonzero(fixed)
        self._near_fixed, self._lifting = skeleton.coupling(fixed)

        blocks = list(_blocks(skeleton, remainder))
        is_left = np.zeros(unknowns.size, dtype=bool)
        for places, _ in blocks:
            is_left[places] = True
        self._owned = np.flatnonzero(is_left & ~fixed & unknowns.owned())
        matrix = self._assemble(blocks)
        is_deep = unknowns.space.mesh.dimension > 2 and matrix.size[0] > _FEW_UNKNOWNS
        options = {
            "pc_type": "cholesky" if symmetric else "lu",
            "mat_mumps_icntl_7": _PORD if is_deep else _MINIMUM_FILL,
        }
        self._solver = Solver(matrix, name, _MUMPS | options)
        matrix.destroy()

    def solve(self, load: Array, given: Array | None, guess: Array | None) -> Array:
        """Return the local solution for a local load, both (unknown, column)."""
        if not 1 < load.shape[1] <= _FEW_LOADS:
            return self._solve(load, given)
        columns = [slice(k, k + 1) for k in range(load.shape[1])]
        return np.hstack(
            [self._solve(load[:, k], None if given is None else given[:, k]) for k in columns]
        )

    def close(self) -> None:
        """Free the factor."""
        self._solver.close()

    def _solve(self, load: Array, given: Array | None) -> Array:
        vector = np.array(load, order="C")  # it turns from the load into the solution
        self._cells.lower(vector)
        values = 0.0 if given is None else given[self._fixed]
        if given is not None:
            vector[self._near_fixed] -= self._lifting @ values
        for fronts in self._patches:
            fronts.lower(vector)
        self._unknowns.send_to_owners(vector)
        if vector.shape[1] == 1:
            vector[:, 0][self._owned] = self._solver.solve(vector[:, 0][self._owned])
        else:
            vector[self._owned] = self._solver.solve_many(vector[self._owned])
        self._unknowns.update_ghosts(vector)
        vector[self._fixed] = values
        for fronts in (*reversed(self._patches), self._cells):
            fronts.recover(vector)
        return vector

    def _assemble(self, blocks: list[_Blocks]) -> Any:
        """Return the distributed sum of the blocks. PETSc skips the rows numbered −1."""
        numbers = self._numbers()
        sizes = (len(self._owned), PETSc.DECIDE)
        matrix: Any = PETSc.Mat()
        matrix.createAIJ(
            (sizes, sizes),
            nnz=self._row_lengths(blocks),
            comm=self._unknowns.space.domain.petsc_comm,
        )
        for places, matrices in blocks:
            for part in batches(len(places), 8 * places.shape[1] ** 2):
                rows = numbers[places[part]]
                order = np.argsort(rows, axis=1)  # PETSc finds ascending columns far sooner
                rows = np.take_along_axis(rows, order, axis=1).astype(PETSc.IntType)
                kinds = matrices.kinds[part, None, None]
                values = matrices.distinct[kinds, order[:, :, None], order[:, None]]
                matrix.setValuesRCV(rows, rows, values.reshape(len(rows), -1), addv=True)
        matrix.assemble()
        return matrix

    def _row_lengths(self, blocks: list[_Blocks]) -> tuple[Indices, Indices]:
        """Return bounds on the entries of this rank's rows, in its own columns and in others'."""
        unknowns, owned = self._unknowns, self._unknowns.owned()
        lengths = np.zeros((unknowns.size, 2))
        for places, _ in blocks:
            is_owned, width = owned[places], places.shape[1]
            elsewhere = np.where(is_owned, np.sum(~is_owned, axis=1, keepdims=True), width)
            np.add.at(lengths[:, 0], places, width)
            np.add.at(lengths[:, 1], places, elsewhere)
        unknowns.send_to_owners(lengths)
        ours = len(self._owned)
        columns = [ours, unknowns.space.comm.allreduce(ours) - ours]
        own, other = np.minimum(lengths[self._owned], columns).T.astype(PETSc.IntType, order="C")
        return own, other

    def _numbers(self) -> Indices:
        """Return each local unknown's row in MUMPS's matrix, or −1 if it has none."""
        first = self._unknowns.space.comm.exscan(len(self._owned)) or 0
        numbers = np.full(self._unknowns.size, -1.0)
        numbers[self._owned] = first + np.arange(len(self._owned))
        self._unknowns.update_ghosts(numbers)
        return numbers.astype(np.int64)


def _blocks(skeleton: Skeleton, remainder: Remainder) -> Iterator[_Blocks]:
    """Yield the blocks whose sum is left for MUMPS."""
    cells, matrices = remainder.cells, skeleton.matrices
    yield skeleton.unknowns[cells], CellMatrices(matrices.distinct, matrices.kinds[cells])
    for patch in remainder.patches:
        yield patch.unknowns[None], CellMatrices(patch.matrix[None], np.zeros(1, dtype=np.int64))


def _fixed(unknowns: Unknowns, skeleton: Indices) -> np.ndarray:
    """Return which local unknowns are given. A closed flow's most central pressure is one."""
    fixed = np.zeros(unknowns.size, dtype=bool)
    field, pressure = unknowns.split(fixed)
    field[...] = unknowns.fixed
    if unknowns.is_closed:
        nodes = unknowns.space.pressure
        candidates = nodes.numbers[skeleton[skeleton >= field.size] - field.size]
        distances = np.abs(nodes.all_points - nodes.all_points.mean(axis=0)).sum(axis=1)
        nearest = candidates[np.argsort(distances[candidates])[:1]]
        pinned = min(unknowns.space.comm.allreduce(nearest.tolist()), key=distances.__getitem__)
        pressure[nodes.numbers == pinned] = True
    return fixed
