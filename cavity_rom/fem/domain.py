"""A mesh cut among the ranks by DOLFINx, and the maps of this rank's cells."""

from functools import cached_property
from math import prod
from typing import Any

import basix.ufl
import dolfinx
import numpy as np
import ufl
from mpi4py import MPI
from petsc4py import PETSc

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm
from cavity_rom.fem.element import geometry_element
from cavity_rom.fem.petsc_comm import petsc_comm
from cavity_rom.problem.mesh import Mesh, facet_keys

_SAME_SHAPE = 2.0**-44
"""Cells whose points agree to this share of the domain's size, after a shift, are congruent."""


class Domain:
    """The cells of `mesh` that this rank owns. Making one is collective.

    Attributes:
        dolfinx: The distributed DOLFINx mesh. It has no ghost cells.
        cells: The numbers in `mesh` of this rank's cells, in DOLFINx's order.
        element: The element of their maps.
        points: The points that define those maps, (cell, local point, axis).
    """

    def __init__(self, mesh: Mesh, comm: Comm) -> None:
        if comm.size > len(mesh.cells):
            raise InputError(
                f"{comm.size} ranks cannot share {len(mesh.cells)} cells. "
                f"Use at most {len(mesh.cells)} ranks."
            )
        geometry = mesh.geometry
        self.mesh = mesh
        self.comm = comm
        self.petsc_comm = petsc_comm(comm)
        self.element = geometry_element(mesh.shape.name, geometry.order)
        self.dolfinx = self._distribute(geometry.points, geometry.cells)
        self.cells: Indices = np.array(self.dolfinx.topology.original_cell_index, dtype=np.int64)
        self.points: Array = geometry.points[geometry.cells[self.cells]]

    @cached_property
    def congruent(self) -> tuple[Indices, Indices]:
        """One cell of each kind, and each cell's kind. Cells of a kind differ by a shift alone."""
        shifted = (self.points - self.points[:, :1]) / (_SAME_SHAPE * self.mesh.size)
        rows = shifted.round().astype(np.int64).reshape(-1, prod(shifted.shape[1:]))
        keys = rows.view(f"V{8 * rows.shape[1]}").ravel()
        _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
        return first, kinds

    def place(self, reference: Array) -> Array:
        """Return reference points as they lie in every cell, (cell, point, axis)."""
        return self.element.values(reference) @ self.points

    def metric(self, reference: Array, cells: Indices | slice) -> tuple[Array, Array]:
        """Return |J| ∂ξ/∂x, (reference axis, axis, point, cell), and |J|, (point, cell).

        J is the Jacobian of the cell's map. Where it is constant, the point axis has length 1.
        """
        if self.mesh.shape.is_simplex and self.element.degree == 1:
            reference = reference[:1]
        points = self.points[cells]
        offsets = (points - points[:, :1]).transpose(2, 1, 0)
        return cofactors(self.element.slopes(reference)[:, None] @ offsets)

    def find_facets(self, facets: Indices) -> tuple[Indices, Indices]:
        """Return the cell and the local facet of each of these facets that this rank has."""
        ours = self.mesh.cells[self.cells][:, self.mesh.shape.facets]
        cell, local = np.nonzero(np.isin(ours, facets).all(axis=2))
        found = np.isin(facet_keys(ours[cell, local]), facet_keys(facets))
        return cell[found], local[found]

    def sum(self, share: Array | float) -> Any:
        """Return the sum of an array or a number over the ranks, on every rank. Collective."""
        return self._reduce(share, MPI.SUM)

    def max(self, share: Array | float) -> Any:
        """Return the largest value of each entry over the ranks, on every rank. Collective."""
        return self._reduce(share, MPI.MAX)

    def collect_garbage(self) -> None:
        """Free the shared PETSc objects that Python has let go of, which it cannot. Collective."""
        for comm in (self.petsc_comm, self.dolfinx.comm):
            PETSc.garbage_cleanup(comm)

    def _reduce(self, share: Array | float, operation: MPI.Op) -> Any:
        if self.comm.size == 1:
            return share
        total = np.array(share, dtype=float, order="C")
        self.comm.Allreduce(MPI.IN_PLACE, total, operation)
        return total[()]

    def _distribute(self, points: Array, cells: Indices) -> Any:
        """Hand DOLFINx an equal slice of the mesh from each rank, for its graph partitioner."""
        element = basix.ufl.element(
            "Lagrange",
            self.mesh.shape.name,
            self.element.degree,
            self.element.variant,
            shape=(self.mesh.dimension,),
        )
        cells = np.array_split(cells, self.comm.size)[self.comm.rank]
        return dolfinx.mesh.create_mesh(
            self.comm,
            cells[:, np.argsort(self.element.basix_numbers)],
            e=ufl.Mesh(element),
            x=np.array(np.array_split(points, self.comm.size)[self.comm.rank]),
        )


def cofactors(tangents: Array) -> tuple[Array, Array]:
    """Return |J| ∂ξ/∂x and |J| from ∂x/∂ξ. Both matrices are (reference axis, axis, …)."""
    if len(tangents) == 2:
        (x_xi, y_xi), (x_eta, y_eta) = tangents
        adjugate = np.array([[y_eta, -x_eta], [-y_xi, x_xi]])
    else:
        adjugate = np.array([np.cross(tangents[r - 2], tangents[r - 1], axis=0) for r in range(3)])
    determinant = (adjugate[0] * tangents[0]).sum(axis=0)
    return adjugate * np.sign(determinant), np.abs(determinant)
