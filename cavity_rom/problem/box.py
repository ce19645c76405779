"""The built-in mesh: a box of rectangles or bricks that shrink toward its sides."""

import math

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case_fields import CaseFields
from cavity_rom.problem.mesh import Mesh, graded_edges
from cavity_rom.problem.shapes import HEXAHEDRON, QUADRILATERAL

SIDES = ("left", "right", "bottom", "top", "back", "front")
"""The groups at −x, +x, −y, +y, −z and +z. Their numbers count from 1."""


def box_mesh(case: CaseFields) -> Mesh:
    """Return the mesh of a case that has a `box`, with a named group for each side."""
    if case.box is None:
        raise InputError("The case has no box. Give one, such as box = [[0, 1], [0, 1]].")
    counts = cells_by_axis(case.cells, len(case.box))
    edges = [
        low * (1 - share) + high * share
        for (low, high), count in zip(case.box, counts, strict=True)
        for share in [(1 + graded_edges(count, case.grading)) / 2]
    ]
    # Arrays are indexed by (z,) y and x, so that x runs fastest.
    vertices = np.stack(np.meshgrid(*edges[::-1], indexing="ij")[::-1], axis=-1)
    numbers = np.arange(math.prod(vertices.shape[:-1])).reshape(vertices.shape[:-1])
    shape = QUADRILATERAL if len(counts) == 2 else HEXAHEDRON
    windows = [[slice(1, None) if far else slice(-1) for far in at] for at in shape.corners]
    cells = np.stack([numbers[tuple(window[::-1])] for window in windows], axis=-1)
    groups = {}
    for side in range(2 * len(counts)):
        axis, far = divmod(side, 2)
        corners = next(f for f in shape.facets if all(shape.corners[c][axis] == far for c in f))
        layer = np.moveaxis(cells, len(counts) - 1 - axis, 0)[-far]
        groups[side + 1] = layer[..., corners].reshape(-1, len(corners))
    return Mesh(
        vertices.reshape(-1, len(counts)),
        cells.reshape(-1, len(shape.corners)),
        groups=groups,
        group_names={number: SIDES[number - 1] for number in groups},
    )


def cells_by_axis(cells: int | tuple[int, ...], dimension: int) -> tuple[int, ...]:
    """Return the number of cells along each axis."""
    return (cells,) * dimension if isinstance(cells, int) else cells


def check_size(counts: tuple[int, ...], degree: int, grading: float) -> None:
    """Refuse a built-in mesh with too many unknowns or too thin cells, before it is made."""
    nodes = math.prod(count * degree + 1 for count in counts)
    limits.check_nodes(nodes, math.prod(counts), degree, len(counts))
    cells = max(counts)
    narrowest = np.diff(graded_edges(cells, grading))[0]
    if narrowest < limits.MIN_CELL_WIDTH:
        raise InputError(
            f"grading = {grading:.12g} on {cells} cells makes those at the walls {narrowest:.2g} "
            f"of the half-width, and the limit is {limits.MIN_CELL_WIDTH:g}. "
            "Bring grading closer to 1."
        )
