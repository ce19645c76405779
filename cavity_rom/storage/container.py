"""The one kind of binary file: HDF5, behind a checksum of all its bytes.

The checksum stands in HDF5's user block, which other readers skip, and is verified before HDF5
parses anything.
"""

import io
import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from cavity_rom.core.errors import DamagedFileError, InputError
from cavity_rom.core.version import __version__
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid, Mesh
from cavity_rom.storage import files, hdf5

FORMAT_VERSION = 1
_MAGIC = b"cavity-rom"
_USER_BLOCK = 512

Arrays = Mapping[str, np.ndarray | None]
"""Datasets by name; a slash makes a group, and None leaves a dataset out."""


def write(path: Path, kind: str, case: Case, details: Mapping[str, Any], arrays: Arrays) -> None:
    """Write a file atomically. `details` must be JSON."""
    # HDF5 recovers badly from a full disk, so it writes to memory.
    image = io.BytesIO()
    with hdf5.File(image, "w", libver=("v108", "v108"), userblock_size=_USER_BLOCK) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        texts = {"kind": kind, "package_version": __version__, "case": case.to_toml()}
        for name, text in (texts | {"details": json.dumps(details)}).items():
            file.attrs[name] = np.bytes_(text.encode())
        for name, array in arrays.items():
            if array is not None:
                file.create_dataset(name, data=array, track_times=False)
    with image.getbuffer() as view:
        view[:_USER_BLOCK] = _seal(zlib.crc32(view[_USER_BLOCK:]), len(view))
    # Not the view itself: one that a failed write's traceback holds crashes Python at exit.
    files.write_atomically(path, image.getvalue())


class StoredFile:
    """A verified file. Its arrays are read when asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.version: tuple[int, ...] = ()  # changes with the file

    @contextmanager
    def open(self) -> Iterator["Contents"]:
        """One consistent version of the file, verified again only if it has changed."""
        try:
            raw = self.path.open("rb")
        except FileNotFoundError:
            raise DamagedFileError(f"{self.path} is missing.") from None
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        with raw:
            status = os.fstat(raw.fileno())
            version = (status.st_ino, status.st_size, status.st_mtime_ns)
            if version != self.version:
                _verify(self.path, raw, status.st_size)
                self.version = version
            with hdf5.File(raw, "r") as file:
                _check_version(self.path, file)
                yield Contents(file)


class Contents:
    """An open file."""

    def __init__(self, file: hdf5.File) -> None:
        self._file = file
        self.kind: str = file.attrs["kind"].decode()

    @property
    def case(self) -> Case:
        """The case that the file belongs to."""
        return Case.from_toml(self._file.attrs["case"].decode())

    @property
    def details(self) -> dict[str, Any]:
        """The small values that are not arrays."""
        return json.loads(self._file.attrs["details"].decode())

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def array(self, name: str, rows: slice = slice(None)) -> np.ndarray:
        """A dataset, or some of its rows."""
        return self._file[name][rows]

    def optional(self, name: str) -> np.ndarray | None:
        """A dataset, or None where it was left out."""
        return self.array(name) if name in self else None

    def group(self, name: str) -> dict[str, np.ndarray]:
        """The datasets directly in a group, which may be absent."""
        return {key: self.array(f"{name}/{key}") for key in self._file.get(name, ())}

    def grid(self) -> Grid:
        """What `grid_arrays` stored."""
        mesh = Mesh(self.array("grid/vertices"), self.array("grid/cells"))
        return Grid(mesh, self.case.degree, self.array("grid/nodes"))

    def equals(self, other: "Contents") -> bool:
        """Whether both hold the same attributes and the same datasets, bit for bit."""
        names = self._datasets()
        return (
            dict(self._file.attrs) == dict(other._file.attrs)
            and names == other._datasets()
            and all(self.array(name).tobytes() == other.array(name).tobytes() for name in names)
        )

    def _datasets(self) -> dict[str, tuple[int, ...]]:
        """Each dataset's shape, by name."""
        names: list[str] = []
        self._file.visit(names.append)
        found = {name: self._file[name] for name in names}
        return {name: item.shape for name, item in found.items() if hasattr(item, "shape")}


def hold_the_same(first: Path, second: Path) -> bool:
    """Whether two files are sound and equal. Their bytes do not tell: older HDF5 dates groups."""
    unreadable = suppress(DamagedFileError, InputError)
    with unreadable, StoredFile(first).open() as one, StoredFile(second).open() as other:
        return one.equals(other)
    return False


def grid_arrays(grid: Grid) -> dict[str, np.ndarray]:
    """The datasets that hold a grid."""
    mesh = grid.mesh
    return {"grid/vertices": mesh.vertices, "grid/cells": mesh.cells, "grid/nodes": grid.nodes}


def prefixed(group: str, arrays: Arrays) -> dict[str, np.ndarray | None]:
    """The same datasets, inside a group."""
    return {f"{group}/{name}": array for name, array in arrays.items()}


def is_ours(path: Path) -> bool:
    """Whether the file begins as this package's do."""
    with suppress(OSError), path.open("rb") as raw:
        return raw.read(len(_MAGIC)) == _MAGIC
    return False


def _seal(checksum: int, size: int) -> bytes:
    return (b"%s crc32=%08x bytes=%d\n" % (_MAGIC, checksum, size)).ljust(_USER_BLOCK, b"\0")


def _verify(path: Path, raw: IO[bytes], size: int) -> None:
    seal, checksum = raw.read(_USER_BLOCK), 0
    while block := raw.read(1 << 20):
        checksum = zlib.crc32(block, checksum)
    if seal == _seal(checksum, size):
        return
    # A later format may be sealed in another way.
    with suppress(OSError, KeyError, RuntimeError, TypeError), hdf5.File(raw, "r") as file:
        _check_version(path, file)
    raise DamagedFileError(f"{path} is damaged or truncated: it fails its checksum.")


def _check_version(path: Path, file: hdf5.File) -> None:
    version = file.attrs["format_version"]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and cavity-rom {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade cavity-rom to open it."
        )
