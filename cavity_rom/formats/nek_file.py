"""One Nek5000 field file, as `mfo_write_hdr` and `mfo_outfld` in Nek5000's source write it.

A header of 132 characters is followed by the number 6.54321, which shows the byte order, by the
global number of each element, and by the fields. Each field goes element by element, and within
an element component by component.
"""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError

_HEADER_BYTES = 132
_MAP_START = _HEADER_BYTES + 4
_BYTE_ORDER_MARK = 6.54321
_PRECISION = {4: 2.4e-7, 8: 1e-14}  # by the bytes of a number: a few roundings

# The fields' letters, then the thermodynamic pressure and the flag for a pressure on its own
# mesh. Older versions stop before either, and newer ones add words that do not concern us.
_CONTENTS = re.compile(
    r"(?P<letters>X? ?U? ?P? ?T?) ?(?:S(?P<scalars>\d\d))?"
    r"(?: [-+.*\dN]\S*(?: (?P<pressure_mesh>[TF])(?: .*)?)?)?",
    re.ASCII,
)
_COLUMNS_2006 = (0, 4, 6, 9, 12, 15, 25, 35, 55, 64, 70, 76)


@dataclass(frozen=True)
class FieldFile:
    """A field file as its header describes it. It may hold only some of the mesh's elements."""

    path: Path
    time: float
    step: int
    dimension: int
    degree: int
    elements: int  # in this file
    all_elements: int  # in the mesh
    part: int  # which of the files of its time this is
    parts: int
    letters: str  # in the file's order: X coordinates, U velocity, P pressure, T temperature
    scalars: int  # passive scalars, which follow
    pressure_on_own_mesh: bool  # at the Gauss points, as written for restarts
    word_bytes: int
    byte_order: str  # "<" or ">"

    @classmethod
    def open(cls, path: Path) -> "FieldFile":
        """Read the header alone, and check the file's size against it."""
        start = limits.read_file(path, "Nek5000 file", 2**63, first=_MAP_START)
        try:
            file = cls(path, **_parse_header(start), byte_order=_byte_order(start))
            file._check(path.stat().st_size)
        except InputError as error:
            raise InputError(f"Cannot import {path}: {error}") from None
        return file

    @property
    def precision(self) -> float:
        """The relative round-off of its numbers."""
        return _PRECISION[self.word_bytes]

    @property
    def nodes(self) -> int:
        """The number of nodes in an element."""
        return int((self.degree + 1) ** self.dimension)

    def components(self, letter: str) -> int:
        """Return the number of components of a field. "S" has one for each passive scalar."""
        return {"X": self.dimension, "U": self.dimension, "S": self.scalars}.get(letter, 1)

    def element_numbers(self) -> Indices:
        """Read the global number of each of its elements, counted from 0."""
        return self._numbers("i4", _MAP_START, self.elements).astype(np.int64) - 1

    def read(self, letter: str) -> Array:
        """Read a field, (element, node, component). An element's nodes have x running fastest."""
        order = self.letters + "S"
        before = sum(map(self.components, order[: order.index(letter)]))
        size = self.elements * self.nodes
        start = _MAP_START + 4 * self.elements + before * size * self.word_bytes
        values = self._numbers(f"f{self.word_bytes}", start, self.components(letter) * size)
        if not np.isfinite(values).all():
            raise InputError(
                f"Cannot import {self.path}: it holds values that are not finite. "
                "If the simulation blew up, leave out this file and the later ones."
            )
        values = values.astype(np.float64)
        if letter == "S":  # each scalar is a field of its own
            return values.reshape(-1, self.elements, self.nodes).transpose(1, 2, 0)
        return values.reshape(self.elements, -1, self.nodes).transpose(0, 2, 1)

    def _numbers(self, kind: str, start: int, count: int) -> np.ndarray:
        try:
            values = np.fromfile(self.path, self.byte_order + kind, count=count, offset=start)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        if len(values) < count:
            raise InputError(f"{self.path} changed while it was read. Import it again.")
        return values

    def _check(self, size: int) -> None:
        if not (math.isfinite(self.time) and self.time >= 0):
            raise InputError(f"its time is {self.time}. Times must be finite and not negative.")
        fields = sum(map(self.components, self.letters + "S"))
        expected = _MAP_START + self.elements * (4 + fields * self.nodes * self.word_bytes)
        if size < expected:
            raise InputError(
                f"it is cut short: it has {size:,} bytes, and its header promises {expected:,}. "
                "Copy it again, or leave it out."
            )


def _parse_header(start: bytes) -> dict[str, Any]:
    """Return the header's values. Like Nek5000, take its words by their position."""
    if not start.startswith(b"#std"):
        raise InputError(
            "it is not a Nek5000 field file, which starts with #std. "
            "Give files such as cav0.f00001, and not the .nek5000, .re2 or old .fld files."
        )
    text = start[:_HEADER_BYTES].replace(b"\0", b" ").decode("ascii", errors="replace")
    words = " ".join(text.split())
    values = _header_values(words.split(maxsplit=11)) or _header_values(_words_of_2006(text))
    if values is None:
        raise InputError(f"its header {checks.shown(words)} is damaged. Copy it again.")
    return values


def _words_of_2006(text: str) -> list[str]:
    """Return the words of the oldest header, which has a fixed column for each number and field."""
    numbers = [text[start:stop] for start, stop in pairwise(_COLUMNS_2006)]
    scalars = len(text[80:96].replace(" ", ""))
    return [*numbers, f"{text[76:80].replace(' ', '')}S{scalars:02}"]


def _header_values(words: list[str]) -> dict[str, Any] | None:
    """Return what the words say, or None if they are not those of a header."""
    try:
        word_bytes, *sides, elements, all_elements = map(int, words[1:7])
        time = float(words[7].replace("D", "E"))
        step = 0 if set(words[8]) == {"*"} else int(words[8])  # Fortran's mark of an overflow
        part, parts = map(int, words[9:11])
        contents = _CONTENTS.fullmatch(words[11])
    except (ValueError, IndexError):
        return None
    if contents is None or word_bytes not in _PRECISION or not 0 < elements <= all_elements:
        return None
    return {
        "time": time,
        "step": step,
        "dimension": _dimension(*sides),
        "degree": sides[0] - 1,
        "elements": elements,
        "all_elements": all_elements,
        "part": part,
        "parts": parts,
        "letters": contents["letters"].replace(" ", ""),
        "scalars": int(contents["scalars"] or 0),
        "pressure_on_own_mesh": contents["pressure_mesh"] == "T",
        "word_bytes": word_bytes,
    }


def _dimension(along_x: int, along_y: int, along_z: int) -> int:
    if (
        along_x != along_y
        or along_z not in (1, along_x)
        or not 2 < along_x <= limits.MAX_DEGREE + 1
    ):
        sides = (along_x, along_y) if along_z == 1 else (along_x, along_y, along_z)
        raise InputError(
            f"its elements have {' × '.join(map(str, sides))} nodes. They need the same number "
            f"each way, from 3 to {limits.MAX_DEGREE + 1}."
        )
    return 2 if along_z == 1 else 3


def _byte_order(start: bytes) -> str:
    mark = start[_HEADER_BYTES:].ljust(4, b"\0")
    for order in "<>":
        if abs(np.frombuffer(mark, order + "f4").item() - _BYTE_ORDER_MARK) < 2e-4:
            return order
    raise InputError(
        f"it is damaged: {_BYTE_ORDER_MARK} does not follow its header. Copy it again."
    )
