"""A direct solver: each cell's inner unknowns are condensed out, and MUMPS factorises the rest."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.cellwise import CellMatrices, CellOperator, batches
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
_FEW_UNKNOWNS = 2000  # PORD ends the program on a graph that it cannot bisect


class Direct:
    """Solves by static condensation and a sparse factor. It is a `unknowns.Method`.

    With i a cell's inner unknowns and s those on its facets, the skeleton, the cell contributes
    K_ss − K_si K_ii⁻¹ K_is to the matrix and −K_si K_ii⁻¹ f_i to the load. Afterwards
    x_i = K_ii⁻¹ (f_i − K_is x_s).
    """

    def __init__(self, unknowns: Unknowns, operator: Helmholtz, name: str) -> None:
        self._unknowns = unknowns
        places, interior = _cell_unknowns(unknowns)
        inner, skeleton = places[:, interior], places[:, ~interior]
        reduced, lowering, recovery = _condense(unknowns, operator, interior)
        self._inner = inner.ravel()
        self._lower = CellOperator(lowering, skeleton, inner, unknowns.size)
        self._recover = CellOperator(recovery, inner, np.hstack([inner, skeleton]), unknowns.size)

        fixed = _fixed(unknowns, skeleton)
        at_boundary = np.flatnonzero(fixed[skeleton].any(axis=1))
        outer = skeleton[at_boundary]
        self._at_boundary = CellOperator(reduced.on(at_boundary), outer, outer, unknowns.size)

        free = ~fixed
        free[self._inner] = False
        self._owned = np.flatnonzero(free & unknowns.owned())
        matrix = self._assemble(reduced, skeleton)
        is_deep = unknowns.space.mesh.dimension > 2 or unknowns.space.comm.size > 1
        ordering = _PORD if is_deep and matrix.size[0] > _FEW_UNKNOWNS else _MINIMUM_FILL
        kind = "cholesky" if operator.wind is None else "lu"
        self._solver = Solver(
            matrix, name, _MUMPS | {"pc_type": kind, "mat_mumps_icntl_7": ordering}
        )
        matrix.destroy()

    def solve(self, load: Array, given: Array | None, guess: Array | None) -> Array:
        """Return the local solution for a local load, both (unknown, column)."""
        reduced = self._lower @ load
        reduced += load
        if given is not None:
            reduced -= self._at_boundary @ given
        self._unknowns.send_to_owners(reduced)
        solution = np.zeros_like(load) if given is None else given.copy()
        if load.shape[1] == 1:
            solution[:, 0][self._owned] = self._solver.solve(reduced[:, 0][self._owned])
        else:
            solution[self._owned] = self._solver.solve_many(reduced[self._owned])
        self._unknowns.update_ghosts(solution)
        inner_load = np.take(load, self._inner, axis=0)
        solution[self._inner] = inner_load
        recovered = self._recover @ solution
        solution[self._inner] = np.take(recovered, self._inner, axis=0)
        return solution

    def close(self) -> None:
        """Free the factor."""
        self._solver.close()

    def _assemble(self, matrices: CellMatrices, skeleton: Indices) -> Any:
        """Return the distributed sum of the cells' matrices. PETSc skips the rows numbered −1."""
        numbers = self._numbers()[skeleton]
        sizes = (len(self._owned), PETSc.DECIDE)
        matrix: Any = PETSc.Mat()
        matrix.createAIJ(
            (sizes, sizes),
            nnz=self._row_lengths(skeleton),
            comm=self._unknowns.space.domain.petsc_comm,
        )
        for part in batches(len(numbers), 8 * numbers.shape[1] ** 2):
            order = np.argsort(numbers[part], axis=1)  # PETSc finds ascending columns far sooner
            rows = np.take_along_axis(numbers[part], order, axis=1).astype(PETSc.IntType)
            kinds = matrices.kinds[part, None, None]
            values = matrices.distinct[kinds, order[:, :, None], order[:, None]]
            matrix.setValuesRCV(rows, rows, values.reshape(len(rows), -1), addv=True)
        matrix.assemble()
        return matrix

    def _row_lengths(self, skeleton: Indices) -> tuple[Indices, Indices]:
        """Return bounds on the entries of this rank's rows, in its own columns and in others'."""
        unknowns, width = self._unknowns, skeleton.shape[1]
        is_owned = unknowns.owned()[skeleton]
        elsewhere = np.where(is_owned, np.sum(~is_owned, axis=1, keepdims=True), width)
        lengths = np.zeros((unknowns.size, 2))
        lengths[:, 0] = width * np.bincount(skeleton.ravel(), minlength=unknowns.size)
        lengths[:, 1] = np.bincount(skeleton.ravel(), elsewhere.ravel(), unknowns.size)
        unknowns.send_to_owners(lengths)
        ours = len(self._owned)
        columns = [ours, unknowns.space.comm.allreduce(ours) - ours]
        own, other = np.minimum(lengths[self._owned], columns).T.astype(PETSc.IntType, order="C")
        return own, other

    def _numbers(self) -> Indices:
        """Return each local unknown's row in the skeleton's matrix, or −1 if it has none."""
        first = self._unknowns.space.comm.exscan(len(self._owned)) or 0
        numbers = np.full(self._unknowns.size, -1.0)
        numbers[self._owned] = first + np.arange(len(self._owned))
        self._unknowns.update_ghosts(numbers)
        return numbers.astype(np.int64)


def _cell_unknowns(unknowns: Unknowns) -> tuple[Indices, np.ndarray]:
    """Return each cell's places in a local vector, and which of a cell's are inside it."""
    space = unknowns.space
    if not unknowns.has_pressure:
        return space.velocity.of_cells, space.velocity.element.interior
    places = np.hstack([space.velocity_unknowns(), unknowns.fixed.size + space.pressure.of_cells])
    interior = np.repeat(space.velocity.element.interior, space.mesh.dimension)
    return places, np.concatenate([interior, space.pressure.element.interior])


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


def _condense(
    unknowns: Unknowns, operator: Helmholtz, interior: np.ndarray
) -> tuple[CellMatrices, CellMatrices, CellMatrices]:
    """Return K_ss − K_si K_ii⁻¹ K_is; −K_si K_ii⁻¹; and K_ii⁻¹ beside −K_ii⁻¹ K_is."""
    block = operator.cell_matrices(unknowns.space)
    count, inner, outer = len(block.distinct), int(interior.sum()), int((~interior).sum())
    reduced = np.empty((count, outer, outer))
    lowering = np.empty((count, outer, inner))
    recovery = np.empty((count, inner, inner + outer))
    order = np.argsort(~interior, kind="stable")
    examples = np.unique(block.kinds, return_index=True)[1]
    for part in batches(count, 8 * len(interior) ** 2):
        matrices = block.distinct[part]
        if unknowns.has_pressure:
            divergence = unknowns.space.divergence
            matrices = _saddle_point(
                matrices, divergence.distinct[divergence.kinds[examples[part]]]
            )
        matrices = matrices[:, order[:, None], order]
        inverse = np.linalg.inv(matrices[:, :inner, :inner])
        recovery[part, :, :inner] = inverse
        recovery[part, :, inner:] = -inverse @ matrices[:, :inner, inner:]
        lowering[part] = -matrices[:, inner:, :inner] @ inverse
        reduced[part] = matrices[:, inner:, inner:] + lowering[part] @ matrices[:, :inner, inner:]
    kinds = block.kinds
    return (
        CellMatrices(reduced, kinds),
        CellMatrices(lowering, kinds),
        CellMatrices(recovery, kinds),
    )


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
