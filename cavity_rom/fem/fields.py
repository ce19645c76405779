"""Operations on whole fields, (node,) or (node, component). None of them is collective."""

from functools import lru_cache
from typing import Any

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem import cells, compat, sampling, stokes
from cavity_rom.fem.solver import Factor
from cavity_rom.fem.space import Space
from cavity_rom.problem.mesh import Grid, Mesh


def make_grid(mesh: Mesh, degree: int) -> Grid:
    """The mesh with its velocity nodes."""
    return _serial_space(mesh, degree).grid


def serial_space(grid: Grid) -> Space:
    """The grid's space on this process alone. The last few are kept, with their matrices."""
    space = _serial_space(grid.mesh, grid.degree)
    if not space.grid.matches(grid):
        raise InputError(
            f"These {len(grid.nodes)} nodes are not those of degree {grid.degree} on their mesh. "
            "Make the grid with make_grid."
        )
    return space


def gram(grid: Grid, inner_product: str) -> csr_matrix:
    """The scalar matrix of "l2" or "h1", (node, node). Callers share it, and must not change it."""
    return serial_space(grid).whole.gram(inner_product)


def sampling_matrix(grid: Grid, points: Array, derivative: int | None = None) -> csr_matrix:
    """(point, node): nodal values to values, or to derivatives along axis 0 or 1, at the points."""
    return sampling.sampling_matrix(serial_space(grid).whole, points, derivative)


def function(grid: Grid, values: Array) -> Any:
    """A DOLFINx `Function` with these nodal values: a vector or a scalar."""
    whole = serial_space(grid).whole
    space = whole.velocity_space
    if values.ndim == 2:
        space = compat.function_space(whole.domain, cells.kind(grid.mesh), grid.degree, vector=True)
    result = fem.Function(space)
    result.x.array.reshape(values.shape)[whole.velocity.dofs(space)] = values
    return result


def lift(grid: Grid, lid: str) -> Array:
    """The Stokes flow that the lid drives."""
    return stokes.lift(serial_space(grid), lid)


def nearest_divergence_free(grid: Grid, values: Array, lid: str) -> Array:
    """The divergence-free field with the lid's boundary values that is nearest in L²."""
    return stokes.nearest_divergence_free(serial_space(grid), values, lid)


def streamfunction(grid: Grid, values: Array) -> Array:
    """ψ, zero on the walls, whose (∂ψ/∂y, −∂ψ/∂x) is nearest to the velocity in L²."""
    space = serial_space(grid)
    u, v = space.linear_quadrature.values(values)
    load = space.linear_quadrature.gradient_load(np.array([[-v], [u]]))
    inside = np.flatnonzero(~space.whole.velocity.on_wall)
    laplacian = Factor(space.whole.stiffness[inside][:, inside], symmetric=True)
    psi = np.zeros(len(values))
    psi[inside] = laplacian.solve(load[inside])[:, 0]
    return psi


def cell_nodes(grid: Grid) -> tuple[Indices, Array]:
    """Each cell's nodes, (cell, local node), and their reference coordinates, (local node, axis).

    Cells are in the mesh's order. The reference cell is the unit square or the unit triangle: a
    cell's first vertex is at (0, 0), its second at (1, 0) and its last at (0, 1).
    """
    nodes = serial_space(grid).whole.velocity.of_cells
    return nodes.copy(), cells.reference_nodes(grid.mesh, grid.degree)


@lru_cache(maxsize=4)
def _serial_space(mesh: Mesh, degree: int) -> Space:
    return Space(mesh, degree, MPI.COMM_SELF)
