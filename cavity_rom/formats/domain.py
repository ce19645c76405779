"""From another program's cells and tagged facets to a checked `Mesh` of any domain.

The message of an InputError, and each note, continues a sentence that names the file.
"""

from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.formats.cells import Cells, oriented, place_text, straightened, uniform_cells
from cavity_rom.formats.elements import NO_GROUP, MeshFile
from cavity_rom.problem.mesh import SAME_PLACE, Geometry, Mesh, facet_keys, reading_order

_SAME_NODE = 1e-6  # the share of the domain's size by which two files' nodes may differ


def domain_mesh(file: MeshFile, notes: list[str]) -> Mesh:
    """Return the mesh in a file, with its groups of facets. `notes` gains what was changed."""
    cells = oriented(straightened(uniform_cells(file, notes)))
    groups = _facet_groups(file, cells, notes)
    cells, groups = _join_coincident(cells, groups, file.points, notes)
    used, corners = np.unique(cells.corners, return_inverse=True)
    cells = replace(cells, corners=corners.reshape(cells.corners.shape))
    vertices = np.ascontiguousarray(file.points[used, : file.dimension])
    _check_no_folds(cells, vertices)
    names = {number: file.names.get((file.dimension - 1, number)) for number in groups}
    return Mesh(
        vertices,
        cells.corners,
        _geometry(cells, vertices) if cells.order > 1 else None,
        {number: np.searchsorted(used, facets) for number, facets in groups.items()},
        {number: name for number, name in names.items() if name},
    )


def with_facets_of(file: MeshFile, other: MeshFile) -> MeshFile:
    """Return `file` with the tagged facets of `other`, which may number its nodes differently."""
    blocks = other.of_dimension(file.dimension - 1)
    if not any((block.groups != NO_GROUP).any() for block in blocks):
        kind = "lines" if file.dimension == 2 else "faces"
        raise InputError(f"it has no tagged {kind}. Give the file that holds the facet tags.")
    if len(other.points) and not np.array_equal(other.points, file.points):
        used = np.unique(np.concatenate([block.nodes.ravel() for block in blocks]))
        rows = np.zeros(len(other.points), dtype=np.int64)
        rows[used] = _rows_at(file.points, other.points[used])
        blocks = [replace(block, nodes=rows[block.nodes]) for block in blocks]
    if max(block.nodes.max() for block in blocks) >= len(file.points):
        raise InputError("it has nodes that the mesh lacks. Write both files from one mesh.")
    cells = file.of_dimension(file.dimension)
    return MeshFile(file.points, [*cells, *blocks], other.names)


def _rows_at(points: Array, places: Array) -> Indices:
    """Return the row of `points` that lies at each of `places`."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    if not (np.isfinite(points).all() and np.isfinite(places).all()):
        raise InputError("some of the coordinates are not finite. Write both files again.")
    distances, rows = KDTree(points).query(places)
    if distances.max() > _SAME_NODE * np.ptp(points, axis=0).max():
        raise InputError(
            f"its node at {place_text(places[distances.argmax()])} is no node of the mesh. "
            "Write both files from one mesh."
        )
    return rows


def _all_facets(cells: Cells) -> Indices:
    """Return each cell's facets in turn, (facet, corner)."""
    return cells.corners[:, cells.shape.facets].reshape(-1, len(cells.shape.facets[0]))


