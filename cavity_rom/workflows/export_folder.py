"""The files of an export, which are all planned before any is written."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.formats import export_paraview as paraview
from cavity_rom.formats import export_tables as tables
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import files

if TYPE_CHECKING:
    from cavity_rom.fem.lattice import EvenCells

FORMATS = ("paraview", "csv", "numpy")
_MESH_BYTES = {2: 12, 3: 50}  # a node, in a compressed .vtu file, by the dimension

Fields = Callable[[], Mapping[str, Array]]
"""Computes named fields, each with a row per node."""


@dataclass(frozen=True)
class PlannedFile:
    """A file that is yet to be written. Nothing costly is computed until it is."""

    format: str
    path: Path
    write: Callable[[Path], None]
    size: int = 0  # roughly, in bytes, if it is large


def write_files(
    plan: Iterable[PlannedFile], folder: Path, formats: list[str], force: bool, progress: Progress
) -> list[Path]:
    """Write the planned files of those formats, unless one is in the way or they cannot fit."""
    wanted = [file for file in plan if file.format in formats]
    for file in wanted:
        files.check_destination(file.path, force=force)
    limits.require_disk(sum(f.size for f in wanted if not f.path.exists()), folder, "The export")
    for done, file in enumerate(wanted, 1):
        check_stop()
        file.write(file.path)
        progress("Export", done, len(wanted))
    return [file.path for file in wanted]


@dataclass(frozen=True)
class Folder:
    """Plans the files of one folder, whose fields share a grid.

    Attributes:
        path: The folder.
        grid: Where the fields live.
        every: One in so many snapshots is kept.
        high_order: Whether ParaView gets Lagrange cells, and not linear pieces of them.
    """

    path: Path
    grid: Grid
    every: int
    high_order: bool

    def vtu(self, name: str, fields: Fields, count: float = 1) -> PlannedFile:
        """Plan a file for ParaView, with about as many numbers as `count` velocities."""
        mesh_bytes = _MESH_BYTES[self.grid.mesh.dimension] * len(self.grid.nodes)
        size = int(count * self.grid.nodes.nbytes) + mesh_bytes
        write = partial(self._write_vtu, fields)
        return PlannedFile("paraview", self.path / f"{name}.vtu", write, size)

    def csv(self, name: str, columns: Callable[[], Mapping[str, Any]]) -> PlannedFile:
        """Plan a table."""
        path = self.path / f"{name}.csv"
        return PlannedFile("csv", path, lambda path: tables.write_csv(path, columns()))

    def npy(self, name: str, array: Callable[[], Array], size: int = 0) -> PlannedFile:
        """Plan a file of one array."""
        return self._numpy(f"{name}.npy", lambda path: tables.write_array(path, array()), size)

    def npz(self, name: str, arrays: Callable[[], Mapping[str, Any]]) -> PlannedFile:
        """Plan a file of named arrays."""
        return self._numpy(f"{name}.npz", lambda path: tables.write_arrays(path, arrays()))

    def means(self, fields: Fields) -> Iterator[PlannedFile]:
        """Plan the time averages, for ParaView and for NumPy."""
        once = cache(fields)
        yield self.vtu("mean", once, 4)
        yield self.npz("mean", lambda: {"nodes": self.grid.nodes, **once()})

    def snapshots(
        self, times: Array, readers: Mapping[str, Callable[[int], Array]]
    ) -> Iterator[PlannedFile]:
        """Plan a series of the "velocity" and perhaps the "temperature", read by sample number.

        The index comes after the files that it lists, so it never names a missing one.
        """
        kept = range(0, len(times), self.every)
        names = [f"snapshots/{k:06d}" for k in kept]
        for name, k in zip(names, kept, strict=True):
            yield self.vtu(name, partial(_read_sample, readers, k), (len(readers) + 1) / 2)
        index = partial(paraview.write_pvd, times=times[kept], names=[f"{n}.vtu" for n in names])
        yield PlannedFile("paraview", self.path / "snapshots.pvd", index)
        arrays = {
            "velocity": ("snapshots.npy", self.grid.nodes.size),
            "temperature": ("temperatures.npy", len(self.grid.nodes)),
        }
        for field, read in readers.items():
            name, length = arrays[field]
            write = partial(tables.write_rows, shape=(len(kept), length), rows=map(read, kept))
            yield self._numpy(name, write, 8 * len(kept) * length)
        yield self.npy("times", lambda: times[kept])

    def inner_products(self) -> Iterator[PlannedFile]:
        """Plan the matrices of both inner products, for velocities flattened node by node."""
        for name in ("h1", "l2"):
            yield self._numpy(f"inner_product_{name}.npz", partial(self._write_gram, name))

    def _numpy(self, name: str, write: Callable[[Path], None], size: int = 0) -> PlannedFile:
        return PlannedFile("numpy", self.path / "numpy" / name, write, size)

    def _write_gram(self, inner_product: str, path: Path) -> None:
        from cavity_rom.fem.fields import gram  # the tables need no FEniCSx

        components = sparse.identity(self.grid.mesh.dimension)
        tables.write_sparse(path, sparse.kron(gram(self.grid, inner_product), components, "csr"))

    def _write_vtu(self, fields: Fields, path: Path) -> None:
        at_points = self._cells.at_points if self.high_order else np.asarray
        paraview.write_vtu(path, self._mesh, {name: at_points(v) for name, v in fields().items()})

    @cached_property
    def _cells(self) -> "EvenCells":
        from cavity_rom.fem.lattice import even_cells  # the tables need no FEniCSx

        return even_cells(self.grid)

    @cached_property
    def _mesh(self) -> paraview.VtkMesh:
        cells = self._cells
        shape = self.grid.mesh.shape
        if self.high_order:
            points = cells.at_points(self.grid.nodes)
            return paraview.lagrange_mesh(shape, points, cells.nodes, cells.lattice)
        return paraview.linear_mesh(shape, self.grid.nodes, cells.nodes, cells.lattice)


def _read_sample(readers: Mapping[str, Callable[[int], Array]], k: int) -> dict[str, Array]:
    return {name: read(k) for name, read in readers.items()}
