"""Ever larger patches of a rank's cells, whose inner unknowns can be condensed out cheaply."""

import heapq
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Indices
from cavity_rom.problem.mesh import Mesh, facet_keys


@dataclass(frozen=True, eq=False)
class Patches:
    """Nested groups of cells. Each is a stretch of `order`, and is listed after those within it."""

    order: Indices  # (cell,)
    stretches: list[tuple[int, int]]  # the start and the stop of each patch


def nested_patches(mesh: Mesh, cells: Indices, fewest_facets: float) -> Patches:
    """Join neighbours in pairs, from single cells up, until no two are neighbours.

    Condensing couples each of a pair's other facets to each of its partner's. So the next pair is
    the one that makes the fewest such couplings for each facet that it encloses. That needs no
    coordinates, and fills within a few per cent of nested dissection.

    Args:
        mesh: The mesh.
        cells: Some of its cells. The result counts along this array.
        fewest_facets: A group is listed once it encloses this many that no listed patch does.
    """
    by_number = np.argsort(cells)  # meshes list neighbours together, which breaks ties well
    neighbours = _neighbours(mesh.cells[cells[by_number]][:, mesh.shape.facets])
    groups = {cell: _Group([cell], shared) for cell, shared in enumerate(neighbours)}
    queue = [
        (_fill(groups[one], groups[other], other), one, other)
        for one, group in groups.items()
        for other in group.shared
        if one < other
    ]
    heapq.heapify(queue)
    listed = []  # the first cell of each patch, and its number of cells
    name = len(groups)
    while queue:
        _, one, other = heapq.heappop(queue)
        if one not in groups or other not in groups:
            continue
        group = _join(groups, one, other, name)
        for neighbour in group.shared:
            heapq.heappush(queue, (_fill(group, groups[neighbour], neighbour), neighbour, name))
        if group.enclosed >= fewest_facets:
            listed.append((group.cells[0], len(group.cells)))
            group.enclosed = 0
        name += 1
    order = np.array([cell for group in groups.values() for cell in group.cells], dtype=np.int64)
    place = np.argsort(order).tolist()
    stretches = [(place[first], place[first] + count) for first, count in listed]
    stretches.sort(key=lambda stretch: (stretch[1], -stretch[0]))
    return Patches(by_number[order], stretches)


@dataclass(eq=False)
class _Group:
    cells: list[int]
    shared: dict[int, int]  # the number of facets that it shares with each neighbouring group
    enclosed: int = 0  # the facets inside it, but inside no listed patch


def _neighbours(facets: Indices) -> list[dict[int, int]]:
    """Return how many of its facets, (cell, facet, corner), each cell shares with each other."""
    keys = facet_keys(facets.reshape(-1, facets.shape[2]))
    by_key = np.argsort(keys, kind="stable")
    twice = np.flatnonzero(keys[by_key[1:]] == keys[by_key[:-1]])
    cells = by_key // facets.shape[1]
    neighbours: list[dict[int, int]] = [{} for _ in facets]
    for one, other in zip(cells[twice].tolist(), cells[twice + 1].tolist(), strict=True):
        neighbours[one][other] = neighbours[other][one] = neighbours[one].get(other, 0) + 1
    return neighbours


def _fill(group: _Group, neighbour: _Group, name: int) -> float:
    """Return the couplings that joining a group to its neighbour of that name adds for a facet."""
    between = group.shared[name]
    own, others = (sum(each.shared.values()) - between for each in (group, neighbour))
    return own * others / between


def _join(groups: dict[int, _Group], one: int, other: int, name: int) -> _Group:
    """Replace two of the groups by their union, under a new name."""
    first, second = groups.pop(one), groups.pop(other)
    enclosed = first.enclosed + second.enclosed + first.shared.pop(other)
    del second.shared[one]
    union = groups[name] = _Group(first.cells + second.cells, {}, enclosed)
    for old_name, part in ((one, first), (other, second)):
        for neighbour, count in part.shared.items():
            union.shared[neighbour] = union.shared.get(neighbour, 0) + count
            groups[neighbour].shared[name] = union.shared[neighbour]
            del groups[neighbour].shared[old_name]
    return union
