"""What the snapshots show on the boundary, without holding them.

A few random combinations of the snapshots stand in for all of them. A condition that is linear,
such as u · n = 0, holds for those combinations if and only if it holds for every snapshot.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem import fields
from cavity_rom.problem.groups import facet_points
from cavity_rom.problem.mesh import Grid

COMBINATIONS = 6

_ROUND_OFF = 1e-6  # of the largest value: snapshots may be in single precision
_STEADY = 1e-4  # a field that varies by less than this share of itself is steady
_SMALL_SLOPE = 0.3  # of the gradient; a natural condition holds only weakly, so roughly
_TILT = 1e-7
_PARALLEL = 0.005  # radians


class Sketch:
    """The mean of a field's snapshots, and random combinations of their departures from it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = 0
        self._random = np.random.default_rng(0)
        self._sums = np.zeros((1 + COMBINATIONS, *shape))
        self._weights = np.zeros(1 + COMBINATIONS)

    def add(self, field: Array) -> None:
        """Take in a snapshot, (node, component)."""
        weights = np.append(1.0, self._random.standard_normal(COMBINATIONS))
        for total, weight in zip(self._sums, weights, strict=True):
            total += weight * field
        self._weights += weights
        self.count += 1

    def fields(self) -> Array:
        """Return the mean and the combinations, (1 + combination, node, component).

        They are scaled so that the sum of their squares estimates the mean square over time.
        """
        mean = self._sums[0] / self.count
        result = self._sums - self._weights[:, None, None] * mean
        result /= np.sqrt(self.count * COMBINATIONS)
        result[0] = mean
        return result


