"""Gmsh's element types: their numbers, and the order of their nodes.

The Gmsh manual defines both, under "MSH file format" and "Node ordering".
"""

from functools import cache

import numpy as np

from cavity_rom.core.arrays import Indices
from cavity_rom.core.errors import InputError
from cavity_rom.formats.elements import LINE, Edges, ElementType, edge_places
from cavity_rom.problem.shapes import HEXAHEDRON, QUADRILATERAL, TETRAHEDRON, TRIANGLE, Shape

_POINT = Shape("point", ((),), ())
_POINT_NUMBER = 15
_COMPLETE = {  # from order 1 on
    LINE: (1, 8, 26, 27, 28, *range(62, 67)),
    TRIANGLE: (2, 9, 21, 23, 25, *range(42, 47)),
    QUADRILATERAL: (3, 10, 36, 37, 38, *range(47, 52)),
    TETRAHEDRON: (4, 11, 29, 30, 31, *range(71, 76)),
    HEXAHEDRON: (5, 12, *range(92, 99)),
}
_INCOMPLETE = {
    TRIANGLE: (2, 9, 20, 22, 24, *range(52, 57)),
    QUADRILATERAL: (3, 16, 39, 40, 41, *range(57, 62)),
    TETRAHEDRON: (4, 11, 137, 32, 33, *range(79, 84)),
    HEXAHEDRON: (5, 17, *range(99, 106)),
}
_PRISMS_AND_PYRAMIDS = {6, 7, 13, 14, 18, 19, 90, 91, *range(106, 132)}

_EDGES: dict[Shape, Edges] = {
    LINE: ((0, 1),),
    TRIANGLE: ((0, 1), (1, 2), (2, 0)),
    QUADRILATERAL: ((0, 1), (1, 2), (2, 3), (3, 0)),
    TETRAHEDRON: ((0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)),
    HEXAHEDRON: (
        *((0, 1), (0, 3), (0, 4), (1, 2), (1, 5), (2, 3)),
        *((2, 6), (3, 7), (4, 5), (4, 7), (5, 6), (6, 7)),
    ),
}
_FACES = {
    TETRAHEDRON: ((0, 2, 1), (0, 1, 3), (0, 3, 2), (3, 1, 2)),
    HEXAHEDRON: (
        *((0, 3, 2, 1), (0, 1, 5, 4), (0, 4, 7, 3)),
        *((1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7)),
    ),
}


@cache
def element_type(number: int) -> ElementType:
    """Return the element type that has this number in Gmsh."""
    if number == _POINT_NUMBER:
        return ElementType(_POINT, 1, np.zeros((1, 0), dtype=np.int64))
    for shape, numbers in _COMPLETE.items():
        if number in numbers:
            order = numbers.index(number) + 1
            return ElementType(shape, order, _places(shape, order))
    for shape, numbers in _INCOMPLETE.items():
        if number in numbers:
            order = numbers.index(number) + 1
            return ElementType(shape, order, edge_places(shape, order, _EDGES[shape]))
    if number in _PRISMS_AND_PYRAMIDS:
        raise InputError(
            "it has prisms or pyramids. Mesh the volume with tetrahedra alone, or with hexahedra "
            "alone: in an extrusion, recombine both the surface and the layers, or neither."
        )
    raise InputError(
        f"it has elements of the unknown type {number}. Save it from Gmsh again, with triangles, "
        "quadrilaterals, tetrahedra or hexahedra."
    )


def type_number(shape: Shape, order: int) -> int:
    """Return Gmsh's number for the complete element of that shape and order."""
    numbers = _COMPLETE[shape]
    if order > len(numbers):
        raise InputError(f"Gmsh has no {shape.name} of order {order}. Use {len(numbers)} or less.")
    return numbers[order - 1]


def _places(shape: Shape, order: int) -> Indices:
    """Return a complete element's nodes: corners, then edges, then faces, then the inside."""
    if order <= 0:
        return np.zeros((1 if order == 0 else 0, shape.dimension), dtype=np.int64)
    places = [edge_places(shape, order, _EDGES[shape])]
    for face in _FACES.get(shape, ()):
        origin, first, *_, last = np.array(shape.corners)[list(face)]
        inside = _inner_places(TRIANGLE if shape.is_simplex else QUADRILATERAL, order)
        places.append(order * origin + inside @ np.array([first - origin, last - origin]))
    if shape is not LINE:
        places.append(_inner_places(shape, order))
    return np.concatenate(places)


def _inner_places(shape: Shape, order: int) -> Indices:
    """Return the nodes inside an element, which are ordered as an element of lower order."""
    return 1 + _places(shape, order - (shape.dimension + 1 if shape.is_simplex else 2))
