"""The one kind of binary file: HDF5 between checksums.

The checksums lie in HDF5's user block and after its end, where other readers do not look. Each
byte is verified before anything is made of it.
"""

import io
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from cavity_rom.core.errors import DamagedFileError, InputError
from cavity_rom.core.version import __version__
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import checksums, files, hdf5
from cavity_rom.storage.grids import grid_arrays as grid_arrays
from cavity_rom.storage.grids import read_grid

FORMAT_VERSION = 2
_COMPARED_BYTES = 2**24  # of two files, at a time


@dataclass(frozen=True, eq=False)
class Streamed:
    """A dataset of doubles that is written some rows at a time, and is never whole in memory."""

    shape: tuple[int, ...]
    blocks: Iterable[np.ndarray]  # consecutive rows, (row, …)


Arrays = Mapping[str, np.ndarray | Streamed | None]
"""Datasets by name; a slash makes a group, and None leaves a dataset out."""


def write(path: Path, kind: str, case: Case, details: Mapping[str, Any], arrays: Arrays) -> None:
    """Write a file atomically. `details` must be JSON."""
    texts = {
        "kind": kind,
        "package_version": __version__,
        "case": case.to_toml(),
        "details": json.dumps(details),
    }
    with files.replacing(path) as temporary, temporary.open("w+b") as raw:
        with (
            _DeferredErrors(raw) as disk,
            hdf5.File(
                disk, "w", libver=("v108", "v108"), userblock_size=checksums.SEAL_BYTES
            ) as file,
        ):
            file.attrs["format_version"] = FORMAT_VERSION
            for name, text in texts.items():
                file.attrs[name] = np.bytes_(text.encode())
            for name, array in arrays.items():
                if array is not None:
                    _write_dataset(file, name, array)
        checksums.seal(raw)


class StoredFile:
    """A file whose parts are verified as they are read.

    Attributes:
        path: Where it is.
        version: A value that changes whenever the file does, as of the last `open`.
        size: In bytes, as of then.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.version: tuple[int, ...] = ()
        self.size = 0
        self._blocks: checksums.Blocks | None = None

    @contextmanager
    def open(self) -> Iterator["Contents"]:
        """Open one consistent version of the file. What was verified of it is not checked again."""
        with self._reader() as reader, hdf5.File(reader, "r") as file:
            _check_version(self.path, file)
            yield Contents(file)

    def verify(self) -> None:
        """Raise DamagedFileError unless the whole file is sound."""
        with self._reader() as reader:
            reader.verify_all()

    @contextmanager
    def _reader(self) -> Iterator[checksums.VerifyingReader]:
        try:
            raw = self.path.open("rb")
        except FileNotFoundError:
            raise DamagedFileError(f"{self.path} is missing.") from None
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        with raw:
            reader = checksums.VerifyingReader(self.path, raw, self._current_blocks(raw))
            try:
                yield reader
            except Exception:
                if not reader.failed:
                    raise
            if reader.failed:  # HDF5 may have turned the reader's error into another, or into none
                raise self._failure(raw)

    def _current_blocks(self, raw: IO[bytes]) -> checksums.Blocks:
        status = os.fstat(raw.fileno())
        version = (status.st_ino, status.st_size, status.st_mtime_ns)
        if version != self.version or self._blocks is None:
            self._blocks = checksums.read_blocks(raw, status.st_size)
            self.version = version
            self.size = status.st_size
        if self._blocks is None:
            raise self._failure(raw)
        return self._blocks

    def _failure(self, raw: IO[bytes]) -> DamagedFileError:
        """Return the error for a failed checksum, unless a later format has sealed the file."""
        with suppress(OSError, KeyError, RuntimeError, TypeError), hdf5.File(raw, "r") as file:
            _check_version(self.path, file)
        return checksums.damaged(self.path)


class Contents:
    """An open file."""

    def __init__(self, file: hdf5.File) -> None:
        self._file = file

    @property
    def format_version(self) -> int:
        """The format that it was written in."""
        return int(self._file.attrs["format_version"])

    @property
    def kind(self) -> str:
        """What it holds, such as "segment" or "model"."""
        return self._file.attrs["kind"].decode()

    @property
    def case(self) -> Case:
        """The case that the file belongs to."""
        return _parsed_case(self._file.attrs["case"].decode())

    @property
    def details(self) -> dict[str, Any]:
        """The small values that are not arrays."""
        return json.loads(self._file.attrs["details"].decode())

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of a dataset, without reading it."""
        return self._file[name].shape

    def array(self, name: str, rows: slice | None = None) -> np.ndarray:
        """Return a dataset, or some of its rows."""
        return self._file[name][... if rows is None else rows]

    def read_into(self, name: str, first: int, out: np.ndarray) -> None:
        """Fill the contiguous array `out` with the rows of a dataset from `first` on."""
        self._file[name].read_direct(out, np.s_[first : first + len(out)])

    def optional(self, name: str) -> np.ndarray | None:
        """Return a dataset, or None where it was left out."""
        return self.array(name) if name in self else None

    def group(self, name: str) -> dict[str, np.ndarray]:
        """Return the datasets in a group, which may be absent, by their names within it."""
        if name not in self:
            return {}
        return {key: self.array(f"{name}/{key}") for key in self._dataset_shapes(name)}

    def grid(self) -> Grid:
        """Return the grid that `grid_arrays` stored."""
        return read_grid(self.group("grid"), self.case.degree)

    def equals(self, other: "Contents") -> bool:
        """Return whether both hold the same attributes and the same datasets, bit for bit."""
        shapes = self._dataset_shapes("/")
        return (
            dict(self._file.attrs) == dict(other._file.attrs)
            and shapes == other._dataset_shapes("/")
            and all(
                self.array(name, rows).tobytes() == other.array(name, rows).tobytes()
                for name, shape in shapes.items()
                for rows in _row_ranges(shape)
            )
        )

    def _dataset_shapes(self, group: str) -> dict[str, tuple[int, ...]]:
        names: list[str] = []
        self._file[group].visit(names.append)
        found = {name: self._file[group][name] for name in names}
        return {name: item.shape for name, item in found.items() if hasattr(item, "shape")}


