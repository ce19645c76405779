"""Meshes and fields for ParaView, as .vtu files and their .pvd index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations, product
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.shapes import Shape
from cavity_rom.storage import files

_LINEAR = {
    "triangle": "triangle",
    "quadrilateral": "quad",
    "tetrahedron": "tetra",
    "hexahedron": "hexahedron",
}


@dataclass(frozen=True, eq=False)
class VtkMesh:
    """Cells of one of VTK's types, under meshio's name for it."""

    points: Array  # (point, axis)
    cell_type: str
    cells: Indices  # (cell, point)


def linear_mesh(shape: Shape, points: Array, cells: Indices, lattice: Indices) -> VtkMesh:
    """Cut high-order cells into linear pieces of the same shape, whose corners are their points.

    `cells` is (cell, point), and `lattice`, (point, axis), places each point in its cell.
    """
    degree = int(lattice.max())
    numbers = np.zeros((degree + 1,) * shape.dimension, dtype=np.int64)
    numbers[tuple(lattice.T)] = np.arange(len(lattice))
    origins = np.array(list(product(range(degree), repeat=shape.dimension)))
    pieces = _simplices(origins) if shape.is_simplex else origins[:, None] + np.array(shape.corners)
    local = numbers[tuple(np.moveaxis(pieces, 2, 0))]
    return VtkMesh(points, _LINEAR[shape.name], cells[:, local].reshape(-1, local.shape[1]))


def lagrange_mesh(shape: Shape, points: Array, cells: Indices, lattice: Indices) -> VtkMesh:
    """Return curved cells of any degree, whose points are evenly spaced and in VTK 9's order."""
    if shape.name == "hexahedron":
        # meshio writes version 0.1 of the format, where the last two edges come in the other order.
        inner = int(lattice.max()) - 1
        first, second = (8 + edge * inner + np.arange(inner) for edge in (10, 11))
        cells = cells.copy()
        cells[:, [*first, *second]] = cells[:, [*second, *first]]
    return VtkMesh(points, f"VTK_LAGRANGE_{shape.name.upper()}", cells)


def write_vtu(path: Path, mesh: VtkMesh, fields: Mapping[str, Array]) -> None:
    """Write scalars, (point,), and vectors, (point, component), in double precision."""
    cells = [(mesh.cell_type, mesh.cells.astype(np.int32))]
    point_data = {name: _in_space(values) for name, values in fields.items()}
    with files.replacing(path) as temporary:
        meshio.vtu.write(temporary, meshio.Mesh(_in_space(mesh.points), cells, point_data))


def write_pvd(path: Path, times: Array, names: Sequence[str]) -> None:
    """Write the index of a series of .vtu files, which are named relative to its folder."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, name in zip(times.tolist(), names, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.15g}", part="0", file=name)
    ElementTree.indent(root)
    files.write_atomically(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _simplices(origins: Indices) -> Indices:
    """Return Freudenthal's division of a simplex's lattice, (piece, corner, axis).

    In the coordinates x, x + y, x + y + z the simplex is the ascending part of a cube. Each
    small cube, at one of `origins`, has a piece for each order in which to step along its axes.
    """
    dimension = origins.shape[1]
    steps = np.eye(dimension, dtype=np.int64)[list(permutations(range(dimension)))]
    walks = np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    sums = (origins[:, None, None] + walks).reshape(-1, dimension + 1, dimension)
    pieces = np.diff(sums, axis=2, prepend=0)
    pieces = pieces[(pieces >= 0).all(axis=(1, 2))]
    inverted = np.linalg.det(pieces[:, 1:] - pieces[:, :1]) < 0
    pieces[inverted, :2] = pieces[inverted, 1::-1]
    return pieces


def _in_space(values: Array) -> Array:
    """Pad points and vectors to VTK's three components."""
    return values if values.ndim == 1 else np.pad(values, [(0, 0), (0, 3 - values.shape[1])])