def _facet_groups(file: MeshFile, cells: Cells, notes: list[str]) -> dict[int, Indices]:
    """Return the facets of each group, (facet, corner), without those that no cell has."""
    facets = _all_facets(cells)
    blocks = file.of_dimension(file.dimension - 1)
    blocks = [block for block in blocks if block.corners.shape[1] == facets.shape[1]]
    if not blocks:
        return {}
    tagged = np.concatenate([block.corners for block in blocks])
    numbers = np.concatenate([block.groups for block in blocks])
    belongs = np.isin(facet_keys(tagged), facet_keys(facets))
    stray = tagged[~belongs & (numbers != NO_GROUP)]
    if len(stray):
        place = place_text(file.points[stray[0], : file.dimension].mean(axis=0))
        notes.append(
            f"has {len(stray):,} tagged facets that no cell has, as at {place}. They are ignored."
        )
    groups = {}
    for number in np.unique(numbers[belongs & (numbers != NO_GROUP)]).tolist():
        members = tagged[belongs & (numbers == number)]
        _, first = np.unique(facet_keys(members), return_index=True)
        groups[number] = members[np.sort(first)]
    return groups


def _first_in_place(points: Array) -> Indices:
    """Return, for each point, the first of the points that lie where it does."""
    order = reading_order(points)
    tolerance = SAME_PLACE * np.ptp(points, axis=0).max() / 2
    starts = np.append(True, np.abs(np.diff(points[order], axis=0)).max(axis=1) > tolerance)
    first = np.empty(len(points), dtype=np.int64)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(starts))[np.cumsum(starts) - 1]
    return first


def _join_coincident(
    cells: Cells, groups: dict[int, Indices], points: Array, notes: list[str]
) -> tuple[Cells, dict[int, Indices]]:
    """Make vertices in one place one vertex, unless that would remove a tagged thin wall."""
    used = np.unique(cells.corners)
    target = np.arange(len(points))
    target[used] = used[_first_in_place(points[used])]
    if (target[used] == used).all():
        return cells, groups
    joined_groups = {number: target[facets] for number, facets in groups.items()}
    facets = _all_facets(cells)
    _, first, counts = np.unique(facet_keys(facets), return_index=True, return_counts=True)
    outer = facets[first[counts == 1]]
    keys, counts = np.unique(facet_keys(target[outer]), return_counts=True)
    for tagged in joined_groups.values():
        thin = tagged[np.isin(facet_keys(tagged), keys[counts > 1])]
        if len(thin):
            place = place_text(points[thin[0], : cells.shape.dimension].mean(axis=0))
            notes.append(
                f"has a boundary of no thickness at {place}, with separate nodes on its two sides. "
                "If fluid is meant to cross it, make the parts share it (Coherence, in Gmsh)."
            )
            return cells, groups
    return replace(cells, corners=target[cells.corners]), joined_groups


def _check_no_folds(cells: Cells, vertices: Array) -> None:
    """Refuse cells on the same side of a facet. Two neighbours go round it in opposite senses."""
    facets = _all_facets(cells)
    rows = np.arange(len(facets))
    lowest = facets.argmin(axis=1)
    if facets.shape[1] == 2:
        sense = lowest
    else:
        sense = facets[rows, (lowest + 1) % facets.shape[1]] < facets[rows, lowest - 1]
    sides = facet_keys(np.column_stack([facets, -1 - sense]))
    _, first, counts = np.unique(sides, return_index=True, return_counts=True)
    if counts.max() > 1:
        place = place_text(vertices[facets[first[counts.argmax()]]].mean(axis=0))
        raise InputError(
            f"cells overlap near {place}: one is inverted, or a part is meshed twice. "
            "Mesh that part again."
        )


def _geometry(cells: Cells, vertices: Array) -> Geometry:
    """Give the cells' points numbers that neighbours share, after those of the vertices."""
    numbers = np.empty(cells.points.shape[:2], dtype=np.int64)
    others = np.setdiff1d(np.arange(numbers.shape[1]), cells.corner_columns)
    points = cells.points[:, others].reshape(-1, vertices.shape[1])
    kept, shared = np.unique(_first_in_place(points), return_inverse=True)
    numbers[:, cells.corner_columns] = cells.corners
    numbers[:, others] = len(vertices) + shared.reshape(len(numbers), -1)
    return Geometry(cells.order, np.concatenate([vertices, points[kept]]), numbers)