def hold_the_same(first: Path, second: Path) -> bool:
    """Return whether two files are sound and equal. Their bytes do not tell: HDF5 dates groups."""
    with suppress(InputError), StoredFile(first).open() as one, StoredFile(second).open() as other:
        return one.equals(other)
    return False


def prefixed(group: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same datasets, inside a group."""
    return {f"{group}/{name}": array for name, array in arrays.items()}


def is_ours(path: Path) -> bool:
    """Return whether the file begins as this package's do."""
    with suppress(OSError), path.open("rb") as raw:
        return raw.read(len(checksums.MAGIC)) == checksums.MAGIC
    return False


class _DeferredErrors(io.RawIOBase):
    """A file that keeps its first error until it is left: HDF5 recovers badly from a full disk."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._error: OSError | None = None

    def __exit__(self, *error: object) -> None:
        if self._error is not None:
            raise self._error

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._attempt(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._attempt(self._file.tell)

    def readinto(self, buffer: Any) -> int:
        return self._attempt(self._file.readinto, buffer)

    def write(self, content: Any) -> int:
        return self._attempt(self._file.write, content)

    def truncate(self, size: int | None = None) -> int:
        return self._attempt(self._file.truncate, size)

    def _attempt(self, operation: Callable[..., int], *arguments: Any) -> int:
        if self._error is None:
            try:
                return operation(*arguments)
            except OSError as error:
                # Not the error itself, whose traceback holds on to HDF5's buffer.
                self._error = OSError(*error.args)
        return 0


def _write_dataset(file: hdf5.File, name: str, array: np.ndarray | Streamed) -> None:
    if not isinstance(array, Streamed):
        file.create_dataset(name, data=array, track_times=False)
        return
    dataset = file.create_dataset(name, array.shape, np.float64, track_times=False)
    row = 0
    for block in array.blocks:
        dataset[row : row + len(block)] = block
        row += len(block)
    if row != array.shape[0]:
        raise ValueError(f"The dataset {name} was given {row} of its {array.shape[0]} rows.")


def _row_ranges(shape: tuple[int, ...]) -> list[slice | None]:
    """Cut a dataset into parts that are small enough to hold."""
    if not shape:
        return [None]
    rows = max(1, _COMPARED_BYTES // max(8 * int(np.prod(shape[1:])), 1))
    return [slice(first, first + rows) for first in range(0, shape[0], rows)]


@lru_cache(maxsize=8)
def _parsed_case(text: str) -> Case:
    """Parse a stored case. The segments of a run all hold the same text."""
    return Case.from_toml(text)


def _check_version(path: Path, file: hdf5.File) -> None:
    version = file.attrs["format_version"]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and cavity-rom {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade cavity-rom to open it."
        )
