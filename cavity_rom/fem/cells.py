"""Basix's reference cell, and the map from it to the cells of a mesh."""

from functools import cache
from typing import Any

import basix
import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.mesh import Mesh


def kind(mesh: Mesh) -> str:
    """The name of the mesh's cells in Basix and UFL."""
    return "triangle" if mesh.triangular else "quadrilateral"


def corners(mesh: Mesh) -> Indices:
    """Each cell's vertices in Basix's order, which zigzags through a quadrilateral."""
    return mesh.cells if mesh.triangular else mesh.cells[:, [0, 1, 3, 2]]


def reference_nodes(mesh: Mesh, degree: int) -> Array:
    """The element's nodes on the reference cell, (local node, axis)."""
    return np.array(_element(kind(mesh), degree).points)


def quadrature(mesh: Mesh, degree: int) -> tuple[Array, Array]:
    """The points and weights that FFCx takes for this degree: Basix's default rule."""
    points, weights = basix.make_quadrature(getattr(basix.CellType, kind(mesh)), degree)
    return np.asarray(points), np.asarray(weights)


def values(mesh: Mesh, degree: int, points: Array) -> Array:
    """The shape functions at reference points, (point, local node)."""
    return _element(kind(mesh), degree).tabulate(0, points)[0, :, :, 0]


def slopes(mesh: Mesh, degree: int, points: Array) -> Array:
    """Their derivatives there, (reference axis, point, local node)."""
    return _element(kind(mesh), degree).tabulate(1, points)[1:, :, :, 0]


def place(mesh: Mesh, points: Array) -> Array:
    """Reference points in every cell, (cell, point, axis)."""
    return values(mesh, 1, points) @ mesh.vertices[corners(mesh)]


@cache
def _element(cell: str, degree: int) -> Any:
    variant = basix.LagrangeVariant.gll_warped
    return basix.create_element(
        basix.ElementFamily.P, getattr(basix.CellType, cell), degree, variant
    )
