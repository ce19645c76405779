"""Operations on whole fields, (node,) or (node, component), that one process does alone."""

from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm
from cavity_rom.fem import assembly, forms, sampling, states
from cavity_rom.fem.cellwise import CellOperator, adding_matrix
from cavity_rom.fem.conditions import Conditions
from cavity_rom.fem.element import nodes_on_facets
from cavity_rom.fem.space import Space
from cavity_rom.fem.surface import Surface
from cavity_rom.fem.systems import System
from cavity_rom.fem.unknowns import Helmholtz, Unknowns
from cavity_rom.problem.flow import Problem
from cavity_rom.problem.mesh import Grid, Mesh, facet_keys

_FORMS = {"l2": forms.mass, "h1": forms.stiffness}
_GRAM_MATRICES: WeakKeyDictionary[Space, dict[str, csr_matrix]] = WeakKeyDictionary()


def make_grid(mesh: Mesh, degree: int) -> Grid:
    """Return the mesh with its velocity nodes."""
    return Space(mesh, degree, MPI.COMM_SELF).grid


def space_on(mesh: Mesh, degree: int, comm: Comm | None) -> Space:
    """Return the space on those ranks. The last few on this process alone are kept."""
    if comm is None or comm.size == 1:
        return _serial_space(mesh, degree)
    return Space(mesh, degree, comm)


def space_of(grid: Grid, comm: Comm | None = None) -> Space:
    """Return the grid's space, by default on this process alone."""
    space = space_on(grid.mesh, grid.degree, comm)
    if not space.grid.matches(grid):
        raise InputError(
            f"These {len(grid.nodes)} nodes are not those of degree {grid.degree} on their mesh. "
            "Make the grid with make_grid."
        )
    return space


def gram(grid: Grid, inner_product: str) -> csr_matrix:
    """Return the scalar matrix of "l2" or "h1". Callers share it, and must not change it."""
    inner_product = checks.option("The inner product", inner_product, tuple(_FORMS))
    space = space_of(grid)
    known = _GRAM_MATRICES.setdefault(space, {})
    if inner_product not in known:
        nodes = space.velocity
        matrix = assembly.matrix(_FORMS[inner_product], nodes, space.linear_degree)
        starts, columns, entries = matrix.getValuesCSR()
        matrix.destroy()
        renumbered = csr_matrix((entries, nodes.numbers.astype(columns.dtype)[columns], starts))
        known[inner_product] = renumbered[np.argsort(nodes.numbers)]
        known[inner_product].sort_indices()
    return known[inner_product]


def sampling_matrix(
    grid: Grid, points: Array, derivative: int | None = None, outside: str = "refuse"
) -> csr_matrix:
    """Return (point, node): from a field to its values, or its derivatives along an axis.

    A point outside the domain is refused, gets an empty row ("zero"), or takes a value from the
    boundary next to it ("nearest").
    """
    nodes = space_of(grid).velocity
    points = np.asarray(points, dtype=float).reshape(-1, grid.mesh.dimension)
    places = sampling.locate(nodes.domain, points)
    if outside == "refuse":
        sampling.refuse_outside(nodes.domain, "point", points[~places.found])
    elif outside == "nearest":
        sampling.move_inside(nodes, points, places)
    local = sampling.sampling_matrix(nodes, places, derivative)
    columns = nodes.numbers.astype(local.indices.dtype)[local.indices]
    return csr_matrix((local.data, columns, local.indptr), shape=local.shape)


def inside(grid: Grid, points: Array) -> np.ndarray:
    """Return whether each point, (point, axis), lies in the domain."""
    return sampling.locate(space_of(grid).domain, np.asarray(points, dtype=float)).found


def function(grid: Grid, values: Array) -> Any:
    """Return a DOLFINx `Function` with these nodal values: a scalar, or a vector of any length."""
    nodes = space_of(grid).velocity
    space = nodes.function_space(values.shape[1:] or None)
    result: Any = fem.Function(space)
    by_node = result.x.array.reshape(values.shape)
    by_node[nodes.cell_dofs(space)] = values[nodes.numbers[nodes.of_cells]]
    return result


