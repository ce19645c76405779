"""A mesh's groups of facets: finding one by its key, and saying where facets lie."""

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Key
from cavity_rom.problem.formulas import AXES
from cavity_rom.problem.keys import matching_keys, numbered
from cavity_rom.problem.mesh import SAME_PLACE, Mesh, facet_keys

_MOST_LISTED = 30


def group_numbers(mesh: Mesh, key: Key, field: str) -> list[int]:
    """Return the numbers of the group that `key` names in that field of a case.

    There are several if groups share the name.
    """
    names = {number: name for number, name in mesh.group_names.items() if number in mesh.groups}
    spellings = set(matching_keys(key, names.values()))
    named = [number for number, name in names.items() if name in spellings]
    by_number = [number for number in mesh.groups if number == numbered(key)]
    if len(spellings) > 1 or (named and by_number and named != by_number):
        raise InputError(
            f"{field} holds {checks.shown(key)}, which may mean any of "
            f"{listed_groups(mesh, named + by_number)}. Spell it as the mesh does, or rename one."
        )
    if not named and not by_number:
        raise _unknown_group(mesh, key, field)
    return named or by_number


def _unknown_group(mesh: Mesh, key: Key, field: str) -> InputError:
    fault = f"{field} holds {checks.shown(key)}, which is not a group of the mesh."
    if not mesh.groups:
        return InputError(
            f"{fault} The mesh has no groups of facets. Give it physical groups in Gmsh, or name "
            "the XDMF file of its tags with facets = '...'."
        )
    hint = checks.suggestion(key, [name.lower() for name in mesh.group_names.values()])
    return InputError(f"{fault}{hint} Its groups are {listed_groups(mesh, list(mesh.groups))}.")


def listed_groups(mesh: Mesh, numbers: list[int]) -> str:
    """Return groups as a message lists them: each with its name, if it has one, and its number."""
    names = mesh.group_names
    numbers = sorted(set(numbers))
    labels = [f"{checks.shown(names[n])} ({n})" if n in names else str(n) for n in numbers]
    more = f" and {len(labels) - _MOST_LISTED} more" if len(labels) > _MOST_LISTED else ""
    return ", ".join(labels[:_MOST_LISTED]) + more


def facet_rows(facets: Indices, among: Indices) -> Indices:
    """Return the row of each of `facets` in `among`, or -1 for one that is not there."""
    known = facet_keys(among)
    wanted = facet_keys(facets.reshape(-1, among.shape[1]))
    order = np.argsort(known)
    rows = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[rows] == wanted, rows, -1)


def facet_points(mesh: Mesh, facets: Indices) -> Array:
    """Return points that lie on each facet and show its shape, (facet, point, axis).

    A curved facet gives the points of its geometry, and a straight one its corners and centre.
    """
    if mesh.curved is None:
        corners = mesh.vertices[facets]
        return np.concatenate([corners, corners.mean(axis=1, keepdims=True)], axis=1)
    shape = mesh.shape
    lattice = shape.lattice(mesh.curved.order)
    on_side = []
    for side in shape.facets:
        corners = np.array(shape.corners)[list(side)] * mesh.curved.order
        normal = np.linalg.svd(corners - corners[0])[2][-1]
        on_side.append(np.flatnonzero(np.abs((lattice - corners[0]) @ normal) < 1e-9))
    rows = facet_rows(facets, mesh.cells[:, shape.facets].reshape(-1, facets.shape[1]))
    cells, sides = np.divmod(rows, len(shape.facets))
    return mesh.curved.points[mesh.curved.cells[cells[:, None], np.array(on_side)[sides]]]


def inward_normals(mesh: Mesh, facets: Indices) -> Array:
    """Return the unit normal of each boundary facet's corners, into its cell, (facet, axis)."""
    sides = mesh.shape.facets
    rows = facet_rows(facets, mesh.cells[:, sides].reshape(-1, facets.shape[1]))
    corners = mesh.vertices[facets]
    centres = corners.mean(axis=1)
    normals = np.linalg.svd(corners - centres[:, None])[2][:, -1]
    inward = mesh.vertices[mesh.cells[rows // len(sides)]].mean(axis=1) - centres
    return normals * np.sign(np.einsum("fa,fa->f", normals, inward))[:, None]


def where(mesh: Mesh, facets: Indices) -> str:
    """Return where facets lie, such as "at x from 0 to 1, y = 0"."""
    corners = mesh.vertices[facets].reshape(-1, mesh.dimension)
    tolerance = SAME_PLACE * np.ptp(mesh.vertices, axis=0).max()
    corners = np.where(np.abs(corners) < tolerance, 0.0, corners)
    spans = [
        f"{axis} = {low:.6g}" if high - low < tolerance else f"{axis} from {low:.6g} to {high:.6g}"
        for axis, low, high in zip(AXES, corners.min(axis=0), corners.max(axis=0), strict=False)
    ]
    place = f"at {', '.join(spans)}"
    if len(facets) > 1 and (np.ptp(corners, axis=0) > tolerance).all():
        centre = corners[: facets.shape[1]].mean(axis=0)
        place += f" (one is at {', '.join(f'{value:.6g}' for value in centre)})"
    return place
