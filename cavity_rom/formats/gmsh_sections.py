"""The sections of a .msh file, each as a stream of numbers, whether it is text or binary."""

import codecs
import re
import warnings
from abc import ABC, abstractmethod

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError

SAVE_AGAIN = "Save it from Gmsh again, in format 4.1 or 2.2."
_VERSIONS = ("2", "2.0", "2.1", "2.2", "4.1")
_LARGEST_EXACT = 2**53  # text is read as doubles


def damaged(section: str, fault: str) -> InputError:
    """Return the error for a section that breaks the format."""
    return InputError(f"its ${section} section cannot be read: {fault}. {SAVE_AGAIN}")


class Stream(ABC):
    """The numbers of one section, read from first to last."""

    def __init__(self, name: str, length: int) -> None:
        self.name = name
        self._length = length
        self._position = 0

    @abstractmethod
    def reals(self, count: int) -> Array:
        """Read the format's `double` values."""

    @abstractmethod
    def integers(self, count: int | None = None) -> Indices:
        """Read the format's `int` values; without a count, all that are left."""

    @abstractmethod
    def sizes(self, count: int) -> Indices:
        """Read the format's `size_t` values."""

    @abstractmethod
    def heading(self) -> int:
        """Read the count that opens a section of format 2, which is text even in a binary file."""

    @abstractmethod
    def numbered_points(self, count: int) -> tuple[Indices, Array]:
        """Read rows of an `int` and three `double` values."""

    @abstractmethod
    def finish(self) -> None:
        """Check that nothing is left."""

    def size(self) -> int:
        """Read one `size_t`."""
        return int(self.sizes(1)[0])

    def _advance(self, length: int) -> slice:
        if not 0 <= length <= self._length - self._position:
            raise damaged(self.name, "it holds less than it announces")
        self._position += length
        return slice(self._position - length, self._position)


class _TextStream(Stream):
    def __init__(self, name: str, body: bytes) -> None:
        try:
            with warnings.catch_warnings(action="error"):  # older NumPy only warns of a bad word
                self._values = np.fromstring(body.strip(), sep=" ")
        except (ValueError, DeprecationWarning):
            raise damaged(name, "it holds a word that is not a number") from None
        super().__init__(name, len(self._values))

    def reals(self, count: int) -> Array:
        return self._values[self._advance(count)]

    def integers(self, count: int | None = None) -> Indices:
        return self._whole(self.reals(self._length - self._position if count is None else count))

    def sizes(self, count: int) -> Indices:
        return self.integers(count)

    def heading(self) -> int:
        return self.size()

    def numbered_points(self, count: int) -> tuple[Indices, Array]:
        rows = self.reals(4 * count).reshape(count, 4)
        return self._whole(rows[:, 0]), rows[:, 1:]

    def finish(self) -> None:
        if self._position < self._length:
            raise damaged(self.name, "it holds more than it announces")

    def _whole(self, values: Array) -> Indices:
        whole = (np.abs(values) < _LARGEST_EXACT) & (values == np.round(values))
        if not whole.all():
            raise damaged(self.name, f"it holds {values[~whole][0]:g} in place of a count or a tag")
        return values.astype(np.int64)


class _BinaryStream(Stream):
    def __init__(self, name: str, body: bytes, byte_order: str, size_bytes: int) -> None:
        super().__init__(name, len(body))
        self._body = body
        self._real = np.dtype(f"{byte_order}f8")
        self._integer = np.dtype(f"{byte_order}i4")
        self._size = np.dtype(f"{byte_order}u{size_bytes}")

    def reals(self, count: int) -> Array:
        return self._read(self._real, count).astype(np.float64)

    def integers(self, count: int | None = None) -> Indices:
        if count is None:
            count = (self._length - self._position) // self._integer.itemsize
        return self._read(self._integer, count).astype(np.int64)

    def sizes(self, count: int) -> Indices:
        return self._read(self._size, count).astype(np.int64)

    def heading(self) -> int:
        line = re.match(rb"[ \t]*(\d{1,18})[ \t\r]*\n", self._body)
        if line is None:
            raise damaged(self.name, "it does not start with a count")
        self._advance(line.end())
        return int(line[1])

    def numbered_points(self, count: int) -> tuple[Indices, Array]:
        rows = self._read(np.dtype([("tag", self._integer), ("place", self._real, 3)]), count)
        return rows["tag"].astype(np.int64), rows["place"].astype(np.float64)

    def finish(self) -> None:
        if self._body[self._position :].strip():
            raise damaged(self.name, "it holds more than it announces")

    def _read(self, dtype: np.dtype, count: int) -> np.ndarray:
        return np.frombuffer(self._body[self._advance(count * dtype.itemsize)], dtype)


class Sections:
    """A .msh file, whose header says how its sections are written."""

    def __init__(self, content: bytes) -> None:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16", errors="replace").encode()
        header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s+([48])\s*?\s(.{4})", content, re.S)
        if header is None:
            raise InputError(
                "it has no $MeshFormat, so it is not a Gmsh .msh file of format 4.1 or 2.2, nor is "
                "it XDMF. From a .geo script, make one with gmsh -2, or gmsh -3 in 3-D."
            )
        self.version = header[1].decode(errors="replace")
        if self.version not in _VERSIONS:
            raise InputError(f"it has format {checks.shown(self.version)}. {SAVE_AGAIN}")
        self.is_binary = header[2] == b"1"
        self._content = content
        self._size_bytes = int(header[3])
        self._byte_order = ">" if header[4] == (1).to_bytes(4, "big") else "<"

    def __contains__(self, name: str) -> bool:
        return self._start(name) is not None

    def body(self, name: str) -> bytes:
        """Return what stands between $name and $Endname."""
        start = self._start(name)
        end = -1 if start is None else self._content.find(f"$End{name}".encode(), start)
        if end < 0:
            raise InputError(f"its ${name} section is missing or cut short. {SAVE_AGAIN}")
        return self._content[start:end]

    def stream(self, name: str) -> Stream:
        """Return the numbers of a section."""
        if self.is_binary:
            return _BinaryStream(name, self.body(name), self._byte_order, self._size_bytes)
        return _TextStream(name, self.body(name))

    def _start(self, name: str) -> int | None:
        line = re.search(rb"\$%b[ \t]*(\r\n|\r|\n)" % name.encode(), self._content)
        return line.end() if line else None
