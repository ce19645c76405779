"""An iterative solver, for meshes whose factor would not fit in memory.

Flexible GMRES solves for velocity and pressure together, so the discrete equations are those of
the direct solver. Its preconditioner is block triangular. For σ (u, v) + ν (∇u, ∇v) it takes the
inverse of the pressure's Schur complement to be ν M⁻¹ + σ L⁻¹, with the pressure's mass M and
Laplacian L (Cahouet and Chabard, 1988).
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

from cavity_rom.core.arrays import Array
from cavity_rom.fem import assembly, forms
from cavity_rom.fem.cellwise import CellOperator
from cavity_rom.fem.ksp import Solver
from cavity_rom.fem.unknowns import Helmholtz, Unknowns

_OUTER = {"ksp_rtol": 1e-9, "ksp_max_it": 2000, "ksp_initial_guess_nonzero": True}
_MULTIGRID = {"pc_type": "gamg", "pc_gamg_threshold": 0.01, "mg_levels_pc_type": "sor"}
_INCOMPLETE_FACTOR = {"pc_type": "bjacobi", "sub_pc_type": "ilu"}
_ONCE = {"ksp_type": "preonly"}

_VISCOUS = 20.0
"""Multigrid pays once the viscous term's diagonal is this many times the inertia's."""


class Iterative:
    """Solves by Krylov's methods and multigrid. It is a `unknowns.Method`.

    Its vectors hold this rank's own unknowns, a component after another, and then the pressure
    divided by a scale that makes the two residuals comparable.
    """

    def __init__(self, unknowns: Unknowns, operator: Helmholtz, name: str) -> None:
        space = unknowns.space
        self._unknowns = unknowns
        self._block = space.operator(operator.cell_matrices(space))
        fixed = unknowns.fixed[: space.velocity.owned]
        blocks, options = _component_blocks(unknowns, operator)
        self._owned = np.arange(fixed.size).reshape(fixed.shape).T.ravel()
        self._is_free = ~fixed.T.ravel()
        self._scales = np.ones(fixed.size)
        self._preconditioner: _BlockTriangular | None = None
        if not unknowns.has_pressure:
            krylov = {"ksp_type": "gmres", "ksp_pc_side": "right"}
            self._solver = Solver(blocks[0], name, _OUTER | options | krylov)
            return
        self._divergence = CellOperator(
            space.divergence,
            space.pressure.of_cells,
            space.velocity_unknowns(),
            space.pressure.count,
        )
        couplings, scale = _couplings(unknowns, blocks[0])
        pressures = space.pressure.owned
        self._owned = np.append(self._owned, unknowns.fixed.size + np.arange(pressures))
        self._is_free = np.append(self._is_free, np.ones(pressures, dtype=bool))
        self._scales = np.append(self._scales, np.full(pressures, scale))
        solvers = {id(block): block for block in blocks}
        for key, block in solvers.items():
            solvers[key] = Solver(block, f"{name}_velocity", _ONCE | options)
        self._preconditioner = _BlockTriangular(
            [solvers[id(block)] for block in blocks],
            couplings,
            _schur_terms(unknowns, operator, name, scale),
        )
        matrix = _saddle_point(blocks, couplings)
        self._solver = Solver(matrix, name, _OUTER | {"ksp_type": "fgmres"}, self._preconditioner)

    def solve(self, load: Array, given: Array | None, guess: Array | None) -> Array:
        """Return the local solution for a local load, both (unknown, column)."""
        unknowns = self._unknowns
        load = load.copy()
        field_load, pressure_load = unknowns.split(load)
        if given is not None:
            values = unknowns.split(given)[0]
            field_load -= self._block @ values
            if unknowns.has_pressure:
                pressure_load += self._divergence @ given[: unknowns.fixed.size]
        if unknowns.is_closed:  # what is left of the net flux is round-off, but would stall GMRES
            net = unknowns.space.domain.sum(pressure_load.sum(axis=0))
            pressure_load -= np.outer(unknowns.space.pressure_weights, net)
        unknowns.send_to_owners(load)
        solution = np.zeros_like(load) if given is None else given.copy()
        scales = self._scales * self._is_free
        for column in range(load.shape[1]):
            start = None
            if guess is not None:
                start = guess[self._owned, column] * self._is_free / self._scales
            found = self._solver.solve(load[self._owned, column] * scales, start)
            solution[self._owned, column] += found * scales
        unknowns.update_ghosts(solution)
        return solution

    def close(self) -> None:
        """Free the matrices and the preconditioners."""
        self._solver.close()
        if self._preconditioner is not None:
            self._preconditioner.close()


class _BlockTriangular:
    """The preconditioner: first the pressure, then each component with that pressure's force."""

    def __init__(
        self, components: list[Solver], couplings: list[Any], schur: list[tuple[float, Solver]]
    ) -> None:
        self._components = components
        self._couplings = couplings
        self._schur = schur
        self._force, self._pressure = couplings[0].createVecs()

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        """Called by PETSc."""
        size = self._force.local_size
        load, result = residual.array_r, correction.array_w
        continuity = load[len(self._components) * size :]
        pressure = -sum(weight * solver.solve(continuity) for weight, solver in self._schur)
        result[len(self._components) * size :] = pressure
        self._pressure.array_w[:] = pressure
        for axis, solver in enumerate(self._components):
            rows = slice(axis * size, (axis + 1) * size)
            self._couplings[axis].multTranspose(self._pressure, self._force)
            result[rows] = solver.solve(load[rows] - self._force.array_r)

    def close(self) -> None:
        """Free the inner solvers."""
        for solver in [*self._components, *(solver for _, solver in self._schur)]:
            solver.close()
        for coupling in self._couplings:
            coupling.destroy()


