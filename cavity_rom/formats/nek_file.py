"""One Nek5000 field file, checked before pymech reads it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DependencyError, InputError

_HEADER_BYTES = 132
_MAP_START = _HEADER_BYTES + 4  # after the number that shows the byte order
_PRECISION = {4: 2.4e-7, 8: 1e-14}  # by the bytes of a number
_MEMORY_PER_BYTE = 12  # pymech holds three components in double precision, and we copy two


@dataclass(frozen=True)
class FieldFile:
    """A whole, two-dimensional field file, as its header describes it."""

    path: Path
    time: float
    degree: int
    elements: int
    precision: float  # relative, of its numbers: a few roundings
    variables: str  # X coordinates, U velocity, P pressure, T temperature, S passive scalars

    @classmethod
    def open(cls, path: Path) -> "FieldFile":
        """Read the header alone, and check the file's size against it."""
        start = limits.read_file(path, "Nek5000 file", limits.MAX_DATA_BYTES, first=_MAP_START)
        try:
            header = _header(path, start)
            _check_layout(header, path.stat().st_size)
        except InputError as error:
            raise InputError(f"Cannot import {path}: {error}") from None
        variables = header.variables
        if start[:_HEADER_BYTES].split()[12:][-1:] == [b"T"]:
            # Nek5000's flag for a pressure on its own Gauss points, which is there for restarts.
            variables = variables.replace("P", "")
        degree = header.orders[0] - 1
        return cls(path, header.time, degree, header.nb_elems, _PRECISION[header.wdsz], variables)

    def read(self) -> dict[str, Array]:
        """Those of X, U and P that the file holds, each (element, node, component), in its units.

        Elements go by their global numbers, and an element's nodes row after row.
        """
        limits.require_memory(_MEMORY_PER_BYTE * self.path.stat().st_size, f"Reading {self.path}")
        self._check_element_map()
        try:
            data = _pymech().readnek(self.path, skip_vars=("temperature",))
        except (ValueError, OSError, OverflowError) as error:
            raise InputError(
                f"Cannot import {self.path}: it is damaged ({error}). Copy it again."
            ) from None
        return {
            letter: self._gather(data, name, components)
            for letter, name, components in (("X", "pos", 2), ("U", "vel", 2), ("P", "pres", 1))
            if letter in self.variables
        }

    def _gather(self, data: Any, name: str, components: int) -> Array:
        values = np.array([getattr(element, name)[:components] for element in data.elem])
        if not np.isfinite(values).all():
            raise InputError(
                f"Cannot import {self.path}: it holds values that are not finite. "
                "If the simulation blew up, leave out this file and the later ones."
            )
        return values.reshape(self.elements, components, -1).transpose(0, 2, 1)

    def _check_element_map(self) -> None:
        """Given a bad map, pymech leaves elements at zero, or guesses their order."""
        numbers = np.fromfile(self.path, dtype=np.int32, count=self.elements, offset=_MAP_START)
        wanted = np.arange(1, self.elements + 1)
        if not any(np.array_equal(np.sort(n), wanted) for n in (numbers, numbers.byteswap())):
            raise InputError(
                f"Cannot import {self.path}: it is damaged, as its element map does not list "
                f"each of 1 to {self.elements} once. Copy it again, or write it again."
            )


def _pymech() -> Any:
    try:
        from pymech.neksuite import field
    except ImportError as error:
        raise DependencyError(
            "Reading Nek5000 files needs pymech, which is not installed. Install the extra "
            '"nek": pip install ".[nek]" in a clone, or pip install pymech.'
        ) from error
    return field


def _header(path: Path, start: bytes) -> Any:
    if not start.startswith(b"#std"):
        raise InputError(
            "it is not a Nek5000 field file, which starts with #std. "
            "Give files such as cav0.f00001, and not the .nek5000, .re2 or old .fld files."
        )
    try:
        return _pymech().read_header(path)
    except (ValueError, OSError):
        text = " ".join(start[:_HEADER_BYTES].decode(errors="replace").split())
        raise InputError(f"its header {checks.shown(text)} is damaged. Copy it again.") from None


def _check_layout(header: Any, size: int) -> None:
    along_x, along_y, along_z = header.orders
    if along_z != 1:
        raise InputError("it is three-dimensional. Only a plane square cavity can be imported.")
    if along_x != along_y or not 2 <= along_x - 1 <= limits.MAX_DEGREE:
        raise InputError(
            f"its elements have {along_x} × {along_y} nodes. They need the same number each way, "
            f"from 3 to {limits.MAX_DEGREE + 1}."
        )
    # pymech's names are the wrong way round: nb_elems counts this file's, nb_elems_file all.
    if header.nb_elems != header.nb_elems_file or header.nb_elems < 1:
        raise InputError(
            f"it holds {header.nb_elems} of {header.nb_elems_file} elements, so it is one part of "
            "a split output. Have Nek5000 write each time to a single file."
        )
    if not (math.isfinite(header.time) and header.time >= 0):
        raise InputError(f"its time is {header.time}. Times must be finite and not negative.")
    element_bytes = 4 + sum(header.nb_vars) * along_x * along_y * header.wdsz
    expected = _MAP_START + header.nb_elems * element_bytes
    if size < expected:
        raise InputError(
            f"it is cut short: it has {size:,} bytes, and its header promises {expected:,}. "
            "Copy it again, or leave it out."
        )