def cell_nodes(grid: Grid) -> tuple[Indices, Array]:
    """Return each cell's nodes, (cell, local node), and their reference coordinates.

    Cells are in the mesh's order, and the reference cell is that of `problem.shapes`.
    """
    nodes = space_of(grid).velocity
    in_order = nodes.of_cells[np.argsort(nodes.domain.cells)]
    return nodes.numbers[in_order], nodes.element.nodes.copy()


def facet_nodes(grid: Grid, facets: Indices) -> Indices:
    """Return the nodes on each of these facets, (facet, node of the facet)."""
    nodes, shape = space_of(grid).velocity, grid.mesh.shape
    cell, local = nodes.domain.find_facets(facets)
    keys = facet_keys(
        grid.mesh.cells[nodes.domain.cells[cell, None], np.array(shape.facets)[local]]
    )
    order = np.argsort(keys)
    chosen = order[np.searchsorted(keys[order], facet_keys(facets))]
    places = nodes_on_facets(shape, nodes.element)[local[chosen]]
    return nodes.numbers[nodes.of_cells[cell[chosen, None], places]]


def gradient(grid: Grid, values: Array) -> Array:
    """Return the gradient at the nodes, (node, [component,] axis), averaged over their cells."""
    nodes = space_of(grid).velocity
    of_cells = nodes.numbers[nodes.of_cells]
    metric, jacobian = nodes.domain.metric(nodes.element.nodes, slice(None))
    by_cell = values.reshape(len(values), -1)[of_cells]
    slopes = nodes.element.slopes(nodes.element.nodes)[:, None] @ by_cell
    gradients = slopes.transpose(1, 2, 3, 0) @ (metric / jacobian).transpose(3, 2, 0, 1)
    sums = adding_matrix(of_cells.ravel(), len(values)) @ gradients.reshape(of_cells.size, -1)
    return (sums / np.bincount(of_cells.ravel())[:, None]).reshape(*values.shape, -1)


def streamfunction(grid: Grid, values: Array) -> Array:
    """Return the ψ whose (∂ψ/∂y, −∂ψ/∂x) is nearest in L² to a 2-D velocity.

    It is zero on the boundary of an enclosed flow without bodies, and else at the first node.
    """
    space = space_of(grid)
    nodes, velocity = space.velocity, space.local(values)
    tested = space.cell_forms.divergence(nodes.element).transposed()
    gradient_load = CellOperator(tested, space.velocity_unknowns(), nodes.of_cells, 2 * nodes.count)
    loads = (gradient_load @ velocity).reshape(nodes.count, 2, 2)  # (u_c, ∂φ_i/∂x_a) as [i, a, c]
    held = nodes.numbers == 0
    if _is_enclosed(space, velocity):
        held = nodes.on_facets(grid.mesh.boundary_facets)
    with System(Unknowns(space, held[:, None]), Helmholtz(0.0, 1.0), "streamfunction") as laplace:
        return space.gather(laplace.solve(loads[:, 1, :1] - loads[:, 0, 1:]).field[:, 0])


def lifting_functions(problem: Problem) -> Array:
    """Return the Stokes flow of the steady data and of each input, (P, node, component)."""
    conditions = Conditions(space_on(problem.mesh, problem.degree, None), problem)
    with states.harmonic_system(conditions.flow) as stokes:
        local = states.lifting_functions(conditions, stokes)
    return np.ascontiguousarray(np.moveaxis(conditions.space.gather(local), 2, 0))


def _is_enclosed(space: Space, velocity: Array) -> bool:
    """Return whether the boundary is one closed curve that no fluid crosses."""
    edges, vertices = space.mesh.boundary_facets, len(space.mesh.vertices)
    graph = csr_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(vertices, vertices))
    curves = np.unique(connected_components(graph, directed=False)[1][edges])
    crossing = np.abs(Surface(space, edges).normal_part(velocity)).max()
    return len(curves) == 1 and crossing <= 1e-9 * np.abs(velocity).max()


@lru_cache(maxsize=4)
def _serial_space(mesh: Mesh, degree: int) -> Space:
    return Space(mesh, degree, MPI.COMM_SELF)
