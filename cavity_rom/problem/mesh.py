"""A mesh and its velocity nodes, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import comb

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.shapes import QUADRILATERAL, SHAPES, Shape

SAME_PLACE = 1e-9
"""Coordinates closer than this share of half the domain's size are equal."""


def lobatto_nodes(degree: int) -> Array:
    """The Gauss–Lobatto nodes on [-1, 1]."""
    inner = np.sort(np.polynomial.Legendre.basis(degree).deriv().roots().real)
    return np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])


def graded_edges(cells: int, grading: float) -> Array:
    """Return edges from -1 to 1, between which the widths shrink by `grading` toward each end."""
    widths = grading ** np.floor(np.abs(np.arange(cells) - (cells - 1) / 2))
    edges = np.concatenate([[0.0], np.cumsum(widths)])
    return (edges - edges[::-1]) / edges[-1]


@dataclass(frozen=True, eq=False)
class Geometry:
    """Cells as polynomial maps of the reference cell. Neighbours share their common points."""

    order: int
    points: Array  # (point, axis); the mesh's vertices come first, with their own numbers
    cells: Indices  # (cell, point), in the order of `Shape.lattice`


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells of one shape in two or three dimensions, and groups of their facets."""

    vertices: Array  # (vertex, axis); each is a corner of some cell
    cells: Indices  # (cell, corner), in Gmsh's order and of positive volume: counter-clockwise
    curved: Geometry | None = None  # None for straight-sided cells
    groups: Mapping[int, Indices] = field(default_factory=dict)  # by number: (facet, corner)
    group_names: Mapping[int, str] = field(default_factory=dict)  # of those that have one

    @classmethod
    def tensor(cls, x: Array, y: Array) -> "Mesh":
        """The rectangles between the lines at `x` and at `y`, both ascending."""
        vertices = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        index = np.arange(len(vertices)).reshape(len(y), len(x))
        corners = [index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]]
        return cls(vertices, np.stack(corners, axis=-1).reshape(-1, 4))

    @classmethod
    def graded(cls, cells: int, grading: float) -> "Mesh":
        """The built-in mesh: cell widths shrink by `grading` toward each wall."""
        edges = graded_edges(cells, grading)
        return cls.tensor(edges, edges)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.vertices.shape[1]

    @cached_property
    def size(self) -> float:
        """The longest side of the box around it."""
        return float(np.ptp(self.vertices, axis=0).max())

    @property
    def shape(self) -> Shape:
        """The shape of its cells."""
        return SHAPES[self.dimension, self.cells.shape[1]]

    @property
    def geometry(self) -> Geometry:
        """The cells' maps, whether they are curved or straight."""
        if self.curved is not None:
            return self.curved
        places = self.shape.lattice_numbers(1, np.array(self.shape.corners))
        return Geometry(1, self.vertices, self.cells[:, np.argsort(places)])

    @cached_property
    def boundary_facets(self) -> Indices:
        """The facets that belong to one cell alone, (facet, corner)."""
        facets = self.cells[:, self.shape.facets].reshape(-1, len(self.shape.facets[0]))
        _, first, count = np.unique(facet_keys(facets), return_index=True, return_counts=True)
        return facets[np.sort(first[count == 1])]

    @property
    def triangular(self) -> bool:
        """Whether the cells are triangles and not quadrilaterals."""
        return self.cells.shape[1] == 3

    def matches(self, other: "Mesh") -> bool:
        """Return whether the two have the same cells, curved alike, however they are numbered."""
        if self is other:
            return True
        if self.cells.shape != other.cells.shape or self.dimension != other.dimension:
            return False
        ours, theirs = (mesh._landmarks() for mesh in (self, other))
        return all(same_places(a, b, self.size) for a, b in zip(ours, theirs, strict=True))

    def _landmarks(self) -> list[Array]:
        """Return the points of the cells' maps, and the cells' centres, each in reading order."""
        landmarks = [self.geometry.points, self.vertices[self.cells].mean(axis=1)]
        return [points[reading_order(points)] for points in landmarks]

    def symmetric_edges(self) -> Array | None:
        """The cell edges, if they are the same in x and y and mirror about 0; else None."""
        side = round(len(self.cells) ** 0.5)
        if self.shape != QUADRILATERAL or self.curved is not None:
            return None
        if side**2 != len(self.cells) or len(self.vertices) != (side + 1) ** 2:
            return None
        lattice = self.vertices[reading_order(self.vertices)]
        edges = lattice[: side + 1, 0]
        edges = (edges - edges[::-1]) / 2
        distance = np.abs(Mesh.tensor(edges, edges).vertices - lattice).max()
        return edges if distance < SAME_PLACE / 10 else None


