"""The elements of a mesh file as it lists them, and the polynomial maps that they stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import legendre

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.shapes import Shape

LINE = Shape("interval", ((0,), (1,)), ((0,), (1,)))
NO_GROUP = np.iinfo(np.int64).min

Edges = Sequence[tuple[int, int]]
"""A shape's edges, each from one corner to another, in the order that a format lists them."""


@dataclass(frozen=True, eq=False)
class ElementType:
    """A shape, and where its nodes lie. An incomplete type has nodes on its edges alone."""

    shape: Shape
    order: int
    places: Indices  # (node, axis): points of `shape.lattice(order)`, the corners first

    def interpolation(self, order: int) -> Array:
        """Return the matrix from the nodes to the points of `shape.lattice(order)`."""
        lattice = self.shape.lattice(order)
        complete = len(self.places) == len(self.shape.lattice(self.order))
        if complete and order == self.order:
            return (lattice[:, None] == self.places).all(axis=2).astype(float)
        basis = polynomials if complete else _edge_polynomials
        at_nodes = basis(self.shape, self.order, self.places / self.order)
        return np.linalg.solve(at_nodes.T, basis(self.shape, self.order, lattice / order).T).T


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one type. One that is in several groups is listed once for each."""

    type: ElementType
    nodes: Indices  # (element, node): rows of `MeshFile.points`
    groups: Indices  # (element,): its group's number, or NO_GROUP

    @property
    def corners(self) -> Indices:
        """The nodes at the corners, (element, corner)."""
        return self.nodes[:, : len(self.type.shape.corners)]


@dataclass(frozen=True, eq=False)
class MeshFile:
    """What a mesh file holds, before any check of its geometry."""

    points: Array  # (point, x y z)
    blocks: Sequence[Block]
    names: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by dimension and number

    @property
    def dimension(self) -> int:
        """The highest dimension of its elements."""
        return max((block.type.shape.dimension for block in self.blocks), default=0)

    def of_dimension(self, dimension: int) -> list[Block]:
        """Return the blocks of lines (1), of surface elements (2) or of solid ones (3)."""
        return [block for block in self.blocks if block.type.shape.dimension == dimension]


def edge_places(shape: Shape, order: int, edges: Edges) -> Indices:
    """Return a shape's corners, then the lattice points within each of `edges` in turn."""
    corners = np.array(shape.corners)
    steps = np.arange(1, order)[:, None]
    within = [(order - steps) * corners[start] + steps * corners[end] for start, end in edges]
    return np.concatenate([order * corners, *within])


def polynomials(shape: Shape, order: int, points: Array, derivative: int | None = None) -> Array:
    """Evaluate a basis of the shape's polynomials of that order, (point, function).

    Args:
        shape: The reference cell.
        order: The total degree on a simplex, or else the degree in each coordinate.
        points: Reference coordinates, (point, axis).
        derivative: The axis along which to differentiate, if any.
    """
    factors = []
    for axis, degrees in enumerate(shape.lattice(order).T):
        identity = np.eye(order + 1)
        series = legendre.legder(identity, scl=2) if axis == derivative else identity
        factors.append(legendre.legval(2 * points[:, axis] - 1, series).T[:, degrees])
    return np.prod(factors, axis=0)


def _edge_polynomials(shape: Shape, order: int, points: Array) -> Array:
    """Evaluate a basis of the maps that their edges determine, (point, function).

    On a face, each depends on that face's edges alone, so neighbouring cells fit together.
    """
    if not shape.is_simplex:
        one_high_degree = (shape.lattice(order) > 1).sum(axis=1) <= 1
        return polynomials(shape, order, points)[:, one_high_degree]
    barycentric = [1 - points.sum(axis=1), *points.T]
    bubbles = [
        start * end * (end - start) ** power
        for number, start in enumerate(barycentric)
        for end in barycentric[:number]
        for power in range(order - 1)
    ]
    return np.column_stack([*barycentric, *bubbles])
