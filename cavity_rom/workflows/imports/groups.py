"""The groups of an imported mesh's boundary: those that the user tagged, and names for the rest."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from cavity_rom.core.arrays import Indices
from cavity_rom.core.errors import InputError
from cavity_rom.formats.series import FacetTags
from cavity_rom.problem.flow import Key
from cavity_rom.problem.groups import facet_points, facet_rows, group_numbers
from cavity_rom.problem.mesh import SAME_PLACE, Mesh, reading_order

SIDES = (("left", "right"), ("bottom", "top"), ("back", "front"))
"""The sides of the bounding box, by axis, as the built-in box names them."""


def with_groups(mesh: Mesh, tags: FacetTags | None) -> Mesh:
    """Return the mesh with each facet of its boundary in a group. The user's groups may overlap.

    An untagged facet joins the side of the bounding box that it lies on. Of the others, each
    connected piece is a "body" if it touches no other boundary, and else a "boundary".
    """
    facets = mesh.boundary_facets
    free = np.ones(len(facets), dtype=bool)
    if tags is not None:
        tagged = _tagged_rows(mesh, tags)
        groups = {number: facets[own] for number, own in tagged.items()}
        names = {number: name for number, name in tags.names.items() if number in groups}
        mesh = replace(mesh, groups=groups, group_names=names)
        free[np.concatenate(list(tagged.values()))] = False
    for names_of_axis, on_sides in zip(SIDES, _on_box_sides(mesh), strict=False):
        for name, on_side in zip(names_of_axis, on_sides, strict=True):
            if (free & on_side).any():
                mesh = with_group(mesh, name, facets[free & on_side])
            free &= ~on_side
    for rows in connected_pieces(mesh, np.flatnonzero(free)):
        touches = np.isin(facets[rows], np.delete(facets, rows, axis=0)).any()
        spans = np.ptp(mesh.vertices[facets[rows]], axis=(0, 1)) == np.ptp(mesh.vertices, axis=0)
        mesh = with_group(mesh, "boundary" if touches or spans.all() else "body", facets[rows])
    return mesh


def groups_to_infer(mesh: Mesh, given: Iterable[Key]) -> tuple[Mesh, list[int]]:
    """Return groups that cover, once, the boundary that the `given` keys leave, and their mesh.

    Where groups overlap the smaller comes first, and what is left of the larger becomes a group.
    """
    rows = {n: facet_rows(facets, mesh.boundary_facets) for n, facets in mesh.groups.items()}
    free = np.ones(len(mesh.boundary_facets), dtype=bool)
    for key in given:
        for number in group_numbers(mesh, key, "boundaries"):
            free[rows[number]] = False
    chosen = []
    for number in sorted(rows, key=lambda number: len(rows[number])):
        left = rows[number][free[rows[number]]]
        free[left] = False
        if len(left) == len(rows[number]):
            chosen.append(number)
        elif len(left):
            mesh = with_group(mesh, f"{group_key(mesh, number)}_rest", mesh.boundary_facets[left])
            chosen.append(max(mesh.groups))
    return mesh, sorted(chosen)


def group_key(mesh: Mesh, number: int) -> Key:
    """Return a group's name, or its number if it has none."""
    return mesh.group_names.get(number, number)


def with_group(mesh: Mesh, name: str, facets: Indices) -> Mesh:
    """Return the mesh with one more group, the last. A name that is taken gets a count."""
    taken = {each.casefold() for each in mesh.group_names.values()}
    unique = name
    count = 1
    while unique.casefold() in taken:
        count += 1
        unique = f"{name}_{count}"
    number = max([0, *mesh.groups]) + 1
    groups = {**mesh.groups, number: facets}
    return replace(mesh, groups=groups, group_names={**mesh.group_names, number: unique})


def _on_box_sides(mesh: Mesh) -> np.ndarray:
    """Return whether each boundary facet lies on each side of the box, (axis, end, facet)."""
    points = facet_points(mesh, mesh.boundary_facets)
    ends = np.array([points.min(axis=(0, 1)), points.max(axis=(0, 1))])
    distances = np.abs(points - ends[:, None, None]).max(axis=2)
    return np.asarray(distances.transpose(2, 0, 1) <= SAME_PLACE * np.ptp(ends, axis=0).max())


def connected_pieces(mesh: Mesh, rows: Indices) -> list[Indices]:
    """Part some rows of `mesh.boundary_facets` into connected sets, from the bottom left on."""
    if not len(rows):
        return []
    facets = mesh.boundary_facets[rows]
    links = (facets.ravel(), np.roll(facets, 1, axis=1).ravel())
    graph = coo_matrix((np.ones(facets.size), links), shape=(len(mesh.vertices),) * 2)
    labels = connected_components(graph, directed=False)[1][facets[:, 0]]
    in_order = labels[reading_order(mesh.vertices[facets].mean(axis=1))]
    return [rows[labels == label] for label in dict.fromkeys(in_order.tolist())]


def _tagged_rows(mesh: Mesh, tags: FacetTags) -> dict[int, Indices]:
    """Return the rows of `mesh.boundary_facets` that have each number."""
    corners = mesh.vertices[mesh.boundary_facets]
    if len(tags.centres) and tags.centres.shape[1] == mesh.dimension:
        distances, rows = KDTree(corners.mean(axis=1)).query(tags.centres)
        is_outer = distances < 0.01 * np.ptp(corners, axis=1).max(axis=1)[rows]
        numbers = np.unique(tags.numbers[is_outer]).tolist()
        if numbers:
            return {n: np.unique(rows[is_outer & (tags.numbers == n)]) for n in numbers}
    raise InputError(
        "facet_tags marks no facet of the snapshots' boundary. Give the tags of their own mesh, "
        "or leave it out."
    )