def _component_blocks(unknowns: Unknowns, operator: Helmholtz) -> tuple[list[Any], dict[str, Any]]:
    """Return each component's matrix, and the options of a preconditioner that suits them.

    Components with the same fixed nodes share one matrix.
    """
    space, nodes = unknowns.space, unknowns.space.velocity
    matrix = assembly.matrix(forms.mass, nodes, space.linear_degree)
    stiffness = assembly.matrix(forms.stiffness, nodes, space.linear_degree)
    viscous = operator.stiffness * stiffness.getDiagonal().sum()
    is_viscous = viscous > _VISCOUS * operator.mass * matrix.getDiagonal().sum()
    matrix.scale(operator.mass)
    same = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
    matrix.axpy(operator.stiffness, stiffness, same)
    stiffness.destroy()
    if operator.wind is not None:
        convection = assembly.convection(nodes, operator.wind)
        matrix.axpy(1.0, convection, same)
        convection.destroy()

    masks = unknowns.fixed[: nodes.owned].T
    differ = space.domain.max((masks[:, None] != masks).any(axis=2).astype(float))
    first_alike = np.argmin(differ, axis=1).tolist()
    blocks = {first: matrix.copy() if first else matrix for first in set(first_alike)}
    typical = matrix.getDiagonal().sum() / matrix.size[0]
    for first, block in blocks.items():
        rows = np.flatnonzero(masks[first]).astype(PETSc.IntType)
        block.zeroRowsColumnsLocal(rows, diag=typical)
    return [
        blocks[first] for first in first_alike
    ], _MULTIGRID if is_viscous else _INCOMPLETE_FACTOR


def _couplings(unknowns: Unknowns, block: Any) -> tuple[list[Any], float]:
    """Return −scale · (∂φ_j/∂x_a, q_i) on the free velocities for each axis a, and the scale."""
    space = unknowns.space
    couplings = assembly.divergence(space.velocity, space.pressure, space.linear_degree)
    scale = block.norm() / max(coupling.norm() for coupling in couplings)
    free = couplings[0].createVecRight()
    for coupling, fixed in zip(couplings, unknowns.fixed.T, strict=True):
        free.array_w[:] = -scale * ~fixed[: space.velocity.owned]
        coupling.diagonalScale(None, free)
    return couplings, scale


def _schur_terms(
    unknowns: Unknowns, operator: Helmholtz, name: str, scale: float
) -> list[tuple[float, Solver]]:
    """Return the solvers, with their weights, whose sum stands for the inverse Schur complement."""
    space, nodes = unknowns.space, unknowns.space.pressure
    terms = []
    if operator.stiffness:
        mass = assembly.matrix(forms.mass, nodes, space.linear_degree)
        solver = Solver(mass, f"{name}_mass", _ONCE | _INCOMPLETE_FACTOR)
        terms.append((operator.stiffness / scale**2, solver))
    if operator.mass:
        laplacian = assembly.matrix(forms.stiffness, nodes, space.linear_degree)
        diagonal = laplacian.getDiagonal()
        if unknowns.is_closed:
            laplacian.setNullSpace(PETSc.NullSpace().create(constant=True, comm=laplacian.comm))
            diagonal.scale(1e-10)  # so that the coarsest grid's factor exists
        else:  # the pressure is nearly given where the fluid may leave
            diagonal.array[~unknowns.outflow[: nodes.owned]] = 0.0
        laplacian.setDiagonal(diagonal, PETSc.InsertMode.ADD_VALUES)
        solver = Solver(laplacian, f"{name}_pressure", _ONCE | _MULTIGRID)
        terms.append((operator.mass / scale**2, solver))
    return terms


def _saddle_point(blocks: list[Any], couplings: list[Any]) -> Any:
    """Return the whole matrix, as a nest of the blocks."""
    rows = []
    for axis, block in enumerate(blocks):
        row = [block if other == axis else None for other in range(len(blocks))]
        rows.append([*row, PETSc.Mat().createTranspose(couplings[axis])])
    matrix: Any = PETSc.Mat()
    matrix.createNest([*rows, [*couplings, None]], comm=blocks[0].comm)
    matrix.setVecType("standard")
    matrix.assemble()
    return matrix
