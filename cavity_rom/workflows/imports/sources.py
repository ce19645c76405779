"""Nek5000 files, DOLFINx's series and DOLFINx functions, each read as a `Source`."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from cavity_rom.core import checks
from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem import foreign
from cavity_rom.fem.functions import FunctionReader, GatheredTags, is_function, is_mesh_tags
from cavity_rom.formats import nek
from cavity_rom.formats.series import (
    FacetTags,
    NodalCells,
    Snapshot,
    Source,
    VtkGrid,
    node_averages,
    precision_of,
)
from cavity_rom.formats.series_files import READERS, USUAL_NAMES, FieldSeries, open_field, reading
from cavity_rom.formats.series_xdmf import XdmfSeries
from cavity_rom.problem.mesh import Mesh, lobatto_nodes
from cavity_rom.problem.shapes import SHAPES
from cavity_rom.workflows.meshes import read_mesh

_ONE_MESH = "Import the files of one simulation at a time, on a mesh that does not move."


def nek_source(paths: Sequence[Path], *, heat: bool) -> Source:
    """Return Nek5000 field files of any domain, in their own units. Warns of what is left out."""
    simulation = nek.open_simulation(paths)
    flows = simulation.flows(from_rest=True)
    if heat and (cold := [output.path for output in flows if not output.holds("T")]):
        raise InputError(f"pr is given, but {cold[0]} holds no temperature. Leave out pr.")
    coordinates = simulation.mesh.read("X")
    given = _nek_cells(simulation.mesh, coordinates)
    for note in simulation.left_out(flows, heat=heat):
        warn(note)

    def snapshots() -> Iterator[Snapshot]:
        for output in flows:
            if output.holds("X") and not given.lie_at(output.read("X")):
                raise InputError(
                    f"The mesh of {output.path} differs from that of {simulation.mesh.path}. "
                    f"{_ONE_MESH}"
                )
            yield Snapshot(
                output.header.time,
                output.read("U"),
                output.read("T")[..., 0] if heat else None,
                output.read("P")[..., 0] if output.holds("P") else None,
            )

    origin = {"source": "Nek5000", "files": sum(len(output.files) for output in flows)}
    return Source(_with_shared_nodes(given), snapshots(), len(flows), origin)


def _nek_cells(output: nek.Output, points: Array) -> NodalCells:
    """Return the elements, whose nodes are Gauss–Lobatto points or, on request, evenly spaced."""
    degree = output.header.degree
    shape = SHAPES[output.header.dimension, 2**output.header.dimension]
    lattice = shape.lattice(degree)
    candidates = [(lobatto_nodes(degree)[lattice] + 1) / 2, lattice / degree]
    reference = foreign.likeliest_nodes(shape, candidates, points)
    precision = output.header.precision
    return NodalCells(shape, degree, reference, points, precision)


def _with_shared_nodes(cells: NodalCells) -> NodalCells:
    """Make the copies of a node in neighbouring elements equal, and give them one number."""
    dimension = cells.shape.dimension
    lines = cells.points.reshape(-1, *[cells.degree + 1] * dimension, dimension)
    steps = (np.linalg.norm(np.diff(lines, axis=1 + axis), axis=-1) for axis in range(dimension))
    spacing = min(step.min() for step in steps)
    if spacing <= 0:
        raise InputError(
            "Two nodes of an element lie in one place: it is flat, or its coordinates are too "
            "coarse to tell them apart. Have Nek5000 write double precision."
        )
    points = cells.points.reshape(-1, dimension)
    pairs = KDTree(points).query_pairs(spacing / 10, output_type="ndarray")
    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
    numbers = connected_components(graph, directed=False)[1].reshape(cells.points.shape[:2])
    return replace(cells, points=node_averages(cells.points, numbers)[numbers], numbers=numbers)


def series_source(path: Path, velocity: str | None, temperature: str | None, heat: bool) -> Source:
    """Return a series that DOLFINx wrote. `temperature` names a field of it, or a second series."""
    flow = open_field(path, "velocity", velocity)
    warmth = _temperature_field(flow, temperature) if heat else None
    grid = flow.read(0)[0]
    cells, nodes = _vtk_cells(path, grid)
    unused = [name for name in flow.file.fields if name.lower() in USUAL_NAMES["temperature"]]
    if unused and not heat:
        warn(f"The field {unused[0]!r} is ignored. To import a temperature, give pr.")
    read_temperature = None if warmth is None else _TemperatureReader(warmth, cells)

    def snapshots() -> Iterator[Snapshot]:
        for step in np.argsort(flow.times, kind="stable").tolist():
            values = _on_same_grid(flow, step, grid)
            if values.shape[1] < cells.shape.dimension or values[:, cells.shape.dimension :].any():
                raise InputError(
                    f"Cannot import {path}: its mesh is {cells.shape.dimension}-D, and "
                    f"{flow.name!r} has {values.shape[1]} components. Choose another velocity."
                )
            time = float(flow.times[step])
            theta = None if read_temperature is None else read_temperature(time)
            yield Snapshot(time, values[nodes, : cells.shape.dimension], theta)

    return Source(cells, snapshots(), len(flow.times), {"source": path.name, "field": flow.name})


def _temperature_field(flow: FieldSeries, temperature: str | None) -> FieldSeries:
    if temperature is not None and Path(temperature).suffix.lower() in READERS:
        return open_field(Path(temperature), "temperature", None)
    return open_field(flow.path, "temperature", temperature, alone=False)


def _vtk_cells(path: Path, grid: VtkGrid) -> tuple[NodalCells, Indices]:
    """Return a grid's cells in Basix's order, and the grid's point at each of their nodes."""
    shape = grid.shape
    with reading(path):
        degree, order = foreign.from_vtk_order(shape, grid.cells.shape[1])
        if np.ptp(grid.points[:, shape.dimension :], axis=0).any():
            raise InputError("its cells do not lie in a plane of constant z.")
    nodes = grid.cells[:, order]
    points = grid.points[nodes, : shape.dimension].astype(np.float64)
    reference = foreign.likeliest_nodes(shape, foreign.lagrange_variants(shape, degree), points)
    is_continuous = len(grid.points) < nodes.size
    cells = NodalCells(
        shape, degree, reference, points, precision_of(points), nodes if is_continuous else None
    )
    return cells, nodes


