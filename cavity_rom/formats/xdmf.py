"""Meshes and facet tags in XDMF files, as DOLFINx and meshio write them.

meshio reads neither a file of several grids, which is how DOLFINx stores tags, nor cell types in
lower case.
"""

from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.formats.elements import LINE, NO_GROUP, Block, ElementType, MeshFile, edge_places
from cavity_rom.problem.shapes import HEXAHEDRON, QUADRILATERAL, TETRAHEDRON, TRIANGLE, Shape

_WRITE_AGAIN = "Write it again, with DOLFINx's XDMFFile or with meshio."
_SHAPES = {  # by the first letters of a topology's type
    "polyl": LINE,
    "edge": LINE,
    "line": LINE,
    "interval": LINE,
    "tri": TRIANGLE,
    "quad": QUADRILATERAL,
    "tet": TETRAHEDRON,
    "hex": HEXAHEDRON,
}
_MIXED = {  # the codes in a mixed topology: a shape and its number of nodes
    4: (TRIANGLE, 3),
    5: (QUADRILATERAL, 4),
    6: (TETRAHEDRON, 4),
    9: (HEXAHEDRON, 8),
    34: (LINE, 3),
    35: (QUADRILATERAL, 9),
    36: (TRIANGLE, 6),
    37: (QUADRILATERAL, 8),
    38: (TETRAHEDRON, 10),
    48: (HEXAHEDRON, 20),
    50: (HEXAHEDRON, 27),
}
_POLYVERTEX = 1
_POLYLINE = 2

# XDMF orders a cell's nodes as VTK does: the corners, these edges, and then these other places.
_EDGES = {
    LINE: ((0, 1),),
    TRIANGLE: ((0, 1), (1, 2), (2, 0)),
    QUADRILATERAL: ((0, 1), (1, 2), (3, 2), (0, 3)),
    TETRAHEDRON: ((0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)),
    HEXAHEDRON: (
        *((0, 1), (1, 2), (3, 2), (0, 3), (4, 5), (5, 6)),
        *((7, 6), (4, 7), (0, 4), (1, 5), (2, 6), (3, 7)),
    ),
}
_OTHER_PLACES = {  # by shape and order
    (TRIANGLE, 3): [(1, 1)],
    (QUADRILATERAL, 2): [(1, 1)],
    (QUADRILATERAL, 3): [(1, 1), (2, 1), (1, 2), (2, 2)],
    (TETRAHEDRON, 3): [(1, 0, 1), (1, 1, 1), (0, 1, 1), (1, 1, 0)],
    (HEXAHEDRON, 2): [(0, 1, 1), (2, 1, 1), (1, 0, 1), (1, 2, 1), (1, 1, 0), (1, 1, 2), (1, 1, 1)],
}


def parse(content: bytes, folder: Path) -> MeshFile:
    """Return the first mesh in the bytes of an XDMF file, whose data files are in `folder`.

    Later grids of lower dimension add their tagged facets. A file of tags alone has no points.
    """
    try:
        root = ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"it is not valid XML ({error}). {_WRITE_AGAIN}") from None
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    if not grids:
        raise InputError(f"it has no Grid with a Topology, so it holds no mesh. {_WRITE_AGAIN}")
    geometry = root.find(".//Geometry")
    points = np.empty((0, 3)) if geometry is None else _points(geometry, folder)
    blocks = _blocks(grids[0], folder)
    dimension = MeshFile(points, blocks).dimension
    for grid in grids[1:]:
        shape = _shape(_topology_name(grid))
        own_points = grid.find("Geometry") not in (None, geometry)
        if (shape and shape.dimension < dimension and not own_points) or geometry is None:
            blocks += _blocks(grid, folder)
    for block in blocks:
        if block.nodes.min() < 0 or block.nodes.max() >= (len(points) or np.inf):
            raise InputError(f"a cell refers to a node that is not in the file. {_WRITE_AGAIN}")
    return MeshFile(points, blocks)


def _topology_name(grid: Element) -> str:
    (topology, *_) = grid.findall("Topology")
    return (topology.get("TopologyType") or topology.get("Type") or "").lower()


def _shape(name: str) -> Shape | None:
    return next((shape for start, shape in _SHAPES.items() if name.startswith(start)), None)


def _points(geometry: Element, folder: Path) -> Array:
    layout = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ").upper()
    values = data_item(geometry, folder).astype(np.float64)
    width = values.shape[1] if values.ndim == 2 else len(layout)
    if layout not in ("XY", "XYZ") or width not in (2, 3) or values.size % width:
        raise InputError(
            f"its Geometry, of type {checks.shown(layout)}, is no list of points. {_WRITE_AGAIN}"
        )
    return np.pad(values.reshape(-1, width), ((0, 0), (0, 3 - width)))


