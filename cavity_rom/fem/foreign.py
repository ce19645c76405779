"""Other programs' Lagrange cells: where their nodes lie, and interpolation to other points."""

import basix
import numpy as np
from dolfinx import io, mesh

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.problem.shapes import Shape

_VARIANTS = ("equispaced", "gll_warped", "gll_isaac", "gll_centroid")
_CELLS_TRIED = 1000


def interpolation_matrix(shape: Shape, degree: int, nodes: Array, points: Array) -> Array:
    """Return the matrix, (point, node), from a polynomial's values at `nodes` to those at `points`.

    Both are in reference coordinates.
    """

    def basis(places: Array) -> Array:
        places = np.ascontiguousarray(places, dtype=np.float64)
        cell = basix.CellType[shape.name]
        legendre = basix.PolynomialType.legendre
        return np.asarray(basix.tabulate_polynomials(legendre, cell, degree, places))

    return np.linalg.solve(basis(nodes), basis(points)).T


def lagrange_nodes(shape: Shape, degree: int, variant: str = "gll_warped") -> Array:
    """Return the reference coordinates of Basix's nodes, (local node, axis)."""
    cell = basix.CellType[shape.name]
    element = basix.create_element(
        basix.ElementFamily.P, cell, degree, basix.LagrangeVariant[variant]
    )
    return np.asarray(element.points)


def from_vtk_order(shape: Shape, nodes: int) -> tuple[int, Indices]:
    """Return the degree of a VTK cell of so many nodes, and which of them is each Basix node."""
    degrees = (k for k in range(1, limits.MAX_DEGREE + 1) if len(shape.lattice(k)) == nodes)
    degree = next(degrees, None)
    if degree is None:
        raise InputError(f"its cells have {nodes} nodes, which no Lagrange {shape.name} has.")
    order = io.utils.cell_perm_vtk(mesh.CellType[shape.name], nodes)
    return degree, np.asarray(order, dtype=np.int64)


def lagrange_variants(shape: Shape, degree: int) -> list[Array]:
    """Return the nodes of each variant of the continuous Lagrange element."""
    return [lagrange_nodes(shape, degree, variant) for variant in _VARIANTS]


def likeliest_nodes(shape: Shape, candidates: list[Array], points: Array) -> Array:
    """Return the reference nodes that make the cells straightest: files do not name theirs.

    `points` is (cell, local node, axis), in the order of each of the `candidates`.
    """
    sample = points[:: 1 + len(points) // _CELLS_TRIED]
    return min(candidates, key=lambda nodes: float(np.median(bends(shape, 1, nodes, sample))))


def bends(shape: Shape, order: int, nodes: Array, points: Array) -> Array:
    """Return how far each cell's `points` lie from the nearest map of that order, (cell,)."""
    lattice = shape.lattice(order) / order
    maps = interpolation_matrix(shape, order, lattice, nodes)
    return np.asarray(np.abs(maps @ (np.linalg.pinv(maps) @ points) - points).max(axis=(1, 2)))
