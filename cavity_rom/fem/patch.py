"""Some cells of the mesh, or all of them, as DOLFINx objects on one process."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem import cells, compat, forms
from cavity_rom.problem.mesh import SAME_PLACE, Mesh, reading_order


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of a scalar space, in reading order."""

    points: Array  # (node, axis)
    of_cells: Indices  # (cell, local node)

    @classmethod
    def number(cls, mesh: Mesh, degree: int, dofs: Indices) -> "Nodes":
        """Renumber DOLFINx's `dofs`, (cell, local node), whose order varies with its version."""
        _, first = np.unique(dofs, return_index=True)
        points = cells.place(mesh, cells.reference_nodes(mesh, degree)).reshape(-1, 2)[first]
        points = np.where(np.abs(points) > 1 - SAME_PLACE, np.sign(points), points)
        order = reading_order(points)
        return cls(points[order], np.argsort(order)[dofs])

    def within(self, chosen: Indices) -> tuple[Indices, "Nodes"]:
        """The nodes of the chosen cells: their numbers here, and a numbering of their own."""
        numbers = np.unique(self.of_cells[chosen])
        return numbers, Nodes(self.points[numbers], np.searchsorted(numbers, self.of_cells[chosen]))

    @property
    def on_wall(self) -> np.ndarray:
        """Whether each node is on the boundary, the lid included."""
        return np.abs(self.points).max(axis=1) == 1

    def dofs(self, space: Any) -> Indices:
        """Each node's number in a DOLFINx space of the same degree on the same cells."""
        numbers = np.empty(len(self.points), dtype=np.int64)
        numbers[self.of_cells] = compat.cell_dofs(space)
        return numbers


class Patch:
    """Taylor–Hood spaces on `mesh`, and the forms' matrices, with rows and columns by `Nodes`."""

    def __init__(self, mesh: Mesh, degree: int, nodes: tuple[Nodes, Nodes] | None = None) -> None:
        """`nodes` numbers the velocity and the pressure, if the cells are part of a larger mesh."""
        self.mesh, self.degree = mesh, degree
        used, corners = np.unique(cells.corners(mesh), return_inverse=True)
        self.domain = compat.create_mesh(
            cells.kind(mesh), mesh.vertices[used], corners.reshape(mesh.cells.shape)
        )
        self.velocity_space = compat.function_space(self.domain, cells.kind(mesh), degree)
        self._pressure_space = compat.function_space(self.domain, cells.kind(mesh), degree - 1)
        self.velocity, self.pressure = nodes or (
            Nodes.number(mesh, degree, compat.cell_dofs(self.velocity_space)),
            Nodes.number(mesh, degree - 1, compat.cell_dofs(self._pressure_space)),
        )
        self._dofs = self.velocity.dofs(self.velocity_space)
        self._trial = ufl.TrialFunction(self.velocity_space)
        self._test = ufl.TestFunction(self.velocity_space)

    @cached_property
    def mass(self) -> csr_matrix:
        """(φ_j, φ_i)."""
        form = forms.mass(self._trial, self._test, self.degree)
        return self._assemble(compat.compile_form(form), self._dofs)

    @cached_property
    def stiffness(self) -> csr_matrix:
        """(∇φ_j, ∇φ_i)."""
        form = forms.stiffness(self._trial, self._test, self.degree)
        return self._assemble(compat.compile_form(form), self._dofs)

    @cached_property
    def divergence(self) -> list[csr_matrix]:
        """(∂φ_j/∂x, q_i) and (∂φ_j/∂y, q_i)."""
        direction = fem.Constant(self.domain, np.zeros(2))
        test = ufl.TestFunction(self._pressure_space)
        form = compat.compile_form(forms.divergence(direction, self._trial, test, self.degree))
        blocks = []
        for axis in np.eye(2):
            direction.value[:] = axis
            blocks.append(self._assemble(form, self.pressure.dofs(self._pressure_space)))
        return blocks

    def convection(self, wind: Array) -> csr_matrix:
        """c(w, φ_j, φ_i), for a wind of shape (node, component)."""
        form, components = self._convection
        for component, values in zip(components, wind.T, strict=True):
            component.x.array[self._dofs] = values
        return self._assemble(form, self._dofs)

    def gram(self, inner_product: str) -> csr_matrix:
        """The matrix of "l2" or of "h1", the seminorm's product."""
        if inner_product not in ("l2", "h1"):
            raise InputError(f'The inner product {inner_product!r} is unknown. Use "h1" or "l2".')
        return self.mass if inner_product == "l2" else self.stiffness

    @cached_property
    def _convection(self) -> tuple[Any, list[Any]]:
        wind = [fem.Function(self.velocity_space) for _ in range(2)]
        form = forms.convection(wind, self._trial, self._test, self.degree)
        return compat.compile_form(form), wind

    def _assemble(self, form: Any, rows: Indices) -> csr_matrix:
        matrix = assemble_matrix(form)
        matrix.assemble()
        starts, columns, entries = matrix.getValuesCSR()
        matrix.destroy()
        nodes = np.argsort(self._dofs).astype(columns.dtype)
        block = csr_matrix((entries, nodes[columns], starts), shape=(len(rows), len(nodes)))[rows]
        block.sort_indices()
        return block
