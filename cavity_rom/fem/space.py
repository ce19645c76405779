"""The Taylor–Hood pair of spaces on a distributed mesh, and their operators."""

from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.parallel import Comm
from cavity_rom.fem import assembly, forms
from cavity_rom.fem.cell_forms import CellForms
from cavity_rom.fem.cellwise import CellMatrices, CellOperator
from cavity_rom.fem.domain import Domain
from cavity_rom.fem.nodes import Nodes
from cavity_rom.fem.patches import Patches, nested_patches
from cavity_rom.fem.quadrature.convection import Convection
from cavity_rom.fem.quadrature.mass import Mass
from cavity_rom.problem.mesh import Grid, Mesh

_PATCH_NODES = 12
"""A patch encloses at least so many nodes on facets. Fewer cost more in handling than they save."""


class Space:
    """Velocities and temperatures of degree `degree`, and pressures of one less. Collective.

    `nodes` says what local fields, loads and whole arrays are.
    """

    def __init__(self, mesh: Mesh, degree: int, comm: Comm) -> None:
        self.mesh = mesh
        self.comm = comm
        self.domain = Domain(mesh, comm)
        self.velocity = Nodes(self.domain, degree)
        self.grid = Grid(mesh, degree, self.velocity.all_points)
        self.linear_degree = forms.linear_degree(mesh, degree)

    @cached_property
    def pressure(self) -> Nodes:
        """The pressure's nodes. The first use is collective."""
        return Nodes(self.domain, self.grid.degree - 1)

    @cached_property
    def cell_forms(self) -> CellForms:
        """The linear terms' quadrature on each cell."""
        return CellForms(self.velocity, self.linear_degree)

    @cached_property
    def mass(self) -> Mass:
        """From a local field u to the load (u, φ_i)."""
        return Mass(self.velocity, self.linear_degree)

    @cached_property
    def mass_matrices(self) -> CellMatrices:
        """Each cell's (φ_j, φ_i)."""
        return self.cell_forms.mass()

    @cached_property
    def stiffness(self) -> CellOperator:
        """From a local field u to the load (∇u, ∇φ_i)."""
        return self.operator(self.cell_forms.stiffness())

    @cached_property
    def divergence(self) -> CellMatrices:
        """Each cell's (div u, q_i). Its columns are the cell's `velocity_unknowns`."""
        return self.cell_forms.divergence(self.pressure.element)

    @cached_property
    def convection(self) -> Convection:
        """The quadratic term."""
        return Convection(self.velocity)

    @cached_property
    def patches(self) -> Patches:
        """The groups of this rank's cells that a direct solver condenses."""
        return nested_patches(self.mesh, self.domain.cells, _PATCH_NODES / self.grid.degree)

    @cached_property
    def pressure_weights(self) -> Array:
        """The load that averages a pressure over the domain. The first use is collective."""
        weights = assembly.integrals(self.pressure, self.linear_degree)
        return weights / self.domain.sum(weights.sum())

    def velocity_unknowns(self) -> Indices:
        """Return each cell's places in a flattened local velocity, (cell, node and component)."""
        axes = self.mesh.dimension
        of_cells = self.velocity.of_cells
        return np.repeat(of_cells * axes, axes, axis=1) + np.tile(range(axes), of_cells.shape[1])

    def operator(self, matrices: CellMatrices) -> CellOperator:
        """Return the operator on the velocity's nodes that has these matrices."""
        nodes = self.velocity
        return CellOperator(matrices, nodes.of_cells, nodes.of_cells, nodes.count)

    def local(self, whole: Array) -> Array:
        """Return this rank's rows of a whole array, (node, …)."""
        return np.take(whole, self.velocity.numbers, axis=0)

    def gather(self, field: Array) -> Array:
        """Return a local field, (node, …), whole on every rank. Collective."""
        return self.velocity.gather(field)

    def dot(self, load: Array, field: Array) -> float:
        """Return a load applied to a field. Collective."""
        return float(self.domain.sum(float(np.vdot(load, field))))

    def whole_pressure(self, pressure: Array, *, zero_mean: bool) -> Array:
        """Return a local pressure at all the velocity's nodes, which loses nothing. Collective."""
        if zero_mean:
            pressure = pressure - self.dot(self.pressure_weights, pressure)
        return self.gather(interpolate(pressure, self.pressure, self.velocity))


def interpolate(field: Array, source: Nodes, target: Nodes) -> Array:
    """Return a local scalar field at other nodes of the same domain."""
    values = np.empty(target.count)
    table = source.element.values(target.element.nodes)
    values[target.of_cells] = field[source.of_cells] @ table.T
    return values
