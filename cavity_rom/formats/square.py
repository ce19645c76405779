"""From another program's cells to a checked mesh of (-1, 1)²."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.core.limits import MIN_CELL_WIDTH
from cavity_rom.formats.cells import Cells, place_text
from cavity_rom.formats.elements import edge_places
from cavity_rom.problem.mesh import Mesh

_PRECISION = 1e-14  # Gmsh prints 16 digits


@dataclass(frozen=True, eq=False)
class Square:
    """Where a file's cavity lies, in the file's own units."""

    centre: Array  # (axis,)
    half_width: float
    tolerance: float  # in our units: the file's coordinates are equal if closer than this

    @classmethod
    def around(cls, points: Array, precision: float) -> "Square":
        """The square that bounds `points`, (point, axis), known to a relative `precision`."""
        if not np.isfinite(points).all():
            raise InputError("some of its coordinates are not finite. Write the file again.")
        low, high = points.min(axis=0), points.max(axis=0)
        width, height = high - low
        round_off = precision * np.abs(points).max()
        if width == 0 or abs(width - height) > max(1e-6 * width, round_off):
            raise InputError(
                f"the domain is not a square: it is {width:.9g} wide and {height:.9g} high. "
                "The cavity is a square with its sides along x and y."
            )
        return cls(
            (low + high) / 2, width / 2, max(2e-7, 2 * max(round_off, abs(width - height)) / width)
        )

    @property
    def is_ours(self) -> bool:
        """Whether this is (-1, 1)² already."""
        return bool(np.abs([*self.centre, self.half_width - 1]).max() <= self.tolerance)

    def rescale(self, points: Array) -> Array:
        """The file's points in our units."""
        return (points - self.centre) / self.half_width

    def place(self, point: Array) -> str:
        """One of our points in the file's units, for a message."""
        return place_text(self.centre + self.half_width * point)

    def __str__(self) -> str:
        (left, bottom), (right, top) = self.centre - self.half_width, self.centre + self.half_width
        return f"({left:.6g}, {right:.6g}) × ({bottom:.6g}, {top:.6g})"


def cavity_of(cells: Cells, notes: list[str]) -> Mesh:
    """Return the mesh of cells that fill a square. If it is rescaled, `notes` gains a sentence."""
    if cells.shape.dimension == 3:
        raise InputError("it is three-dimensional, and the cavity is a square in the x-y plane.")
    square = Square.around(cells.points.reshape(-1, 2), _PRECISION)
    _check_straight(cells, square)
    mesh = cavity_mesh(cells.points[:, cells.corner_columns], square)
    if not square.is_ours:
        notes.append(f"covers {square}. It is rescaled to (-1, 1)².")
    return mesh


def cavity_mesh(corners: Array, square: Square) -> Mesh:
    """The mesh of the cells with these corners, (cell, corner, axis), in the file's units.

    Corners run either way round. Those in one place become one vertex, and a cell listed twice
    counts once. The message of an InputError continues a sentence that names the file.
    """
    snapped = snap(square.rescale(corners), square.tolerance)
    places, cells = np.unique(snapped[..., 1] + 1j * snapped[..., 0], return_inverse=True)
    vertices = np.column_stack([places.imag, places.real])
    cells = cells.reshape(corners.shape[:2]).astype(np.int64)
    _, distinct = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
    cells = cells[np.sort(distinct)]
    clockwise = _areas(vertices[cells]) < 0
    cells[clockwise] = cells[clockwise, ::-1]
    _check_shapes(vertices[cells], square)
    _check_tiling(vertices, cells, square)
    if (np.abs(vertices).max(axis=1) == 1).all():
        raise InputError(
            "it has no vertex inside the cavity, too few to determine the pressure. Refine it."
        )
    return Mesh(vertices, cells)


