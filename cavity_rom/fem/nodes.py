"""The nodes of a scalar Lagrange space, divided among the ranks.

A *local* array has a row for each node of this rank's cells: those that it owns, then its ghosts.
A local *field* has the same value at a node on every rank that holds the node. A local *load*
holds this rank's share of an integral, so a load applied to a field is a local product and one
sum over the ranks. A *whole* array has a row for every node of the mesh, in reading order.
"""

from math import prod
from typing import Any

import basix.ufl
import dolfinx
import numpy as np
from petsc4py import PETSc

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.domain import Domain
from cavity_rom.fem.element import field_element, nodes_on_facets
from cavity_rom.problem.mesh import reading_order

_ROUND_OFF = 1e-14


class Nodes:
    """Continuous elements of that degree on the domain. Making them is collective.

    Attributes:
        dolfinx: The DOLFINx function space.
        of_cells: Each cell's local nodes, (cell, node of the element).
        owned: How many of the `count` local nodes this rank owns.
        numbers: Each local node's row in a whole array.
        all_points: The coordinates of every node of the mesh, whole.
    """

    def __init__(self, domain: Domain, degree: int) -> None:
        self.domain = domain
        self.element = field_element(domain.mesh.shape.name, degree)
        self.dolfinx = self.function_space()
        self.of_cells: Indices = self.cell_dofs(self.dolfinx)
        self._index_map = self.dolfinx.dofmap.index_map
        self.owned: int = self._index_map.size_local
        self.count: int = self.owned + self._index_map.num_ghosts
        self._vectors: dict[int, Any] = {}  # ghosted, by the number of values at a node
        self.numbers, self.all_points = self._number()

    @property
    def points(self) -> Array:
        """The coordinates of the local nodes, (node, axis)."""
        return self.all_points[self.numbers]

    def function_space(self, shape: tuple[int, ...] | None = None) -> Any:
        """Return a new DOLFINx space of these elements, for values of that shape. Collective."""
        element = basix.ufl.element(
            "Lagrange",
            self.domain.mesh.shape.name,
            self.element.degree,
            self.element.variant,
            shape=shape,
        )
        return dolfinx.fem.functionspace(self.domain.dolfinx, element)

    def cell_dofs(self, space: Any) -> Indices:
        """Return each cell's degrees of freedom in such a space, in the element's order."""
        dofs = np.reshape(space.dofmap.list, (-1, len(self.element.nodes)))
        return np.take(dofs, self.element.basix_numbers, axis=1).astype(np.int64)

    def on_facets(self, facets: Indices) -> np.ndarray:
        """Return whether each local node lies on one of these facets of the mesh. Collective."""
        cell, local = self.domain.find_facets(facets)
        places = nodes_on_facets(self.domain.mesh.shape, self.element)[local]
        marks = np.zeros(self.count)
        marks[self.of_cells[cell[:, None], places]] = 1
        return self.total(marks) > 0

    def send_to_owners(self, load: Array) -> None:
        """Add each ghost's share to its owner's, in place. Collective."""
        self._exchange(load, PETSc.InsertMode.ADD_VALUES, PETSc.ScatterMode.REVERSE)

    def update_ghosts(self, field: Array) -> None:
        """Give each ghost its owner's value, in place. Collective."""
        self._exchange(field, PETSc.InsertMode.INSERT_VALUES, PETSc.ScatterMode.FORWARD)

    def total(self, load: Array) -> Array:
        """Return the sum of the ranks' shares at each local node. Collective."""
        total = np.array(load, dtype=float)
        self.send_to_owners(total)
        self.update_ghosts(total)
        return total

    def gather(self, field: Array) -> Array:
        """Return a local field, (node, …), whole on every rank. Collective."""
        whole = np.zeros((len(self.all_points), *field.shape[1:]))
        whole[self.numbers[: self.owned]] = field[: self.owned]
        return self.domain.sum(whole)

    def _exchange(self, array: Array, insert: Any, direction: Any) -> None:
        width = prod(array.shape[1:])
        if self.domain.comm.size == 1 or width == 0:
            return
        if width not in self._vectors:
            self._vectors[width] = self._ghosted_vector(width)
        vector = self._vectors[width]
        with vector.localForm() as local:
            local.array_w.reshape(array.shape)[...] = array
        vector.ghostUpdate(insert, direction)
        with vector.localForm() as local:
            array[...] = local.array_r.reshape(array.shape)

    def _ghosted_vector(self, width: int) -> Any:
        ghosts = self._index_map.ghosts.astype(PETSc.IntType)
        sizes = (self.owned * width, self._index_map.size_global * width)
        return PETSc.Vec().createGhost(ghosts, sizes, bsize=width, comm=self.domain.petsc_comm)

    def _number(self) -> tuple[Indices, Array]:
        """Number the nodes by their places alone, so that no file depends on the ranks."""
        domain = self.domain
        in_dolfinx = self._index_map.local_to_global(np.arange(self.count, dtype=np.int32))
        points = np.full((self._index_map.size_global, domain.mesh.dimension), -np.inf)
        points[in_dolfinx[self.of_cells]] = domain.place(self.element.nodes)
        points = domain.max(points)
        for bound in (domain.mesh.vertices.min(axis=0), domain.mesh.vertices.max(axis=0)):
            on_bound = np.abs(points - bound) < _ROUND_OFF * domain.mesh.size
            points = np.where(on_bound, bound, points)

        # The two sides of a slit have nodes in the same place. Their cells tell them apart.
        last_cell = np.zeros(len(points))
        np.maximum.at(last_cell, in_dolfinx[self.of_cells], domain.cells[:, None].astype(float))
        order = reading_order(points, ties=domain.max(last_cell))
        return np.argsort(order)[in_dolfinx], points[order]
