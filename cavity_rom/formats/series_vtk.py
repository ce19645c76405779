"""DOLFINx's series in VTK's formats: PVD, VTKHDF and VTX."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import DependencyError, InputError
from cavity_rom.formats.series import StoredField, VtkGrid
from cavity_rom.problem.shapes import HEXAHEDRON, QUADRILATERAL, TETRAHEDRON, TRIANGLE, Shape
from cavity_rom.storage.hdf5 import File

_SHAPES = {
    **dict.fromkeys((5, 22, 69), TRIANGLE),
    **dict.fromkeys((9, 28, 70), QUADRILATERAL),
    **dict.fromkeys((10, 24, 71), TETRAHEDRON),
    **dict.fromkeys((12, 72), HEXAHEDRON),
}
_NUMBERS = "vtkOriginalPointIds"
_GHOSTS = "vtkGhostType"


@dataclass(frozen=True, eq=False)
class _Piece:
    """What one rank wrote. It includes ghosts: copies of its neighbours' points and cells."""

    points: Array  # (point, axis)
    cells: Indices  # (cell, local node)
    numbers: Indices  # (point,): in the whole mesh
    ghosts: Indices  # (point,): zero for its own
    values: Array  # (point, component)


class PvdSeries:
    """What `dolfinx.io.VTKFile` writes: a list of .pvtu files, each a list of pieces."""

    def __init__(self, path: Path) -> None:
        self._pieces: dict[str, list[list[Path]]] = defaultdict(list)
        times = defaultdict(list)
        components = {}
        for entry in ElementTree.parse(path).iter("DataSet"):
            file = path.parent / entry.attrib["file"]
            root = ElementTree.parse(file)
            pieces = [file.parent / each.attrib["Source"] for each in root.findall(".//*[@Source]")]
            for array in root.findall(".//PPointData/*") + root.findall(".//PointData/*"):
                name = array.attrib["Name"]
                if name not in (_NUMBERS, _GHOSTS):
                    components[name] = int(array.get("NumberOfComponents", 1))
                    times[name].append(float(entry.attrib["timestep"]))
                    self._pieces[name].append(pieces or [file])
        self.fields = {name: StoredField(components[name], np.array(times[name])) for name in times}

    def read(self, name: str, step: int) -> tuple[VtkGrid, Array]:
        """Return a field's grid and its values, (point, component), at one of its times."""
        pieces = []
        types = []
        for file in self._pieces[name][step]:
            root = ElementTree.parse(file)
            kinds = _text_array(root, "Cells", "types")
            if len(kinds):
                types.append(kinds)
                pieces.append(_read_piece(root, name, len(kinds)))
        return _join(_shape(np.concatenate(types)), pieces)


class VtkHdfSeries:
    """What `dolfinx.io.vtkhdf.write_point_data` writes: one mesh, and each field's steps."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with File(path) as file:
            root = file["VTKHDF"]
            if len(root["NumberOfPoints"]) != 1:
                raise InputError("it holds several meshes or parts, and DOLFINx writes one.")
            cells = root["Connectivity"][()].reshape(len(root["Types"]), -1)
            self._grid = VtkGrid(_shape(root["Types"][()]), root["Points"][()], cells)
            self.fields = {
                name: StoredField(int(np.prod(data.shape[1:])), root["Steps/Values"][()])
                for name, data in root.get("PointData", {}).items()
            }

    def read(self, name: str, step: int) -> tuple[VtkGrid, Array]:
        """Return a field's grid and its values, (point, component), at one of its times."""
        count = len(self._grid.points)
        with File(self._path) as file:
            start = file["VTKHDF/Steps/PointDataOffsets"][name][step]
            values = file["VTKHDF/PointData"][name][start : start + count]
        return self._grid, values.reshape(count, self.fields[name].components)


