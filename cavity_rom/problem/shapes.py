"""The four shapes of cell: their corners, their facets, and the points of a curved one."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cavity_rom.core.arrays import Indices


@dataclass(frozen=True)
class Shape:
    """A reference cell, with its corners in Gmsh's order.

    Attributes:
        name: Its name in Basix and UFL.
        corners: Their reference coordinates.
        facets: The corners of each side or face, in order around it.
    """

    name: str
    corners: tuple[tuple[int, ...], ...]
    facets: tuple[tuple[int, ...], ...]

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.corners[0])

    @property
    def is_simplex(self) -> bool:
        """Whether it is a triangle or a tetrahedron."""
        return len(self.corners) == self.dimension + 1

    def lattice(self, order: int) -> Indices:
        """Return the evenly spaced points of a cell of that order, (point, axis), times `order`.

        They are in lattice order: x runs fastest, then y, then z.
        """
        points = np.array(list(product(range(order + 1), repeat=self.dimension)))[:, ::-1]
        return points[points.sum(axis=1) <= order] if self.is_simplex else points

    def lattice_numbers(self, order: int, points: Indices) -> Indices:
        """Return the place in `lattice(order)` of each of these points of it, (point, axis)."""
        return (points[:, None] == self.lattice(order)).all(axis=2).argmax(axis=1)


_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))

TRIANGLE = Shape("triangle", ((0, 0), (1, 0), (0, 1)), ((0, 1), (1, 2), (2, 0)))
QUADRILATERAL = Shape("quadrilateral", _SQUARE, ((0, 1), (1, 2), (2, 3), (3, 0)))
TETRAHEDRON = Shape(
    "tetrahedron",
    ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    ((0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)),
)
HEXAHEDRON = Shape(
    "hexahedron",
    tuple((x, y, z) for z in (0, 1) for x, y in _SQUARE),
    ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
)

SHAPES = {
    (shape.dimension, len(shape.corners)): shape
    for shape in (TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON)
}
"""By the dimension and the number of corners."""
