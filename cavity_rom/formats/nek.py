"""A series of Nek5000 field files as a cavity flow, in our units and on our nodes."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.formats.nek_file import FieldFile
from cavity_rom.formats.nek_geometry import Geometry
from cavity_rom.formats.nek_walls import check_walls, lid_speed
from cavity_rom.problem.mesh import check_unknowns


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One file in our units, with a row per node."""

    velocity: Array  # (node, component)
    pressure: Array | None  # (node,), up to a constant


@dataclass(frozen=True, eq=False)
class Series:
    """Field files of one cavity, in the order of their times."""

    files: tuple[FieldFile, ...]
    geometry: Geometry
    lid: str
    speed: float  # U, the lid's peak in the files' units

    @property
    def degree(self) -> int:
        """The polynomial order of the elements."""
        return self.files[0].degree

    @property
    def time_factor(self) -> float:
        """U/L, free of the files' round-off, so that round times stay round."""
        factor = self.speed / self.geometry.square.half_width
        short = float(f"{factor:.4g}")
        return short if abs(short / factor - 1) < 10 * self.files[-1].precision else factor

    @property
    def times(self) -> Array:
        """The files' times in our units."""
        return np.array([file.time for file in self.files]) * self.time_factor

    def snapshots(self, nodes: Array) -> Iterator[Snapshot]:
        """Each file in turn at `nodes`, those of the series' mesh and degree in any order."""
        tree = KDTree(nodes)
        for file in self.files:
            geometry, fields = _read(file, self.geometry)
            index = self._locate(file, geometry, tree)
            check_walls(file, geometry, fields["U"], self.lid, self.speed)
            pressure = _joined(fields["P"], index)[:, 0] / self.speed**2 if "P" in fields else None
            yield Snapshot(_joined(fields["U"], index) / self.speed, pressure)

    def _locate(self, file: FieldFile, geometry: Geometry, tree: KDTree) -> Indices:
        """The node in the tree at each (element, node) of the file."""
        ours, its = self.geometry.square, geometry.square
        distance, index = tree.query(ours.rescale(its.centre + its.half_width * geometry.positions))
        if distance.max() > 10 * max(ours.tolerance, its.tolerance):
            raise InputError(
                f"Cannot import {file.path}: its mesh differs from that of the first file with "
                "coordinates. Import the files of one simulation at a time."
            )
        if len(np.unique(index)) < tree.n:
            raise InputError(
                f"Cannot import {file.path}: its coordinates are too coarse to tell its nodes "
                "apart. Have Nek5000 write double precision."
            )
        return np.asarray(index)


def open_series(paths: Sequence[Path], lid: str) -> Series:
    """Check every header, and take the mesh from the first file and the lid's speed from the last.

    Warns of what is rescaled or left out.
    """
    files = sorted(map(FieldFile.open, paths), key=lambda file: file.time)
    source = next((file for file in files if "X" in file.variables), None)
    if source is None:
        raise InputError(
            "None of the files holds coordinates. Add the simulation's first file, such as "
            "cav0.f00001: Nek5000 writes them there alone."
        )
    _check_one_mesh(files, source)
    geometry = Geometry.of(source, source.read()["X"])
    check_unknowns(geometry.mesh, source.degree)
    flows = _flows(files)
    last, fields = _read(flows[-1], geometry)
    series = Series(flows, geometry, lid, lid_speed(flows[-1], last, fields["U"], lid))
    for note in _notes(series, files):
        warnings.warn(note, CavityRomWarning, stacklevel=3)
    return series


def _read(file: FieldFile, first: Geometry) -> tuple[Geometry, dict[str, Array]]:
    """The file's geometry, or else the `first`, and its fields at the Gauss–Lobatto nodes."""
    fields = file.read()
    geometry = Geometry.of(file, fields.pop("X")) if "X" in fields else first
    return geometry, {letter: geometry.to_lobatto @ field for letter, field in fields.items()}


def _joined(field: Array, index: Indices) -> Array:
    """(element, node, component) as (node, component), averaged where elements meet."""
    sums = [np.bincount(index.ravel(), part.ravel()) for part in np.moveaxis(field, -1, 0)]
    return np.column_stack(sums) / np.bincount(index.ravel())[:, None]


def _check_one_mesh(files: list[FieldFile], source: FieldFile) -> None:
    for file in files:
        if (file.elements, file.degree) != (source.elements, source.degree):
            raise InputError(
                f"{file.path} has {file.elements} elements of order {file.degree}, and "
                f"{source.path} has {source.elements} of order {source.degree}. "
                "Import the files of one simulation at a time."
            )


def _flows(files: list[FieldFile]) -> tuple[FieldFile, ...]:
    """The files that hold a flow: not a mesh alone, nor the state of rest before the first step."""
    flows = [file for file in files if "U" in file.variables]
    if flows and not flows[0].read()["U"].any():
        del flows[0]
    if not flows:
        raise InputError(
            f"{files[0].path} holds no velocity, or a fluid at rest, and no other file holds a "
            "flow. Add files that the simulation wrote later."
        )
    for earlier, later in pairwise(flows):
        if earlier.time == later.time:
            raise InputError(
                f"{earlier.path} and {later.path} both have the time {later.time:.12g}. "
                "Leave one out."
            )
    return tuple(flows)


def _notes(series: Series, files: list[FieldFile]) -> Iterator[str]:
    square = series.geometry.square
    if not square.is_ours or abs(series.speed - 1) > 1e-6:
        yield (
            f"The files cover {square}, with a lid speed of {series.speed:.6g}. They are rescaled "
            f"to (-1, 1)² and a speed of 1, which multiplies their times by "
            f"{series.time_factor:.6g}."
        )
    for letter, name in (("T", "temperature is"), ("S", "passive scalars are")):
        if any(letter in file.variables for file in files):
            yield f"The files' {name} ignored."
    flows = set(series.files)
    if left_out := [file.path for file in files if file not in flows]:
        more = f", like {len(left_out) - 1} more" if left_out[1:] else ""
        yield f"{left_out[0]} holds no flow, so it gives no snapshot{more}."
