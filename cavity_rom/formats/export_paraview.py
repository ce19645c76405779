"""Fields for ParaView, with a value at every node.

VTK's high-order cells assume evenly spaced nodes, and ours crowd toward each cell's edges. So
each cell is cut into linear pieces whose corners are its nodes.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
from scipy.spatial import Delaunay

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.mesh import Mesh, reading_order
from cavity_rom.storage import files
from cavity_rom.storage.files import replacing


def linear_pieces(cell_nodes: Indices, reference: Array, *, triangular: bool) -> Indices:
    """(piece, corner), counter-clockwise, from each cell's nodes and their reference places."""
    if triangular:
        local = Delaunay(reference).simplices
        areas = np.linalg.det(reference[local[:, 1:]] - reference[local[:, :1]])
        local = local[areas > 1e-12]  # round-off can make a sliver of three nodes on one edge
    else:
        side = np.arange(round(len(reference) ** 0.5), dtype=np.float64)
        local = reading_order(reference)[Mesh.tensor(side, side).cells]
    return cell_nodes[:, local].reshape(-1, local.shape[1])


def write_vtu(path: Path, nodes: Array, pieces: Indices, fields: Mapping[str, Array]) -> None:
    """Scalars, (node,), and vectors, (node, 2), in double precision."""
    cells = [("triangle" if pieces.shape[1] == 3 else "quad", pieces.astype(np.int32))]
    point_data = {name: _in_space(values) for name, values in fields.items()}
    with replacing(path) as temporary:
        meshio.vtu.write(temporary, meshio.Mesh(_in_space(nodes), cells, point_data=point_data))


def write_pvd(path: Path, times: Array, names: Sequence[str]) -> None:
    """A series of .vtu files, named relative to `path`'s folder."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, name in zip(times.tolist(), names, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.15g}", part="0", file=name)
    ElementTree.indent(root)
    files.write_atomically(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _in_space(values: Array) -> Array:
    """VTK's points and vectors have three components."""
    return values if values.ndim == 1 else np.pad(values, [(0, 0), (0, 1)])
