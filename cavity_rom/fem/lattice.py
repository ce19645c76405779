"""A grid's cells with evenly spaced points in place of their nodes, as VTK's cells have them."""

from dataclasses import dataclass

import basix
import numpy as np
from dolfinx.io.utils import cell_perm_vtk
from dolfinx.mesh import CellType
from scipy.spatial import KDTree

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.fields import cell_nodes
from cavity_rom.problem.mesh import Grid


@dataclass(frozen=True, eq=False)
class EvenCells:
    """Each node's place in an even lattice on its cells, whose points are in VTK's order.

    Attributes:
        nodes: The node that stands for each point of each cell, (cell, point).
        lattice: The points' reference coordinates times the degree, (point, axis).
        interpolation: From a cell's nodal values to its values at the points, (point, point).
    """

    nodes: Indices
    lattice: Indices
    interpolation: Array

    def at_points(self, values: Array) -> Array:
        """Return a field at the evenly spaced points, from a row for each node."""
        columns = values.reshape(len(values), -1)
        result = np.empty_like(columns)
        result[self.nodes] = self.interpolation @ columns[self.nodes]
        return result.reshape(values.shape)


def even_cells(grid: Grid) -> EvenCells:
    """Return the grid's cells as VTK's Lagrange cells of the same degree."""
    name = grid.mesh.shape.name
    ours, even = (
        basix.create_element(basix.ElementFamily.P, basix.CellType[name], grid.degree, variant)
        for variant in (basix.LagrangeVariant.gll_warped, basix.LagrangeVariant.equispaced)
    )
    # The two elements number their points alike: by corner, then edge, then face, then interior.
    order = np.argsort(cell_perm_vtk(CellType[name], even.dim))
    nodes, reference = cell_nodes(grid)
    _, local = KDTree(reference).query(np.asarray(ours.points)[order])
    points = np.asarray(even.points)[order]
    return EvenCells(
        nodes=nodes[:, local],
        lattice=np.rint(points * grid.degree).astype(np.int64),
        interpolation=np.asarray(ours.tabulate(0, points))[0, :, :, 0][:, order],
    )