def cross(a: Array, b: Array) -> Array:
    """The cross product of plane vectors, which lie along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def snap(coordinates: Array, tolerance: float) -> Array:
    """Make coordinates equal whose magnitudes differ by round-off.

    Walls then lie at ±1 exactly, and a mesh meant to be symmetric is so to the last bit, which
    the tensor stepper needs.
    """
    magnitudes, index = np.unique(np.abs(coordinates), return_inverse=True)
    starts = np.diff(magnitudes, prepend=-np.inf) > tolerance
    levels = magnitudes[starts]
    levels[levels <= tolerance] = 0.0
    levels[-1] = 1.0
    snapped = levels[np.cumsum(starts) - 1][index.reshape(coordinates.shape)]
    return np.sign(coordinates) * snapped + 0.0


def _areas(corners: Array) -> Array:
    spokes = corners - corners[:, :1]
    return cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1) / 2


def _check_straight(cells: Cells, square: Square) -> None:
    shape = cells.shape
    places = edge_places(shape, cells.order, [(start, end) for start, end in shape.facets])
    nodes = square.rescale(cells.points[:, shape.lattice_numbers(cells.order, places)])
    corners = len(shape.corners)
    starts = nodes[:, :corners, None]
    sides = np.roll(starts, -1, axis=1) - starts
    along = nodes[:, corners:].reshape(len(nodes), corners, cells.order - 1, 2)
    bent = np.abs(cross(sides, along - starts)) > square.tolerance * np.linalg.norm(sides, axis=-1)
    if bent.any():
        raise InputError(
            f"the cell side through {square.place(along[bent][0])} is curved. "
            "Mesh a square with straight-sided cells (Mesh.ElementOrder = 1)."
        )


def _check_shapes(corners: Array, square: Square) -> None:
    sides = np.roll(corners, -1, axis=1) - corners
    lengths = np.linalg.norm(sides, axis=-1)
    turns = cross(sides, np.roll(sides, -1, axis=1))
    flat = square.tolerance * lengths.max(axis=1, keepdims=True)
    for faulty, fault in (
        (turns < -flat, "is not convex"),
        (lengths < MIN_CELL_WIDTH, f"has a side shorter than {MIN_CELL_WIDTH:g} half-widths"),
        (turns <= flat, "is degenerate: three of its corners lie on a line"),
    ):
        if faulty.any():
            centre = corners[faulty.any(axis=1)][0].mean(axis=0)
            raise InputError(f"the cell at {square.place(centre)} {fault}. Mesh that part again.")


def _check_tiling(vertices: Array, cells: Indices, square: Square) -> None:
    """In a conforming mesh each side lies on a wall, or is walked once in each direction."""
    tails, heads = cells.ravel(), np.roll(cells, -1, axis=1).ravel()
    middles = (vertices[tails] + vertices[heads]) / 2
    sides, first, counts = np.unique(
        tails * len(vertices) + heads, return_index=True, return_counts=True
    )
    on_wall = np.abs(middles).max(axis=1) == 1
    loose = ~on_wall & ~np.isin(heads * len(vertices) + tails, sides)
    wall_length = np.abs(vertices[heads] - vertices[tails])[on_wall].sum()
    excess = _areas(vertices[cells]).sum() - 4
    slack = 10 * square.tolerance
    if counts.max() > 1 or excess > slack:
        suspects = np.concatenate([middles[first[counts > 1]], middles[loose], middles])
        raise InputError(f"cells overlap near {square.place(suspects[0])}. Mesh each part once.")
    if not loose.any():
        return
    place = square.place(middles[loose][0])
    if wall_length < 8 - slack:
        raise InputError(
            f"the domain is not a square: its boundary passes through {place}, inside {square}. "
            "The cavity is a whole square with its sides along x and y."
        )
    if excess < -slack:
        raise InputError(f"the mesh has a hole near {place}. The cells must fill the square.")
    raise InputError(
        f"the mesh has a hanging node near {place}. Neighbouring cells must share whole sides."
    )
