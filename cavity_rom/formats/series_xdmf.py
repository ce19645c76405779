"""A series in XDMF, as `dolfinx.io.XDMFFile` writes it: one mesh, then a grid for each time."""

from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats import xdmf
from cavity_rom.formats.series import StoredField, VtkGrid


class XdmfSeries:
    """The fields that an XDMF file has at the points of its first mesh."""

    def __init__(self, path: Path) -> None:
        content = limits.read_file(path, "series", limits.MAX_DATA_BYTES)
        mesh = xdmf.parse(content, path.parent)
        blocks = mesh.of_dimension(mesh.dimension)
        if len(blocks) != 1 or mesh.dimension < 2:
            raise InputError(
                "its cells must be all triangles, quadrilaterals, tetrahedra or hexahedra."
            )
        self._folder = path.parent
        self._grid = VtkGrid(blocks[0].type.shape, mesh.points, blocks[0].nodes)
        self._attributes = defaultdict(list)
        times = defaultdict(list)
        for grid in ElementTree.fromstring(content).iter("Grid"):
            time = grid.find("Time")
            for attribute in grid.findall("Attribute"):
                if attribute.get("Center", "Node") == "Node":
                    name = attribute.attrib["Name"]
                    self._attributes[name].append(attribute)
                    times[name].append(0.0 if time is None else float(time.attrib["Value"]))
        self.fields = {
            name: StoredField(self.read(name, 0)[1].shape[1], np.array(times[name]))
            for name in times
        }

    def read(self, name: str, step: int) -> tuple[VtkGrid, Array]:
        """Return a field's grid and its values, (point, component), at one of its times."""
        values = xdmf.data_item(self._attributes[name][step], self._folder)
        if len(values) != len(self._grid.points):
            raise InputError(
                f"its field {name!r} has {len(values):,} rows, and its first mesh has "
                f"{len(self._grid.points):,} points. Write one mesh to a file."
            )
        return self._grid, values.reshape(len(values), -1)