class Evidence:
    """One field on the boundary. `rows` are rows of `mesh.boundary_facets`.

    Where a method takes a `tolerance`, it is a share of the field's largest variation in time.

    Attributes:
        nodes: The nodes of each facet, (facet, node).
        size: The largest root mean square at any node.
        is_steady: Whether the field is the same in all snapshots.
        is_separable: Whether it is, everywhere, one profile times an amplitude.
    """

    def __init__(self, grid: Grid, sketch: Sketch) -> None:
        self._grid = grid
        self._fields = sketch.fields()
        self.nodes = fields.facet_nodes(grid, grid.mesh.boundary_facets)
        self.size = float(_lengths(self._fields).max())
        self._variation = float(_lengths(self._fields[1:]).max())
        self.is_steady = self._variation <= _STEADY * self.size
        self.is_separable = _misfit_of_one_profile(self._fields) <= _STEADY * self.size

    def mean(self, nodes: Indices) -> Array:
        """Return the mean at some nodes, (node, component)."""
        return np.asarray(self._fields[0, nodes])

    def profile(self, nodes: Indices) -> Array:
        """Return the shape, of norm 1, whose multiples are nearest to the values at some nodes."""
        return _leading_profile(self._fields[:, nodes])

    def is_zero(self, rows: Indices, tolerance: float) -> np.ndarray:
        """Return whether each facet is at rest, to within that share of `size`."""
        return self._largest(self._fields, rows) <= max(tolerance, _ROUND_OFF) * self.size

    def is_fixed(self, rows: Indices, tolerance: float) -> np.ndarray:
        """Return whether each facet has the same values in every snapshot."""
        return self._largest(self._fields[1:], rows) <= self._slack(tolerance)

    def is_uniform(self, rows: Indices) -> bool:
        """Return whether the mean is the same all over the facets."""
        spread = np.ptp(self.mean(np.unique(self.nodes[rows])), axis=0)
        return bool(spread.max() <= _ROUND_OFF * self.size)

    def has_one_profile(self, rows: Indices, tolerance: float) -> bool:
        """Return whether the facets' values are one profile times an amplitude."""
        values = self._fields[:, np.unique(self.nodes[rows])]
        return _misfit_of_one_profile(values) <= self._slack(tolerance)

    def is_tangential(self, rows: Indices, tolerance: float) -> np.ndarray:
        """Return whether each facet faces an axis, and nothing flows through it."""
        extent = np.ptp(
            facet_points(self._grid.mesh, self._grid.mesh.boundary_facets[rows]), axis=1
        )
        faces_axis = extent.min(axis=1) <= _TILT * extent.max(axis=1)
        through = np.linalg.norm(self._normal_part(rows), axis=0).max(axis=1)
        return np.asarray(faces_axis & (through <= self._slack(tolerance)))

    def outward_share(self, rows: Indices) -> float:
        """Return the mean flow out through the facets, over all the flow through them: -1 to 1.

        It is NaN if next to nothing flows through them.
        """
        normal = self._normal_part(rows)
        through = np.average(np.linalg.norm(normal, axis=0).mean(axis=1), weights=self._areas[rows])
        outward = np.average(normal[0].mean(axis=1), weights=self._areas[rows])
        return float(outward / through) if through > _STEADY * self.size else np.nan

    def has_no_normal_slope(self, rows: Indices) -> bool:
        """Return whether ∂/∂n of a scalar, or of a vector's tangential part, is about zero."""
        gradients, typical = self._gradients
        normals = self._normals[rows]
        slopes = np.einsum("kfnca,fa->kfnc", gradients[:, rows], normals)
        if slopes.shape[3] > 1:
            slopes -= np.einsum("kfnc,fc,fa->kfna", slopes, normals, normals)
        count = self.nodes[rows].size
        scale = max(np.sum(gradients[:, rows] ** 2) / count, typical)
        return bool(np.sum(slopes**2) / count <= _SMALL_SLOPE**2 * scale)

    def periodic_facets(self, tolerance: float) -> np.ndarray:
        """Return whether each facet has a twin that faces the other way, with its mean values."""
        means = self._fields[:, self.nodes].mean(axis=2).transpose(1, 0, 2)
        values = means.reshape(len(means), -1) / self._slack(tolerance)
        normals = self._normals / _PARALLEL
        distinct = np.unique(np.hstack([values, normals]).round(1), axis=0)  # walls are all alike
        distances, _ = KDTree(distinct).query(np.hstack([values, -normals]), distance_upper_bound=2)
        return np.asarray(np.isfinite(distances))

    def _slack(self, tolerance: float) -> float:
        return tolerance * self._variation + _ROUND_OFF * self.size

    def _largest(self, values: Array, rows: Indices) -> Array:
        return np.asarray(_lengths(values[:, self.nodes[rows]]).max(axis=1))

    def _normal_part(self, rows: Indices) -> Array:
        """Return u · n, (1 + combination, facet, node)."""
        return np.einsum("kfna,fa->kfn", self._fields[:, self.nodes[rows]], self._normals[rows])

    @cached_property
    def _area_vectors(self) -> Array:
        """The outward normal of each facet's corners, as long as the facet is large."""
        corners = self._grid.mesh.vertices[self._grid.mesh.boundary_facets]
        spokes = corners - corners[:, :1]
        if corners.shape[1] == 2:
            return np.asarray(spokes[:, 1, ::-1] * [1, -1])
        return np.asarray(np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1) / 2)

    @cached_property
    def _areas(self) -> Array:
        return np.asarray(np.linalg.norm(self._area_vectors, axis=1))

    @cached_property
    def _normals(self) -> Array:
        return self._area_vectors / self._areas[:, None]

    @cached_property
    def _gradients(self) -> tuple[Array, float]:
        """The gradients, (field, facet, node, component, axis), and their mean square anywhere."""
        on_facets = []
        mean_square = 0.0
        for field in self._fields:
            gradient = fields.gradient(self._grid, field)
            on_facets.append(gradient[self.nodes])
            mean_square += np.sum(gradient**2) / len(gradient)
        floor = _ROUND_OFF * self.size / np.ptp(self._grid.nodes, axis=0).max()
        return np.array(on_facets), max(mean_square, (1000 * floor) ** 2)


def _lengths(values: Array) -> Array:
    """Return the root mean square over time of the length of (field, ..., component)."""
    return np.sqrt(np.einsum("k...c,k...c->...", values, values))


def _leading_profile(values: Array) -> Array:
    flat = values.reshape(len(values), -1)
    profile = np.linalg.eigh(flat @ flat.T)[1][:, -1] @ flat
    return np.asarray(profile / (np.linalg.norm(profile) or 1.0)).reshape(values.shape[1:])


def _misfit_of_one_profile(values: Array) -> float:
    profile = _leading_profile(values)
    amplitudes = np.tensordot(values, profile, axes=2)
    return float(_lengths(values - amplitudes[:, None, None] * profile).max())
