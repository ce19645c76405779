"""A file's cells, brought to one shape and one order, and turned to have positive volume."""

from dataclasses import dataclass, replace

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.formats.elements import Block, ElementType, MeshFile, polynomials
from cavity_rom.problem.mesh import facet_keys
from cavity_rom.problem.shapes import QUADRILATERAL, TRIANGLE, Shape

_FLAT = 1e-7  # the share of a plane mesh's size by which its z may vary
_STRAIGHT = 1e-9  # the share of a straight cell's size by which its nodes may stray
_DEGENERATE = 1e-10  # a Jacobian below this share of the cell's size to the dimension is zero
_BATCH = 200_000  # Jacobians that are held at once
_WORKING_COPIES = 8  # of the cells' points, while they are checked and numbered
_HALVES = (((0, 1, 2), (0, 2, 3)), ((0, 1, 3), (1, 2, 3)))  # along either diagonal


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of one shape and order, each with its own points."""

    shape: Shape
    order: int
    corners: Indices  # (cell, corner): numbers that neighbours share
    points: Array  # (cell, point, axis), in the order of `Shape.lattice`

    @property
    def corner_columns(self) -> Indices:
        """The places of the corners among a cell's points."""
        return self.shape.lattice_numbers(self.order, self.order * np.array(self.shape.corners))

    def select(self, chosen: np.ndarray) -> "Cells":
        """Return the cells that an index array or a mask picks."""
        return replace(self, corners=self.corners[chosen], points=self.points[chosen])


def place_text(point: Array) -> str:
    """Return a point as a message shows it."""
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"


def uniform_cells(file: MeshFile, notes: list[str]) -> Cells:
    """Return the file's cells, each once. If quadrilaterals are split, `notes` gains a sentence."""
    blocks = file.of_dimension(file.dimension)
    if file.dimension < 2:
        raise InputError(
            "it has no triangles or quadrilaterals. Mesh the surface (gmsh -2), and if there are "
            "physical groups, add a Physical Surface: Gmsh saves only what is in one."
        )
    order = max(block.type.order for block in blocks)
    count = sum(len(block.nodes) * len(block.type.shape.lattice(order)) for block in blocks)
    limits.require_memory(_WORKING_COPIES * 3 * 8 * count, "Reading its cells")
    points = _cell_coordinates(file)
    by_shape: dict[Shape, list[Cells]] = {}
    for block in blocks:
        by_shape.setdefault(block.type.shape, []).append(_block_cells(block, points, order))
    parts = {shape: _distinct(_joined(cells)) for shape, cells in by_shape.items()}
    if len(parts) == 1:
        return parts[blocks[0].type.shape]
    if file.dimension == 3:
        raise InputError("it mixes tetrahedra and hexahedra. Mesh the volume with one of the two.")
    notes.append(
        f"mixes triangles and quadrilaterals. Its {len(parts[QUADRILATERAL].corners):,} "
        "quadrilaterals are each split into two triangles."
    )
    return _joined([parts[TRIANGLE], *_split(parts[QUADRILATERAL])])


def straightened(cells: Cells) -> Cells:
    """Return the cells at order 1 if none of them is curved, and else as they are."""
    corner_places = np.array(cells.shape.corners)
    linear = ElementType(cells.shape, 1, corner_places)
    corners = cells.points[:, cells.corner_columns]
    stray = np.abs(linear.interpolation(cells.order) @ corners - cells.points).max(axis=(1, 2))
    if (stray > _STRAIGHT * np.ptp(corners, axis=1).max(axis=1)).any():
        return cells
    return Cells(cells.shape, 1, cells.corners, linear.interpolation(1) @ corners)


def oriented(cells: Cells) -> Cells:
    """Mirror the cells of negative volume, and refuse those that are tangled or flat."""
    least, greatest = _jacobian_range(cells)
    zero = _DEGENERATE * np.ptp(cells.points, axis=1).max(axis=1) ** cells.shape.dimension
    backward = greatest < -zero
    faulty = np.flatnonzero(~backward & (least <= zero))
    if len(faulty):
        first = faulty[0]
        fault = "is degenerate: it is flat, or has a flat corner"
        if least[first] < -zero[first]:
            fault = "is tangled: part of it is inverted, since it is not convex or too much curved"
        others = f", like {len(faulty) - 1:,} more" if len(faulty) > 1 else ""
        remedy = ", with smaller cells or gmsh -optimize_ho" if cells.order > 1 else ""
        raise InputError(
            f"the cell at {place_text(cells.points[first].mean(axis=0))} {fault}{others}. "
            f"Mesh that part again{remedy}."
        )
    swap = [1, 0, 2][: cells.shape.dimension]
    places = np.array(cells.shape.corners)
    mirrored_corners = (places[:, None, swap] == places).all(axis=2).argmax(axis=1)
    lattice = cells.shape.lattice(cells.order)
    mirrored_points = cells.shape.lattice_numbers(cells.order, lattice[:, swap])
    corners = np.where(backward[:, None], cells.corners[:, mirrored_corners], cells.corners)
    points = np.where(backward[:, None, None], cells.points[:, mirrored_points], cells.points)
    return replace(cells, corners=corners, points=points)


