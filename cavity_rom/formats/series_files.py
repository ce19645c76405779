"""A series file of any format that DOLFINx writes, and the choice of a field in it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats.series import SeriesFile, VtkGrid
from cavity_rom.formats.series_vtk import PvdSeries, VtkHdfSeries, VtxSeries
from cavity_rom.formats.series_xdmf import XdmfSeries

READERS: dict[str, Callable[[Path], SeriesFile]] = {
    ".xdmf": XdmfSeries,
    ".xmf": XdmfSeries,
    ".vtkhdf": VtkHdfSeries,
    ".hdf": VtkHdfSeries,
    ".pvd": PvdSeries,
    ".bp": VtxSeries,
}

_COMPONENTS = {"velocity": (2, 3), "temperature": (1,)}
USUAL_NAMES = {"velocity": ("u", "velocity"), "temperature": ("t", "theta", "θ", "temperature")}


@dataclass(frozen=True)
class FieldSeries:
    """One field of a series file."""

    path: Path
    file: SeriesFile
    name: str

    @property
    def times(self) -> Array:
        """The time of each step."""
        return self.file.fields[self.name].times

    def read(self, step: int) -> tuple[VtkGrid, Array]:
        """Return the grid and the values, (point, component), at one step."""
        with reading(self.path):
            grid, values = self.file.read(self.name, step)
            if grid.cells.min() < 0 or grid.cells.max() >= len(grid.points):
                raise InputError("a cell refers to a point that is not there. Write it again.")
            if not np.isfinite(grid.points).all():
                raise InputError("some of its coordinates are not finite. Write it again.")
        return grid, values.astype(np.float64)


def open_field(path: Path, role: str, name: str | None, *, alone: bool = True) -> FieldSeries:
    """Return the field of a series that is the "velocity" or the "temperature".

    Args:
        path: The series.
        role: Which of the two is wanted.
        name: Its name in the file. By default, a usual name is looked for.
        alone: Whether the only field with the right components will do, whatever its name.
    """
    with reading(path):
        if not path.exists():
            raise InputError("there is no such file. Check the path.")
        if path.suffix.lower() not in READERS:
            raise InputError(
                "its name does not end in .xdmf, .vtkhdf, .pvd or .bp. Give one of DOLFINx's "
                "series. For Nek5000 files, use import_nek, or the command import-nek."
            )
        file = READERS[path.suffix.lower()](path)
        return FieldSeries(path, file, _chosen(file, role, name, alone))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the series in an InputError, and turn what a damaged file causes into one."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot import {path}: {error}") from None
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, ParseError) as error:
        raise InputError(
            f"Cannot import {path}: it is damaged or unfinished, or a file that belongs to it is "
            f"missing ({checks.shown(str(error))}). Close the writer before you import, and keep "
            "the series' files together."
        ) from None


def _chosen(file: SeriesFile, role: str, name: str | None, alone: bool) -> str:
    fitting = [key for key, field in file.fields.items() if field.components in _COMPONENTS[role]]
    kind = "vector" if role == "velocity" else "scalar"
    if not fitting:
        raise InputError(f"it has no {kind} field at its points that could be the {role}.")
    usual = [key for key in fitting if key.lower() in USUAL_NAMES[role]]
    matches = [key for key in fitting if key == name] if name else usual or fitting * alone
    if len(matches) != 1:
        fault = f"it has no {kind} field {checks.shown(name)}" if name else f"its {role} is unclear"
        raise InputError(
            f"{fault}. Its {kind} fields are "
            f"{', '.join(map(checks.shown, fitting))}. Name one with {role}=, or --{role}."
        )
    return matches[0]