class VtxSeries:
    """What `dolfinx.io.VTXWriter` writes: an ADIOS2 folder with a block for each rank.

    Import DOLFINx first. Its wheel and that of adios2 have libraries of the same name, and only
    those of DOLFINx serve both.
    """

    def __init__(self, path: Path) -> None:
        try:
            from adios2 import Adios, FileReader
        except ImportError as error:
            raise DependencyError(
                "Reading a .bp series needs adios2, which is not installed. Install the extra "
                '"vtx": pip install ".[vtx]" in a clone, or pip install adios2.'
            ) from error
        _check_bp_records(path)
        self._library = Adios()
        settings = self._library.declare_io("series")
        # By default ADIOS2 takes a short file for one that is being written, and waits for ever.
        settings.add_transport("File", {"Library": "stdio"})
        settings.set_parameters({"OpenTimeoutSecs": "0.1", "Threads": "1"})
        self._file = FileReader(settings, str(path))
        self._steps = {
            name: int(facts["AvailableStepsCount"])
            for name, facts in self._file.available_variables().items()
        }
        self._blocks = self._file.all_blocks_info("connectivity")[0]
        times = np.array([self._read("step", step).item() for step in range(self._steps["step"])])
        layout = ElementTree.fromstring(self._file.read_attribute("vtk.xml"))
        names = {array.attrib["Name"] for array in layout.findall(".//PointData/*")}
        self.fields = {
            name: StoredField(self._read(name, 0).shape[-1], times)
            for name in sorted(names - {"TIME", _NUMBERS, _GHOSTS})
        }

    def read(self, name: str, step: int) -> tuple[VtkGrid, Array]:
        """Return a field's grid and its values, (point, component), at one of its times."""
        pieces = [
            _Piece(
                points=self._read("geometry", step, block),
                cells=self._read("connectivity", step, block)[:, 1:],  # after the count of nodes
                numbers=self._read(_NUMBERS, step, block).ravel(),
                ghosts=self._read(_GHOSTS, step, block).ravel(),
                values=self._read(name, step, block),
            )
            for block, facts in enumerate(self._blocks)
            if not facts["Count"].startswith("0")
        ]
        return _join(_shape(self._read("types", 0)), pieces)

    def _read(self, name: str, step: int, block: int = 0) -> np.ndarray:
        step = step if self._steps[name] > 1 else 0  # a mesh that is reused is written once
        return np.asarray(self._file.read(name, block_id=block, step_selection=[step, 1]))


def _check_bp_records(path: Path) -> None:
    """Refuse a BP5 folder whose index or table of formats ends within a record.

    ADIOS2 would drop the last steps in silence for the one, and crash for the other.
    """
    if not (path / "mmd.0").exists():  # BP4 has none
        return
    # The bytes before the first record, and where each record states the lengths of its body.
    for name, end, places in (("md.idx", 64, (1,)), ("mmd.0", 0, (0, 8))):
        content = limits.read_file(path / name, "series", limits.MAX_DATA_BYTES)
        while end < len(content):
            lengths = [int.from_bytes(content[end + at : end + at + 8], "little") for at in places]
            end += places[-1] + 8 + sum(lengths)
        if end != len(content):
            raise InputError(f"its file {name} is cut short. Copy it again.")


def _shape(types: np.ndarray) -> Shape:
    kinds = np.unique(types).tolist()
    if len(kinds) != 1 or kinds[0] not in _SHAPES:
        raise InputError(
            f"its cells have the VTK types {kinds}. They must be all triangles, quadrilaterals, "
            "tetrahedra or hexahedra."
        )
    return _SHAPES[kinds[0]]


def _text_array(root: Any, section: str, name: str | None = None) -> np.ndarray:
    """Return a .vtu file's array of that name, or the section's first."""
    arrays = {array.get("Name"): array for array in root.findall(f".//{section}/DataArray")}
    array = arrays[name] if name else next(iter(arrays.values()))
    if array.get("format") != "ascii":
        raise InputError(
            "its pieces are not in text, so DOLFINx did not write them. Give a series of its "
            "VTKFile, or load the fields as Functions and pass those to import_snapshots."
        )
    kind = {"Float32": np.float32, "Float64": np.float64}.get(array.get("type"), np.int64)
    return np.array((array.text or "").split(), dtype=kind)


def _read_piece(root: Any, name: str, cells: int) -> _Piece:
    points = _text_array(root, "Points").reshape(-1, 3)
    return _Piece(
        points=points,
        cells=_text_array(root, "Cells", "connectivity").reshape(cells, -1),
        numbers=_text_array(root, "PointData", _NUMBERS),
        ghosts=_text_array(root, "PointData", _GHOSTS),
        values=_text_array(root, "PointData", name).reshape(len(points), -1),
    )


def _join(shape: Shape, pieces: Sequence[_Piece]) -> tuple[VtkGrid, Array]:
    """Return the whole grid and field. Ghosts are dropped, since their values may be stale."""
    own = np.concatenate([piece.ghosts == 0 for piece in pieces])
    numbers = np.concatenate([piece.numbers for piece in pieces])
    rows = np.flatnonzero(own)[np.argsort(numbers[own])]
    cells = np.concatenate([piece.numbers[piece.cells] for piece in pieces])
    if not np.array_equal(numbers[rows], np.arange(cells.max() + 1)):
        raise InputError("its pieces do not make a whole mesh. Write it again.")
    _, distinct = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
    points = np.concatenate([piece.points for piece in pieces])[rows]
    values = np.concatenate([piece.values for piece in pieces])[rows]
    return VtkGrid(shape, points, cells[np.sort(distinct)]), values