def _cell_coordinates(file: MeshFile) -> Array:
    """Return the file's points, without z if its cells are plane."""
    nodes = [block.nodes.ravel() for block in file.of_dimension(file.dimension)]
    used = file.points[np.unique(np.concatenate(nodes))]
    if not (np.abs(used) < 1e50).all():
        raise InputError("some of its coordinates are not finite, or absurd. Write the file again.")
    if file.dimension == 2 and np.ptp(used[:, 2]) > _FLAT * np.ptp(used, axis=0).max():
        raise InputError(
            f"it has surface cells alone, and its z runs from {used[:, 2].min():.6g} to "
            f"{used[:, 2].max():.6g}. Draw a 2-D domain in the x-y plane. For a 3-D one, mesh the "
            "volume (gmsh -3), and add a Physical Volume if there are physical groups."
        )
    return file.points[:, : file.dimension]


def _block_cells(block: Block, points: Array, order: int) -> Cells:
    kind = block.type
    cells = Cells(kind.shape, order, block.corners, kind.interpolation(order) @ points[block.nodes])
    cells.points[:, cells.corner_columns] = points[block.corners]  # free of round-off
    return cells


def _joined(parts: list[Cells]) -> Cells:
    corners = np.concatenate([part.corners for part in parts])
    return replace(parts[0], corners=corners, points=np.concatenate([p.points for p in parts]))


def _distinct(cells: Cells) -> Cells:
    """Drop repeats: Gmsh's format 2.2 lists a cell once for each group that it is in."""
    _, first = np.unique(facet_keys(cells.corners), return_index=True)
    return cells.select(np.sort(first))


def _split(quadrilaterals: Cells) -> list[Cells]:
    """Cut each quadrilateral along the diagonal that leaves the better pair of triangles."""
    choices = [[_half(quadrilaterals, half) for half in halves] for halves in _HALVES]
    first, second = (_pair_quality(*pair) for pair in choices)
    along_first = first >= second - 1e-9  # round-off does not decide for a rectangle
    return [
        *(half.select(along_first) for half in choices[0]),
        *(half.select(~along_first) for half in choices[1]),
    ]


def _half(quadrilaterals: Cells, corners: tuple[int, int, int]) -> Cells:
    order = quadrilaterals.order
    origin, *ends = np.array(QUADRILATERAL.corners)[list(corners)]
    places = order * origin + TRIANGLE.lattice(order) @ (np.array(ends) - origin)
    points = quadrilaterals.points[:, QUADRILATERAL.lattice_numbers(order, places)]
    return Cells(TRIANGLE, order, quadrilaterals.corners[:, corners], points)


def _pair_quality(one: Cells, other: Cells) -> Array:
    """Return the least Jacobian of two triangles over their largest; negative if they fold."""
    ranges = np.array([*_jacobian_range(one), *_jacobian_range(other)])
    ranges *= np.sign(ranges.sum(axis=0))
    return ranges.min(axis=0) / np.maximum(ranges.max(axis=0), np.finfo(float).tiny)


def _jacobian_range(cells: Cells) -> tuple[Array, Array]:
    """Return each cell's least and greatest Jacobian determinant, on a lattice twice as fine."""
    shape = cells.shape
    fine = 1 if shape.is_simplex and cells.order == 1 else 2 * cells.order
    samples = shape.lattice(fine) / fine
    at_points = polynomials(shape, cells.order, shape.lattice(cells.order) / cells.order)
    slopes = [polynomials(shape, cells.order, samples, axis) for axis in range(shape.dimension)]
    gradient = np.linalg.solve(at_points.T, np.concatenate(slopes).T).T
    least = []
    greatest = []
    for points in np.array_split(cells.points, 1 + len(cells.points) * len(samples) // _BATCH):
        jacobians = gradient @ (points - points[:, :1])
        jacobians = jacobians.reshape(len(points), shape.dimension, len(samples), shape.dimension)
        determinants = np.linalg.det(jacobians.swapaxes(1, 2))
        least.append(determinants.min(axis=1))
        greatest.append(determinants.max(axis=1))
    return np.concatenate(least), np.concatenate(greatest)
