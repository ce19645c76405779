"""Basix's Lagrange elements and quadrature rules on a reference cell."""

from functools import cache

import basix
import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.shapes import Shape


class Element:
    """A Lagrange element whose nodes are in lattice order: x runs fastest, then y, then z.

    Attributes:
        nodes: Their reference coordinates, (local node, axis).
        basix_numbers: Each node's number in Basix.
        interior: Whether each node lies inside the cell, so that no neighbour shares it.
    """

    def __init__(self, cell: str, degree: int, variant: basix.LagrangeVariant) -> None:
        self.degree = degree
        self.variant = variant
        self._basix = basix.create_element(
            basix.ElementFamily.P, basix.CellType[cell], degree, variant
        )
        points = np.asarray(self._basix.points)
        self.basix_numbers: Indices = np.lexsort(points.round(12).T)
        self.nodes: Array = points[self.basix_numbers]
        self.interior = np.isin(self.basix_numbers, self._basix.entity_dofs[-1][0])

    def values(self, points: Array) -> Array:
        """Return the shape functions at reference points, (point, local node)."""
        return self._tabulate(0, points)[0]

    def slopes(self, points: Array) -> Array:
        """Return their derivatives at reference points, (reference axis, point, local node)."""
        return self._tabulate(1, points)[1:]

    def _tabulate(self, derivatives: int, points: Array) -> Array:
        table = np.asarray(self._basix.tabulate(derivatives, np.ascontiguousarray(points)))
        return np.take(table[..., 0], self.basix_numbers, axis=2)


@cache
def field_element(cell: str, degree: int) -> Element:
    """Return the element of the velocity, pressure or temperature: Gauss–Lobatto nodes."""
    return Element(cell, degree, basix.LagrangeVariant.gll_warped)


@cache
def geometry_element(cell: str, order: int) -> Element:
    """Return the element that maps the reference cell to a mesh's: evenly spaced nodes."""
    return Element(cell, order, basix.LagrangeVariant.equispaced)


@cache
def rule(cell: str, degree: int) -> tuple[Array, Array]:
    """Return the points and weights that FFCx takes for that degree, in lattice order."""
    points, weights = map(np.asarray, basix.make_quadrature(basix.CellType[cell], degree))
    order = np.lexsort(points.round(12).T)
    return points[order], weights[order]


@cache
def facet_rule(shape: Shape, facet: int, degree: int) -> tuple[Array, Array]:
    """Return a facet's points on the reference cell, and its outward normal times each weight."""
    corner, tangents, normal = _facet_frame(shape, facet)
    name = {2: "interval", 3: "triangle", 4: "quadrilateral"}[len(shape.facets[facet])]
    points, weights = rule(name, degree)
    return corner + points @ tangents, np.outer(weights, normal)


@cache
def nodes_on_facets(shape: Shape, element: Element) -> Indices:
    """Return the element's nodes on each facet of the cell, (local facet, node of the facet)."""
    frames = [_facet_frame(shape, facet) for facet in range(len(shape.facets))]
    heights = [(element.nodes - corner) @ normal for corner, _, normal in frames]
    return np.array([np.flatnonzero(np.abs(height) < 1e-10) for height in heights])


def _facet_frame(shape: Shape, facet: int) -> tuple[Array, Array, Array]:
    """Return a facet's first corner, its edges from there, and the outward normal they span."""
    corners = np.array(shape.corners, dtype=float)[list(shape.facets[facet])]
    if shape.dimension == 2:
        tangents = corners[1:] - corners[0]
        return corners[0], tangents, np.array([tangents[0, 1], -tangents[0, 0]])
    tangents = corners[[1, -1]] - corners[0]
    return corners[0], tangents, np.cross(*tangents)
