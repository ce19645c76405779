"""From another program's cells to our mesh, and from values at their nodes to values at ours."""

from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem import fields, foreign
from cavity_rom.formats.domain import domain_mesh
from cavity_rom.formats.elements import LINE, NO_GROUP, Block, ElementType, MeshFile
from cavity_rom.formats.series import NodalCells, Snapshot, node_averages
from cavity_rom.problem.mesh import Mesh, check_unknowns
from cavity_rom.problem.shapes import SHAPES


class Transfer:
    """Interpolates a source's fields at our nodes, which loses nothing if they are continuous.

    Attributes:
        grid: The source's cells, with no groups, and their nodes of degree 2 or more.
    """

    def __init__(self, cells: NodalCells) -> None:
        mesh = _mesh(cells)
        degree = max(cells.degree, 2)
        check_unknowns(mesh, degree)
        self.grid = fields.make_grid(mesh, degree)
        self._nodes, reference = fields.cell_nodes(self.grid)

        # A cell of negative volume was mirrored, by exchanging its first two reference axes.
        theirs = cells.points[:, cells.corner_nodes[1], None]
        ours = mesh.vertices[mesh.cells]
        self._mirrored = np.linalg.norm(ours - theirs, axis=2).argmin(axis=1) != 1
        self._matrices = [
            foreign.interpolation_matrix(cells.shape, cells.degree, cells.reference, points)
            for points in (reference, reference[:, [1, 0, 2][: mesh.dimension]])
        ]

    def __call__(self, snapshot: Snapshot) -> Snapshot:
        """Return the snapshot with a row for each of our nodes."""
        temperature, pressure = (
            None if values is None else self._at_our_nodes(values[..., None])[:, 0]
            for values in (snapshot.temperature, snapshot.pressure)
        )
        return Snapshot(snapshot.time, self._at_our_nodes(snapshot.velocity), temperature, pressure)

    def _at_our_nodes(self, values: Array) -> Array:
        plain, mirror = self._matrices
        by_cell = plain @ values
        by_cell[self._mirrored] = mirror @ values[self._mirrored]
        return node_averages(by_cell, self._nodes)


def _mesh(cells: NodalCells) -> Mesh:
    """Return the mesh, with the cells in their own order and maps of the least order that fits."""
    shape = cells.shape
    order = _geometry_order(cells)
    corner_places = order * np.array(shape.corners)
    others = np.delete(shape.lattice(order), shape.lattice_numbers(order, corner_places), axis=0)
    places = np.concatenate([corner_places, others])
    matrix = foreign.interpolation_matrix(shape, cells.degree, cells.reference, places / order)
    points = _squared_up(matrix @ cells.points, cells.round_off.max())

    nodes = np.arange(points.size // shape.dimension).reshape(points.shape[:2])
    blocks = [Block(ElementType(shape, order, places), nodes, np.full(len(nodes), NO_GROUP))]
    if cells.numbers is not None:
        corners = cells.numbers[:, cells.corner_nodes]
        _, first, shared = np.unique(corners, return_index=True, return_inverse=True)
        own = nodes[:, : len(shape.corners)]
        own[...] = own.ravel()[first][shared].reshape(own.shape)
        blocks.append(_outer_facets(Mesh(points[:, 0], own)))
    in_space = np.pad(points.reshape(nodes.size, -1), ((0, 0), (0, 3 - shape.dimension)))
    try:
        mesh = domain_mesh(MeshFile(in_space, blocks), notes=[])
    except InputError as error:
        raise InputError(f"Cannot use the snapshots' mesh: {error}") from None
    if len(mesh.cells) != len(nodes):
        raise InputError("The snapshots' mesh lists a cell twice. Write it again.")
    return replace(mesh, groups={})


def _geometry_order(cells: NodalCells) -> int:
    for order in range(1, cells.degree):
        bends = foreign.bends(cells.shape, order, cells.reference, cells.points)
        if (bends <= cells.round_off).all():
            return order
    return cells.degree


def _squared_up(points: Array, round_off: float) -> Array:
    """Put points that lie on a side of the bounding box, but for round-off, exactly on it."""
    for side in (points.min(axis=(0, 1)), points.max(axis=(0, 1))):
        exact = np.where(np.abs(side) <= 4 * round_off, 0.0, side)  # a formula may take its root
        points = np.where(np.abs(points - side) <= 4 * round_off, exact, points)
    return points


def _outer_facets(mesh: Mesh) -> Block:
    """Return the boundary as a group. That keeps the two sides of a thin wall from being joined."""
    facets: Indices = mesh.boundary_facets
    shape = SHAPES.get((mesh.dimension - 1, facets.shape[1]), LINE)
    kind = ElementType(shape, 1, np.array(shape.corners))
    return Block(kind, facets, np.ones(len(facets), dtype=np.int64))