def _blocks(grid: Element, folder: Path) -> list[Block]:
    """Return a grid's elements, with their tags."""
    name = _topology_name(grid)
    (topology, *_) = grid.findall("Topology")
    shape = _shape(name)
    if name == "polyvertex":
        return []
    if shape is None and name != "mixed":
        raise InputError(
            f"it has cells of the type {checks.shown(name)}. Use triangles, quadrilaterals, "
            "tetrahedra or hexahedra."
        )
    nodes = data_item(topology, folder)
    if not _is_whole(nodes):
        raise InputError(f"its Topology holds numbers that are not whole. {_WRITE_AGAIN}")
    nodes = nodes.astype(np.int64)
    if not nodes.size:
        return []
    if shape is None:
        return _mixed_blocks(nodes.ravel(), grid, folder)
    if nodes.ndim != 2:
        suffix = name.partition("_")[2]
        stated = topology.get("NodesPerElement") or suffix
        width = int(stated[:9]) if stated.isdecimal() else len(shape.corners)
        if not width or nodes.size % width:
            raise InputError(f"its Topology holds no whole number of cells. {_WRITE_AGAIN}")
        nodes = nodes.reshape(-1, width)
    return [Block(_element_type(shape, nodes.shape[1]), nodes, _tags(grid, folder, len(nodes)))]


def _mixed_blocks(values: Indices, grid: Element, folder: Path) -> list[Block]:
    """Read a mixed topology, in which each element starts with the code of its type."""
    members = defaultdict(list)  # by shape and width: each element's number, and its first node's
    listed = [*values.tolist(), -1]
    position = 0
    count = 0
    while position < len(values):
        code = listed[position]
        shape, width = _MIXED.get(code, (LINE, -1))
        position += 1
        if code in (_POLYVERTEX, _POLYLINE):
            width = listed[position]
            position += 1
        if not 0 < width <= len(values) - position:
            raise InputError(
                f"its mixed Topology is cut short, or has the unknown cell type {code}. "
                "Use triangles, quadrilaterals, tetrahedra or hexahedra."
            )
        if code != _POLYVERTEX:
            members[shape, width].append((count, position))
        position += width
        count += 1
    tags = _tags(grid, folder, count)
    blocks = []
    for (shape, width), elements in members.items():
        numbers, starts = np.array(elements).T
        kind = _element_type(shape, width)
        blocks.append(Block(kind, values[starts[:, None] + np.arange(width)], tags[numbers]))
    return blocks


def _element_type(shape: Shape, nodes: int) -> ElementType:
    for order in (1, 2, 3):
        places = edge_places(shape, order, _EDGES[shape]).tolist()
        for candidate in (places, places + _OTHER_PLACES.get((shape, order), [])):
            if len(candidate) == nodes:
                return ElementType(shape, order, np.array(candidate))
    raise InputError(
        f"it has cells of the shape {shape.name} with {nodes} nodes. Write it at order 1 or 2, "
        "or as a Gmsh file."
    )


def _tags(grid: Element, folder: Path, count: int) -> Indices:
    """Return the first attribute that has a whole number for each element, if there is one."""
    attributes = [each for each in grid.findall("Attribute") if each.get("Center") == "Cell"]
    attributes = [each for each in attributes if each.get("Name") != "gmsh:geometrical"]
    for attribute in sorted(attributes, key=lambda each: each.get("Name") != "gmsh:physical"):
        values = data_item(attribute, folder).ravel()
        if len(values) == count and _is_whole(values):
            return values.astype(np.int64)
    return np.full(count, NO_GROUP)


def _is_whole(values: np.ndarray) -> bool:
    if values.dtype.kind != "f":
        return True
    return bool(((np.abs(values) < 2**53) & (values == np.round(values))).all())


def data_item(parent: Element, folder: Path) -> np.ndarray:
    """Return the numbers of an element's DataItem, which are in the XML or in another file."""
    item = parent.find("DataItem")
    if item is None:
        raise InputError(f"its {parent.tag} has no DataItem. {_WRITE_AGAIN}")
    text = (item.text or "").strip()
    storage = item.get("Format", "XML").upper()
    if storage == "HDF":
        return _dataset(text, folder)
    try:
        shape = [int(length) for length in item.get("Dimensions", "-1").split()]
        if storage != "BINARY":
            return np.array(text.split(), dtype=np.float64).reshape(shape)
        content = limits.read_file(folder / text, "XDMF data file", limits.MAX_DATA_BYTES)
        kind = (item.get("DataType") or item.get("NumberType") or "Float").lower()[0]
        byte_order = ">" if item.get("Endian") == "Big" else "<"
        dtype = np.dtype(f"{byte_order}{kind}{item.get('Precision', '4')}")
        return np.frombuffer(content, dtype).astype(np.float64).reshape(shape)
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(
            f"its {parent.tag} cannot be read ({checks.shown(str(error))}). {_WRITE_AGAIN}"
        ) from None


def _dataset(address: str, folder: Path) -> np.ndarray:
    """Return the HDF5 dataset at an address such as mesh.h5:/Mesh/geometry."""
    from cavity_rom.storage.hdf5 import File  # slow to import, and Gmsh files do without

    name, _, key = address.partition(":/") if ":/" in address else address.partition(":")
    path = folder / name
    if not path.is_file():
        raise InputError(f"its data file {path} is missing. Keep it beside the XDMF file.")
    try:
        with File(path, "r") as file:
            dataset = file[key]
            if dataset.dtype.kind not in "iuf":
                raise TypeError("it does not hold numbers")
            limits.require_memory(3 * 8 * dataset.size, f"Reading {path}")
            return np.asarray(dataset)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{checks.shown(key)} in {path} cannot be read ({checks.shown(str(error))}). "
            f"{_WRITE_AGAIN}"
        ) from None
