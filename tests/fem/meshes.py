"""Small meshes that hide nothing behind symmetry."""

from itertools import permutations, product

import numpy as np

from cavity_rom.problem.mesh import Geometry, Mesh
from cavity_rom.problem.shapes import HEXAHEDRON, QUADRILATERAL, TETRAHEDRON, TRIANGLE


def skewed(cells, *, triangular=False):
    """Cells of uneven shape, in no order, each starting from any of its vertices."""
    mesh = Mesh.graded(cells, 1.0)
    x, y = mesh.vertices.T
    bump = (1 - x**2) * (1 - y**2)
    vertices = mesh.vertices + np.column_stack([0.15 * bump * (1 + y), -0.1 * bump * (1 - x)])
    corners = mesh.cells
    if triangular:
        corners = np.concatenate([corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]])
    random = np.random.default_rng(0)
    turned = [np.roll(cell, random.integers(4)) for cell in random.permutation(corners)]
    return Mesh(vertices, np.array(turned))


SMALL = {"quadrilaterals": (skewed(3), 3), "triangles": (skewed(4, triangular=True), 2)}
"""By name, a mesh and a degree."""

SIDES = ("left", "right", "bottom", "top", "back", "front")


def block(cells, dimension=2, *, simplex=False, order=1, bend=0.0):
    """The unit square or cube, turned cell by cell, with its sides as groups 0, 1, … of SIDES.

    A smooth map of strength `bend` moves every point, those of the sides too.
    """
    shape = {(2, True): TRIANGLE, (2, False): QUADRILATERAL, (3, True): TETRAHEDRON}.get(
        (dimension, simplex), HEXAHEDRON
    )
    origins = np.array(list(product(range(cells), repeat=dimension)))
    edges = np.array(_edges_of_cells(dimension, simplex))  # (piece, edge, axis), from corner 0
    random = np.random.default_rng(0)
    starts = np.repeat(origins, len(edges), axis=0)
    edges = np.tile(edges, (len(origins), 1, 1))
    for start, spans in zip(starts, edges, strict=True):
        if random.integers(2):  # start from the next corner
            start += spans[0]
            others = spans[1:] - spans[0] if simplex else spans[1:].copy()
            spans[:] = [others[0], -spans[0], *others[1:]]
    lattice = starts[:, None] * order + shape.lattice(order) @ edges  # whole numbers
    places, numbers = np.unique(lattice.reshape(-1, dimension), axis=0, return_inverse=True)
    first = np.argsort((places % order).any(axis=1), kind="stable")  # the vertices come first
    places, numbers = places[first] / (cells * order), np.argsort(first)[numbers]
    numbers = numbers.reshape(len(lattice), -1)
    corners = numbers[:, shape.lattice_numbers(order, order * np.array(shape.corners))]
    points = places + bend * np.sin(2.5 * np.roll(places, 1, axis=1) + places)
    vertices = points[: corners.max() + 1]
    facets = Mesh(vertices, corners).boundary_facets
    groups = {
        2 * axis + end: facets[(places[facets, axis] == end).all(axis=1)]
        for axis in range(dimension)
        for end in (0, 1)
    }
    curved = Geometry(order, points, numbers) if order > 1 else None
    return Mesh(vertices, corners, curved, groups, dict(enumerate(SIDES[: 2 * dimension])))


def _edges_of_cells(dimension, simplex):
    """A unit box as one cell, or as the simplices around its diagonal, all of positive volume."""
    if not simplex:
        return [np.eye(dimension, dtype=int)]
    paths = [np.eye(dimension, dtype=int)[list(axes)] for axes in permutations(range(dimension))]
    pieces = [np.cumsum(path, axis=0) for path in paths]
    return [
        each if np.linalg.det(each) > 0 else each[[1, 0, *range(2, dimension)]] for each in pieces
    ]
