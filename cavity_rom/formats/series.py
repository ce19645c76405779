"""What every source of snapshots is read into: cells with nodes, and values at those nodes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.shapes import Shape


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The fields at one time. Each has the axes (cell, local node) or (node,) first."""

    time: float | None  # None if the source does not know it
    velocity: Array  # (..., component)
    temperature: Array | None = None
    pressure: Array | None = None  # up to a constant


@dataclass(frozen=True, eq=False)
class NodalCells:
    """Another program's Lagrange cells, each with its own copy of its nodes."""

    shape: Shape
    degree: int
    reference: Array  # (local node, axis): where the nodes lie in the reference cell
    points: Array  # (cell, local node, axis)
    precision: float  # the relative round-off of `points`
    numbers: Indices | None = None  # (cell, local node): equal where cells share a corner

    @property
    def corner_nodes(self) -> Indices:
        """The local node at each corner, in the order of `Shape.corners`."""
        corners = np.array(self.shape.corners)
        return np.abs(corners[:, None] - self.reference).sum(axis=2).argmin(axis=1)

    @cached_property
    def round_off(self) -> Array:
        """How far round-off may have moved each cell's points, (cell,)."""
        return 2 * max(self.precision, 1e-12) * np.abs(self.points).max(axis=(1, 2))

    def lie_at(self, points: Array) -> bool:
        """Return whether `points`, (cell, local node, axis), are these cells' own."""
        if points.shape != self.points.shape:
            return False
        return bool(np.abs(points - self.points).max() <= 1e-6 * np.abs(self.points).max())


@dataclass(frozen=True, eq=False)
class FacetTags:
    """Numbered facets, known by the means of their corners."""

    centres: Array  # (facet, axis)
    numbers: Indices  # (facet,)
    names: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Source:
    """A simulation's snapshots, to be read once and one at a time."""

    cells: NodalCells
    snapshots: Iterator[Snapshot]  # at (cell, local node)
    count: int | None  # None if it is not known in advance
    origin: Mapping[str, Any] = field(default_factory=dict)  # what the run records of it


@dataclass(frozen=True, eq=False)
class VtkGrid:
    """Points, and cells that list them in VTK's order, as all of DOLFINx's files do."""

    shape: Shape
    points: Array  # (point, x y z)
    cells: Indices  # (cell, local node)


@dataclass(frozen=True, eq=False)
class StoredField:
    """What a series holds under one name."""

    components: int
    times: Array


class SeriesFile(Protocol):
    """A file of fields at the points of a mesh, at several times."""

    @property
    def fields(self) -> Mapping[str, StoredField]:
        """What it holds under each name."""

    def read(self, name: str, step: int) -> tuple[VtkGrid, Array]:
        """Return a field's grid and its values, (point, component), at one of its times."""


def precision_of(points: Array) -> float:
    """Return the relative round-off of coordinates that may have been in single precision."""
    return 2.4e-7 if np.array_equal(points.astype(np.float32), points) else 1e-14


def node_averages(values: Array, nodes: Indices) -> Array:
    """Return (cell, local node, component) as (node, component), averaged where cells meet."""
    sums = [np.bincount(nodes.ravel(), part.ravel()) for part in np.moveaxis(values, -1, 0)]
    return np.column_stack(sums) / np.bincount(nodes.ravel())[:, None]
