"""What a mesh holds: its size, and where each of its groups of facets lies."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.groups import facet_points, facet_rows
from cavity_rom.problem.mesh import Mesh, node_count


@dataclass(frozen=True, eq=False)
class Group:
    """A group of facets, measured."""

    number: int
    name: str | None
    facets: Indices  # (facet, corner)
    boundary_rows: Indices  # in `Mesh.boundary_facets`, of those facets that are there
    extent: Array  # (axis, least and greatest)
    area: float  # of its part on the boundary, as flat facets; in 2-D, a length
    normal: Array  # (axis,): the outward normal's mean over that part; of length 1 if it is flat

    @property
    def inside(self) -> int:
        """How many of its facets lie inside the domain."""
        return len(self.facets) - len(self.boundary_rows)

    @property
    def widths(self) -> Array:
        """Its size along each axis."""
        return np.ptp(self.extent, axis=1)


def groups_of(mesh: Mesh) -> list[Group]:
    """Return the mesh's groups, in the order of their numbers."""
    vectors = _area_vectors(mesh)
    groups = []
    for number, facets in sorted(mesh.groups.items()):
        rows = facet_rows(facets, mesh.boundary_facets)
        rows = rows[rows >= 0]
        area = float(np.linalg.norm(vectors[rows], axis=1).sum())
        normal = vectors[rows].sum(axis=0) / (area or 1)
        span = extent(facet_points(mesh, facets).reshape(-1, mesh.dimension))
        groups.append(Group(number, mesh.group_names.get(number), facets, rows, span, area, normal))
    return groups


def untagged_facets(mesh: Mesh, groups: list[Group]) -> Indices:
    """Return the facets of the boundary that are in no group, (facet, corner)."""
    tagged = [row for group in groups for row in group.boundary_rows.tolist()]
    return np.delete(mesh.boundary_facets, tagged, axis=0)


def extent(points: Array) -> Array:
    """Return the least and the greatest coordinate along each axis, (axis, end)."""
    return np.column_stack([points.min(axis=0), points.max(axis=0)])


def unknowns(mesh: Mesh, degree: int) -> int:
    """Return the number of velocity and pressure values of Taylor–Hood elements of that degree."""
    return mesh.dimension * node_count(mesh, degree) + node_count(mesh, degree - 1)


def _area_vectors(mesh: Mesh) -> Array:
    """Return each boundary facet's outward normal times its area, (facet, axis)."""
    corners = mesh.vertices[mesh.boundary_facets]
    spokes = corners[:, 1:] - corners[:, :1]
    if mesh.dimension == 2:
        return spokes[:, 0, ::-1] * [1, -1]
    return np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1) / 2