def _on_same_grid(field: FieldSeries, step: int, first: VtkGrid) -> Array:
    """Return a step's values, (point, component), having checked that its grid is the `first`."""
    grid, values = field.read(step)
    if not (np.array_equal(grid.cells, first.cells) and np.array_equal(grid.points, first.points)):
        raise InputError(
            f"The mesh of {field.path} changes at t = {field.times[step]:.12g}. {_ONE_MESH}"
        )
    return values


class _TemperatureReader:
    """Reads a series' temperature at the velocity's nodes. Its own degree may be another."""

    def __init__(self, field: FieldSeries, velocity_cells: NodalCells) -> None:
        self._field = field
        self._grid = field.read(0)[0]
        cells, self._nodes = _vtk_cells(field.path, self._grid)
        own, needed = (each.points[:, each.corner_nodes] for each in (cells, velocity_cells))
        if own.shape != needed.shape or not np.allclose(own, needed):
            raise InputError(
                f"The temperature in {field.path} is on other cells than the velocity. "
                "Write both from one mesh."
            )
        self._matrix = foreign.interpolation_matrix(
            cells.shape, cells.degree, cells.reference, velocity_cells.reference
        )

    def __call__(self, time: float) -> Array:
        steps = np.flatnonzero(np.isclose(self._field.times, time, rtol=1e-12, atol=0))
        if not len(steps):
            raise InputError(
                f"{self._field.path} has no temperature at t = {time:.12g}. "
                "Write it whenever you write the velocity."
            )
        return (
            _on_same_grid(self._field, int(steps[0]), self._grid)[self._nodes, 0] @ self._matrix.T
        )


