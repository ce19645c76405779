"""Fields at arbitrary points, as a sparse matrix."""

import numpy as np
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem import cells, compat
from cavity_rom.fem.patch import Patch
from cavity_rom.problem.mesh import SAME_PLACE, Mesh

_CHUNK = 8192
"""Points tabulated together: Basix's temporaries stay small."""
_NEWTON_STEPS = 30
_OUTSIDE = 1e-4
"""How far, in reference coordinates, round-off at a wall may put a point outside its cell."""


def sampling_matrix(patch: Patch, points: Array, derivative: int | None) -> csr_matrix:
    """(point, node): nodal values to values, or to derivatives along one axis, at the points."""
    points = np.asarray(points, dtype=float).reshape(-1, 2)
    outside = ~(np.abs(points) <= 1 + SAME_PLACE).all(axis=1)
    if outside.any():
        raise InputError(
            f"The point {points[outside][0].tolist()} is outside the cavity. "
            "Both coordinates must lie in [-1, 1]."
        )
    mesh, nodes = patch.mesh, patch.velocity.of_cells.astype(np.int32)
    corners = mesh.vertices[cells.corners(mesh)]
    entries = np.empty((len(points), nodes.shape[1]))
    columns = np.empty(entries.shape, dtype=np.int32)
    for start in range(0, len(points), _CHUNK):
        part = slice(start, start + _CHUNK)
        cell, reference = _locate(patch, corners, points[part].clip(-1, 1))
        columns[part] = nodes[cell]
        if derivative is None:
            entries[part] = cells.values(mesh, patch.degree, reference)
        else:
            along = _inverse_jacobian(mesh, corners[cell], reference)[:, :, derivative]
            slopes = cells.slopes(mesh, patch.degree, reference)
            entries[part] = np.einsum("pr,rpn->pn", along, slopes)
    starts = np.arange(len(points) + 1) * nodes.shape[1]
    shape = (len(points), len(patch.velocity.points))
    return csr_matrix((entries.ravel(), columns.ravel(), starts), shape=shape)


def _locate(patch: Patch, corners: Array, points: Array) -> tuple[Indices, Array]:
    """Each point's cell and reference coordinates. On an edge, the first cell is taken."""
    point, cell = compat.cells_near(patch.domain, points, SAME_PLACE)
    reference, miss = _pull_back(patch.mesh, corners[cell], points[point])
    best = np.lexsort((cell, np.maximum(miss, 1e-12), point))
    best = best[np.unique(point[best], return_index=True)[1]]
    best = best[miss[best] < _OUTSIDE]
    if len(best) < len(points):
        lost = points[np.setdiff1d(np.arange(len(points)), point[best])[0]]
        raise InputError(f"No cell holds the point {lost.tolist()}. The mesh must fill the cavity.")
    return cell[best], reference[best]


def _pull_back(mesh: Mesh, corners: Array, points: Array) -> tuple[Array, Array]:
    """Reference coordinates by Newton's method, and how far outside its cell each point is.

    The iterates stay in the unit square, where the map of a convex cell is invertible.
    """
    reference = np.full(points.shape, 0.5)
    miss = np.zeros(len(points))
    moving = np.arange(len(points))
    for _ in range(_NEWTON_STEPS):
        guess, around = reference[moving], corners[moving]
        gap = points[moving] - np.einsum("pv,pva->pa", cells.values(mesh, 1, guess), around)
        step = np.einsum("pra,pa->pr", _inverse_jacobian(mesh, around, guess), gap)
        reference[moving] = (guess + step).clip(0, 1)
        miss[moving] = np.abs(step).max(axis=1)
        moving = moving[np.abs(reference[moving] - guess).max(axis=1) > 1e-13]
        if len(moving) == 0:
            break
    if mesh.triangular:
        miss = np.maximum(miss, reference.sum(axis=1) - 1)
    return reference, miss


def _inverse_jacobian(mesh: Mesh, corners: Array, reference: Array) -> Array:
    """∂ξ/∂x, (point, reference axis, axis)."""
    return np.linalg.inv(
        corners.transpose(0, 2, 1) @ cells.slopes(mesh, 1, reference).transpose(1, 2, 0)
    )
