"""The edge of a domain in a picture, as a path that leaves out its holes."""

from collections import defaultdict
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.path import Path
from scipy.interpolate import BarycentricInterpolator
from scipy.ndimage import uniform_filter

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.mesh import Mesh, facet_keys

_PIECES = 12  # of a curved side


def mesh_outline(mesh: Mesh) -> Path:
    """Return the boundary of a plane mesh, with the fluid on its left and curved sides curved."""
    ends, curves = _boundary_sides(mesh)
    starting_at = defaultdict(list)
    for side, (start, _) in enumerate(ends):
        starting_at[start].append(side)
    loops = []
    for vertex in ends[:, 0]:
        sides = []
        while starting_at[vertex]:
            sides.append(starting_at[vertex].pop())
            vertex = ends[sides[-1], 1]
        if sides:
            points = curves[sides, :-1].reshape(-1, 2)
            loops.append(Path(np.vstack([points, points[:1]]), closed=True))
    return Path.make_compound_path(*loops)


def mask_outline(across: Array, up: Array, inside: np.ndarray) -> Path:
    """Return the edge of the pixels that are `inside`, (row, column), with its steps smoothed."""
    cover = uniform_filter(inside.astype(float), 3, mode="nearest")
    filled: Any = contour_generator(across, up, cover, fill_type="OuterCode").filled(0.5, 2)
    polygons, codes = filled
    return Path.make_compound_path(*map(Path, polygons, codes))


def _boundary_sides(mesh: Mesh) -> tuple[Indices, Array]:
    """Return each boundary side's two vertices, and points along it, (side, point, axis)."""
    geometry = mesh.geometry
    corners = np.array(mesh.shape.corners)
    steps = np.arange(geometry.order + 1)
    along = np.linspace(0, geometry.order, 2 if geometry.order == 1 else _PIECES + 1)
    weights = BarycentricInterpolator(steps, np.eye(len(steps)))(along)
    ends = []
    curves = []
    for first, last in mesh.shape.facets:
        sides = mesh.cells[:, [first, last]]
        outer = np.isin(facet_keys(sides), facet_keys(mesh.boundary_facets))
        lattice = np.outer(steps[::-1], corners[first]) + np.outer(steps, corners[last])
        points = geometry.cells[outer][:, mesh.shape.lattice_numbers(geometry.order, lattice)]
        ends.append(sides[outer])
        curves.append(weights @ geometry.points[points])
    return np.concatenate(ends), np.concatenate(curves)