@dataclass(frozen=True)
class Item:
    """What the user's iterable gave for one snapshot."""

    time: float | None
    velocity: Any
    temperature: Any

    @classmethod
    def of(cls, given: object) -> "Item":
        """Return the parts of `u`, `(t, u)`, `(u, θ)` or `(t, u, θ)`."""
        parts = list(given) if isinstance(given, tuple | list) else [given]
        time = None
        if parts and isinstance(parts[0], Real | np.ndarray) and not getattr(parts[0], "ndim", 0):
            time = checks.non_negative("A snapshot's time", parts.pop(0))
        if len(parts) not in (1, 2) or not all(map(is_function, parts)):
            raise InputError(
                f"Each snapshot must be a DOLFINx Function u, or a tuple (t, u), (u, theta) or "
                f"(t, u, theta), not {checks.shown(given)}."
            )
        return cls(time, parts[0], parts[1] if parts[1:] else None)


def function_source(first: Item, later: Iterator[object], *, heat: bool) -> Source:
    """Return the user's functions. Collective, and so is each step through the snapshots."""
    reader = FunctionReader(first.velocity)

    def snapshots() -> Iterator[Snapshot]:
        for item in chain([first], map(Item.of, later)):
            if heat and item.temperature is None:
                raise InputError(
                    "pr is given, but a snapshot has no temperature. Give each as (u, theta) or "
                    "(t, u, theta), or leave out pr."
                )
            if item.temperature is not None and not heat:
                raise InputError("The snapshots have a temperature. Give its Prandtl number, pr.")
            temperature = reader.temperature(item.temperature) if heat else None
            yield Snapshot(item.time, reader.velocity(item.velocity), temperature)

    return Source(reader.cells(), snapshots(), None, {"source": "DOLFINx"})


def first_item(snapshots: Iterable[object]) -> tuple[Item, Iterator[object]]:
    """Return the first of the user's snapshots, and the others, which are not yet computed."""
    if is_function(snapshots):
        snapshots = [snapshots]
    if not isinstance(snapshots, Iterable):
        raise InputError(
            "snapshots must be an iterable of DOLFINx Functions, or the name of a series file, "
            f"not {checks.shown(snapshots)}."
        )
    items = iter(snapshots)
    for first in items:
        return Item.of(first), items
    raise InputError("snapshots is empty. Give at least one. A generator can be read only once.")


def tag_reader(tags: Any, series: Path | None = None) -> Callable[[NodalCells], FacetTags | None]:
    """Return how rank 0 finds the facet tags on a source's cells. Collective for `MeshTags`.

    `tags` may also be a mesh file. If it is None, an XDMF `series` may hold tags of its own.
    """
    if is_mesh_tags(tags):
        return GatheredTags(tags).on
    xdmf = (
        series if series is not None and READERS.get(series.suffix.lower()) is XdmfSeries else None
    )
    if tags is None:
        return lambda _: None if xdmf is None else _tags_of(read_mesh(xdmf), required=False)
    if not isinstance(tags, str | os.PathLike):
        raise InputError(
            "facet_tags must be DOLFINx's MeshTags, or the name of a mesh file with groups, "
            f"not {checks.shown(tags)}."
        )
    return lambda _: _tags_of(read_mesh(tags) if xdmf is None else read_mesh(xdmf, tags))


def _tags_of(mesh: Mesh, *, required: bool = True) -> FacetTags | None:
    groups = mesh.groups
    if not groups and not required:
        return None
    centres = [mesh.vertices[facets].mean(axis=1) for facets in groups.values()]
    numbers = np.repeat(list(groups), [len(facets) for facets in groups.values()])
    all_centres = np.concatenate([np.empty((0, mesh.dimension)), *centres])
    return FacetTags(all_centres, numbers, mesh.group_names)