@dataclass(frozen=True, eq=False)
class Grid:
    """A mesh with the nodes of its velocity space. Every stored field has a row per node."""

    mesh: Mesh
    degree: int
    nodes: Array  # (node, axis), in `reading_order`

    def matches(self, other: "Grid") -> bool:
        """Whether fields on the two grids can be combined node by node."""
        return self is other or (
            self.degree == other.degree
            and self.mesh.matches(other.mesh)
            and same_places(self.nodes, other.nodes, self.mesh.size)
        )


def same_places(ours: Array, theirs: Array, size: float) -> bool:
    """Return whether two lists of points agree one by one, in a domain of that size."""
    return ours.shape == theirs.shape and bool(np.abs(ours - theirs).max() < SAME_PLACE * size / 2)


def facet_keys(facets: Indices) -> np.ndarray:
    """Return a sortable value for each facet, (facet, corner), whatever its corners' order."""
    corners = np.ascontiguousarray(np.sort(facets, axis=1), dtype=np.int64)
    return corners.view(f"V{8 * corners.shape[1]}").ravel()


def reading_order(points: Array, ties: Array | None = None) -> Indices:
    """Return the permutation that sorts points by z, then y, then x, whatever their round-off.

    Points in one place are sorted by their values in `ties`.
    """
    tolerance = SAME_PLACE * np.ptp(points, axis=0).max() / 2
    layer = np.zeros(len(points), dtype=np.int64)
    for coordinate in points.T[::-1]:
        order = np.lexsort((coordinate, layer))
        apart = (np.diff(coordinate[order]) > tolerance) | (np.diff(layer[order]) > 0)
        layer[order] = np.concatenate([[0], np.cumsum(apart)])
    return np.lexsort((layer,) if ties is None else (ties, layer))


def node_count(mesh: Mesh, degree: int) -> int:
    """Return the number of nodes of that degree, without making them."""
    shape = mesh.shape
    sides = {
        tuple(sorted((facet[k - 1], facet[k]))) for facet in shape.facets for k in range(len(facet))
    }
    edges = len(np.unique(facet_keys(mesh.cells[:, sorted(sides)].reshape(-1, 2))))
    counts = [len(mesh.vertices), edges, len(mesh.cells)]
    if mesh.dimension == 3:
        counts.insert(2, (len(mesh.cells) * len(shape.facets) + len(mesh.boundary_facets)) // 2)
    return sum(
        count * (comb(degree - 1, rank) if shape.is_simplex else (degree - 1) ** rank)
        for rank, count in enumerate(counts)
    )


def factor_bytes(mesh: Mesh, degree: int) -> float:
    """Return a guess at the size of a Stokes problem's sparse factor, fitted to boxes."""
    squares = len(mesh.cells) / {"triangle": 2, "tetrahedron": 6}.get(mesh.shape.name, 1)
    if mesh.dimension == 2:
        return 8 * squares * (3 * degree - 1) ** 2 * 4 * np.log2(2 + squares**0.5)
    return 8 * squares ** (4 / 3) * (4 * degree**2 - 2 * degree + 1) ** 2 * 10


def check_unknowns(mesh: Mesh, degree: int) -> None:
    """Refuse a mesh and degree with too many velocity unknowns."""
    limits.check_nodes(node_count(mesh, degree), len(mesh.cells), degree, mesh.dimension)
