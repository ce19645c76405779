"""The Taylor–Hood space, with its cells divided among the ranks.

Each rank takes a slab of cells, its patch, and assembles the forms on it. A *local* array has a
row for each node of the patch. Neighbouring patches share the nodes between them: there a local
field has the same value on each rank, while a local load or matrix holds that rank's share of
the integral. So an integral is a local product and one `sum`, and the order of every addition
depends on the number of ranks alone, which makes results reproducible bit for bit.
"""

from functools import cached_property

import numpy as np
from mpi4py import MPI
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm
from cavity_rom.fem import cells, forms
from cavity_rom.fem.patch import Nodes, Patch
from cavity_rom.fem.quadrature import Quadrature
from cavity_rom.problem.mesh import Grid, Mesh, reading_order


class Space:
    """Velocities of degree `degree` and pressures of one less, on `mesh`."""

    def __init__(self, mesh: Mesh, degree: int, comm: Comm) -> None:
        if comm.size > len(mesh.cells):
            raise InputError(
                f"{comm.size} ranks cannot share {len(mesh.cells)} cells. "
                f"Use at most {len(mesh.cells)} ranks."
            )
        self.comm = comm
        self.whole = Patch(mesh, degree)
        self.grid = Grid(mesh, degree, self.whole.velocity.points)

        by_height = reading_order(mesh.vertices[mesh.cells].mean(axis=1))
        self._slabs = [np.sort(slab) for slab in np.array_split(by_height, comm.size)]
        self.cells: Indices = self._slabs[comm.rank]
        self.local, velocity = self.whole.velocity.within(self.cells)
        self.local_pressure, pressure = self.whole.pressure.within(self.cells)
        slab = Mesh(mesh.vertices, mesh.cells[self.cells])
        self.patch = self.whole if comm.size == 1 else Patch(slab, degree, (velocity, pressure))

        lower = np.concatenate([self.cells[:0], *self._slabs[: comm.rank]])
        self._owns = ~np.isin(self.local, self.whole.velocity.of_cells[lower])
        self.owned: Indices = self.local[self._owns]  # a shared node goes to the lowest rank

    def shared(self, nodes: Nodes) -> np.ndarray:
        """Whether each of the whole mesh's `nodes` lies in several patches."""
        held = np.concatenate([np.unique(nodes.of_cells[slab]) for slab in self._slabs])
        return np.bincount(held) > 1

    def sum(self, share: Array) -> Array:
        """The sum of an array over the ranks, on every rank."""
        if self.comm.size == 1:
            return share
        total = np.array(share, order="C")
        self.comm.Allreduce(MPI.IN_PLACE, total)
        return total

    def gather(self, field: Array) -> Array:
        """A local field, (local node, …), made whole on every rank."""
        whole = np.zeros((len(self.grid.nodes), *field.shape[1:]))
        whole[self.owned] = field[self._owns]
        return self.sum(whole)

    def columns(self, fields: Array) -> Array:
        """Whole velocities, (field, node, component), as (local node, component, field)."""
        return np.ascontiguousarray(fields[:, self.local].transpose(1, 2, 0))

    def nodal_pressure(self, pressure: Array) -> Array:
        """A local pressure at the local velocity nodes, with zero average over the cavity."""
        nodal = self._pressure_to_nodes @ pressure
        integral, area = self.sum(np.array([self._weights @ nodal, self._weights.sum()]))
        return nodal - integral / area

    @cached_property
    def linear_quadrature(self) -> Quadrature:
        """The points on which the patch's mass and stiffness are integrated."""
        return Quadrature(self.patch, forms.linear_degree(self.grid.degree))

    @cached_property
    def convection_quadrature(self) -> Quadrature:
        """The points on which the patch's convection is integrated."""
        return Quadrature(self.patch, forms.convection_degree(self.grid.degree))

    @cached_property
    def _weights(self) -> Array:
        return self.patch.mass @ np.ones(len(self.local))

    @cached_property
    def _pressure_to_nodes(self) -> csr_matrix:
        mesh, degree = self.grid.mesh, self.grid.degree
        table = cells.values(mesh, degree - 1, cells.reference_nodes(mesh, degree))
        _, first = np.unique(self.patch.velocity.of_cells, return_index=True)
        cell, node = np.divmod(first, len(table))
        columns = self.patch.pressure.of_cells[cell]
        starts = np.arange(len(first) + 1) * columns.shape[1]
        return csr_matrix((table[node].ravel(), columns.ravel(), starts))
