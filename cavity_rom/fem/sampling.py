"""Fields at arbitrary points, as a sparse matrix."""

from dataclasses import dataclass

import numpy as np
from dolfinx import geometry
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem.domain import Domain, cofactors
from cavity_rom.fem.element import geometry_element
from cavity_rom.fem.nodes import Nodes
from cavity_rom.problem.mesh import SAME_PLACE

_CHUNK = 8192
"""Points tabulated together: Basix's temporaries stay small."""
_NEWTON_STEPS = 30
_OUTSIDE = 1e-3
"""How far, in reference coordinates, a point of a curved wall may lie outside its cell."""


@dataclass(frozen=True, eq=False)
class Places:
    """Where some points lie among this rank's cells."""

    cells: Indices  # (point,); −1 for a point in none of them
    reference: Array  # (point, axis)

    @property
    def found(self) -> np.ndarray:
        """Whether each point is in a cell."""
        return self.cells >= 0


def locate(domain: Domain, points: Array) -> Places:
    """Return each point's cell. On a facet, the cell of the lowest number in the mesh is taken."""
    places = Places(np.full(len(points), -1), np.zeros(points.shape))
    tree = geometry.bb_tree(domain.dolfinx, domain.mesh.dimension, padding=_margin(domain))
    for start in range(0, len(points), _CHUNK):
        some = points[start : start + _CHUNK]
        in_space = np.zeros((len(some), 3))
        in_space[:, : some.shape[1]] = np.nan_to_num(some, nan=np.finfo(float).max)
        hits = geometry.compute_collisions_points(tree, in_space)
        point = np.repeat(np.arange(len(some)), np.diff(hits.offsets))
        cell = np.asarray(hits.array)
        reference, miss = _pull_back(domain, cell, some[point])
        best = np.lexsort((domain.cells[cell], np.maximum(miss, 1e-12), point))
        best = best[np.unique(point[best], return_index=True)[1]]
        best = best[miss[best] < _OUTSIDE]
        places.cells[start + point[best]] = cell[best]
        places.reference[start + point[best]] = reference[best]
    return places


def move_inside(nodes: Nodes, points: Array, places: Places) -> None:
    """Give each point that is in no cell a place close to it, in a cell at its nearest node."""
    lost = np.flatnonzero(~places.found)
    if len(lost) == 0:
        return
    cell_of_node = np.empty(nodes.count, dtype=np.int64)
    cell_of_node[nodes.of_cells] = np.arange(len(nodes.of_cells))[:, None]
    places.cells[lost] = cell_of_node[KDTree(nodes.points).query(points[lost])[1]]
    places.reference[lost] = _pull_back(nodes.domain, places.cells[lost], points[lost])[0]


def sampling_matrix(nodes: Nodes, places: Places, derivative: int | None = None) -> csr_matrix:
    """Return (point, local node): from a field to its values, or its derivatives along an axis.

    A point that is in no cell has an empty row.
    """
    cells, reference = places.cells[places.found], places.reference[places.found]
    entries = np.empty((len(cells), len(nodes.element.nodes)))
    for start in range(0, len(cells), _CHUNK):
        part = slice(start, start + _CHUNK)
        if derivative is None:
            entries[part] = nodes.element.values(reference[part])
        else:
            along = _inverse_jacobian(nodes.domain, cells[part], reference[part])[:, derivative]
            entries[part] = np.einsum("rp,rpn->pn", along, nodes.element.slopes(reference[part]))
    starts = np.concatenate([[0], np.cumsum(places.found)]) * entries.shape[1]
    columns = nodes.of_cells.astype(np.int32)[cells].ravel()
    return csr_matrix((entries.ravel(), columns, starts), shape=(len(places.cells), nodes.count))


def probe_matrix(nodes: Nodes, probes: Array) -> csr_matrix:
    """Return this rank's share of the probes' sampling matrix, (probe, local node). Collective."""
    domain = nodes.domain
    places = locate(domain, probes)
    holder = domain.max(np.where(places.found, domain.comm.rank, -1.0))
    refuse_outside(domain, "probe", probes[holder < 0])
    places.cells[holder != domain.comm.rank] = -1
    return sampling_matrix(nodes, places)


def refuse_outside(domain: Domain, what: str, lost: Array) -> None:
    """Raise for the first of these points outside the domain, if there is one."""
    if len(lost) == 0:
        return
    corners = zip("xyz", domain.mesh.vertices.min(0), domain.mesh.vertices.max(0), strict=False)
    extent = ", ".join(f"{low:g} ≤ {axis} ≤ {high:g}" for axis, low, high in corners)
    place = ", ".join(f"{coordinate:.12g}" for coordinate in lost[0])
    raise InputError(
        f"The {what} ({place}) is outside the domain, which spans {extent}. "
        "Move it into the fluid, clear of any body."
    )


def _margin(domain: Domain) -> float:
    """Return how far a cell may reach beyond the box around its points."""
    straight = geometry_element(domain.mesh.shape.name, 1)
    corners = domain.place(straight.nodes)
    bulge = np.abs(straight.values(domain.element.nodes) @ corners - domain.points)
    return SAME_PLACE * domain.mesh.size / 2 + bulge.max(initial=0.0) / 2


def _pull_back(domain: Domain, cells: Indices, points: Array) -> tuple[Array, Array]:
    """Return reference coordinates by Newton's method, and how far outside its cell each point is.

    The iterates stay in the reference cell, where the map is invertible.
    """
    is_simplex = domain.mesh.shape.is_simplex
    reference = np.full(points.shape, 0.25 if is_simplex else 0.5)
    miss = np.zeros(len(points))
    moving = np.arange(len(points))
    for _ in range(_NEWTON_STEPS):
        if len(moving) == 0:
            break
        guess, around = reference[moving], cells[moving]
        place = np.einsum("pn,pna->pa", domain.element.values(guess), domain.points[around])
        inverse = _inverse_jacobian(domain, around, guess)
        step = np.einsum("rap,pa->pr", inverse, points[moving] - place)
        inside = (guess + step).clip(0, None if is_simplex else 1)
        if is_simplex:
            inside /= inside.sum(axis=1, keepdims=True).clip(min=1)
        reference[moving] = inside
        miss[moving] = np.abs(step).max(axis=1)
        moved = np.abs(inside - guess).max(axis=1)
        moving = moving[moved > np.maximum(1e-12, 1e-2 * miss[moving])]
    return reference, miss


def _inverse_jacobian(domain: Domain, cells: Indices, reference: Array) -> Array:
    """Return ∂ξ/∂x at one point in each of these cells, (reference axis, axis, point)."""
    tangents = np.einsum("rpn,pna->rap", domain.element.slopes(reference), domain.points[cells])
    metric, jacobian = cofactors(tangents)
    return metric / jacobian
