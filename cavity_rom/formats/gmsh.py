"""Meshes from Gmsh's .msh files."""

import codecs
import io
import math
import os
import re
import tempfile
import warnings
from contextlib import redirect_stderr
from typing import Any

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import CavityRomWarning, InputError, Interrupted
from cavity_rom.formats.square import Square, cavity_mesh, cross
from cavity_rom.problem.mesh import Mesh

_PRECISION = 1e-14  # Gmsh prints 16 digits
_MEMORY_PER_BYTE = 20  # meshio holds a text file's numbers as Python objects
_SAVE_AGAIN = (
    "Save it from Gmsh in format 4.1 or 2.2, with first-order cells and no parametric coordinates."
)


def read_mesh(path: str | os.PathLike[str]) -> Mesh:
    """The mesh of a square in a Gmsh file, rescaled to (-1, 1)² with a warning if need be.

    Tags, lines and unused nodes play no part: the lid is the side of greatest y.
    """
    path = checks.path("mesh", path)
    limits.read_file(path, "mesh file", limits.MAX_DATA_BYTES, first=1)
    limits.require_memory(_MEMORY_PER_BYTE * path.stat().st_size, f"Reading {path}")
    content = limits.read_file(path, "mesh file", limits.MAX_DATA_BYTES)
    try:
        mesh, square = _cavity(_parse(_geometry_only(content)))
    except InputError as error:
        raise InputError(f"Cannot use the mesh {path}: {error}") from None
    if not square.is_ours:
        note = f"The mesh {path} covers {square}. It is rescaled to (-1, 1)²."
        warnings.warn(note, CavityRomWarning, stacklevel=2)
    return mesh


def mesh_text(mesh: Mesh) -> str:
    """The mesh as a Gmsh file of format 2.2, which reads back exactly."""
    kind = 2 if mesh.triangular else 3
    nodes = [f"{x!r} {y!r} 0" for x, y in mesh.vertices.tolist()]
    cells = [f"{kind} 2 1 1 {' '.join(map(str, cell))}" for cell in (mesh.cells + 1).tolist()]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, rows in (("Nodes", nodes), ("Elements", cells)):
        numbered = (f"{number} {row}" for number, row in enumerate(rows, start=1))
        lines += [f"${name}", str(len(rows)), *numbered, f"$End{name}"]
    return "\n".join(lines) + "\n"


def _geometry_only(content: bytes) -> bytes:
    """The file with nodes and elements alone: meshio fails where only some elements have tags."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s", content)
    if header is None:
        raise InputError(
            "it has no $MeshFormat, so it is not a Gmsh .msh file of format 4.1 or 2.2. "
            "From a .geo script, make one with gmsh -2."
        )
    version, is_text = header[1].decode(errors="replace"), header[2] == b"0"
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise InputError(f"it has format {checks.shown(version)}. {_SAVE_AGAIN}")
    bodies = {name: _section(content, name) for name in (b"MeshFormat", b"Nodes", b"Elements")}
    if is_text:
        bodies = {name: _plain_lines(body) for name, body in bodies.items()}
        # meshio fills an array as long as the highest node number.
        if huge := re.search(rb"(?<!\S)[1-9][0-9]{8,}(?!\S)", b"".join(bodies.values())):
            raise InputError(
                f"it holds the number {checks.shown(huge[0].decode())}, and counts and node "
                "numbers must be below 1e8. Renumber the nodes in Gmsh, and save it again."
            )
    if is_text and version != "4.1":
        bodies[b"Elements"] = b"\n".join(map(_untagged, bodies[b"Elements"].split(b"\n")))
    return b"".join(b"$%b\n%b$End%b\n" % (name, body, name) for name, body in bodies.items())


def _section(content: bytes, name: bytes) -> bytes:
    start = re.search(rb"\$%b[ \t]*(\r\n|\r|\n)" % name, content)
    end = content.find(b"$End" + name, start.end()) if start else -1
    if start is None or end < 0:
        raise InputError(f"its ${name.decode()} section is missing or cut short. {_SAVE_AGAIN}")
    return content[start.end() : end]


def _plain_lines(text: bytes) -> bytes:
    """The text with Unix line ends and no blank lines."""
    return b"".join(line + b"\n" for line in text.splitlines() if line.strip())


def _untagged(line: bytes) -> bytes:
    """An element's line of format 2, which is: number, type, count of tags, tags, nodes."""
    words = line.split()
    if len(words) < 3 or not words[2].isdigit():
        return line
    return b" ".join([*words[:2], b"0", *words[3 + int(words[2]) :]])


def _parse(content: bytes) -> Any:
    """meshio's mesh. Its `read` prints and exits on a bad file, so the buffer reader is used."""
    from meshio.gmsh.main import read_buffer

    # meshio reads with numpy.fromfile, which needs a real file.
    with (
        tempfile.TemporaryFile() as file,
        redirect_stderr(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        file.write(content)
        file.seek(0)
        try:
            return read_buffer(file)
        except Interrupted:
            raise
        except Exception as error:  # meshio checks little, so damage surfaces as any exception
            reason = checks.shown(str(error) or type(error).__name__)
            raise InputError(
                f"its nodes or elements cannot be read ({reason}). {_SAVE_AGAIN}"
            ) from None


def _cavity(parsed: Any) -> tuple[Mesh, Square]:
    kind, nodes = _surface_cells(parsed)
    count = 3 if kind.startswith("triangle") else 4
    plane = nodes[..., :2]
    heights = nodes[..., 2]
    if np.ptp(heights) > 1e-7 * np.ptp(plane[..., 0]):
        raise InputError(
            f"its z runs from {heights.min():.6g} to {heights.max():.6g}. "
            "Draw the square in the x-y plane."
        )
    square = Square.around(plane.reshape(-1, 2), _PRECISION)
    _check_straight(square.rescale(plane), count, square)
    return cavity_mesh(plane[:, :count], square), square


def _surface_cells(parsed: Any) -> tuple[str, Array]:
    """meshio's name for the one kind of cell, and their nodes, (cell, node, x y z)."""
    blocks = [block for block in parsed.cells if not block.type.startswith(("vertex", "line"))]
    kinds = sorted({block.type for block in blocks})
    if not kinds:
        raise InputError(
            "it has no triangles or quadrilaterals. Mesh the surface (gmsh -2), and if there are "
            "physical groups, add a Physical Surface: Gmsh saves only what is in one."
        )
    if not all(kind.startswith(("triangle", "quad")) for kind in kinds):
        raise InputError(
            f"it is three-dimensional, with cells of type {', '.join(kinds)}. "
            "Mesh a square in the x-y plane (gmsh -2)."
        )
    if len(kinds) > 1:
        mixed = " and ".join(kinds)
        if kinds[0].startswith("quad") and kinds[-1].startswith("triangle"):
            mixed = "triangles and quadrilaterals"
        raise InputError(
            f"it mixes {mixed}. Mesh the square with one kind of cell: recombine all or none."
        )
    cells = np.concatenate([block.data for block in blocks])
    if cells.min() < 0:
        raise InputError(f"a cell refers to a node that is not in the file. {_SAVE_AGAIN}")
    return kinds[0], parsed.points[cells]


def _check_straight(nodes: Array, corners: int, square: Square) -> None:
    """A cell of higher order lists its corners, then the nodes along each side in turn."""
    total = nodes.shape[1]
    order = (math.isqrt(8 * total + 1) - 3) // 2 if corners == 3 else math.isqrt(total + 1) - 1
    starts = nodes[:, :corners, None]
    sides = np.roll(starts, -1, axis=1) - starts
    along = nodes[:, corners : corners * order].reshape(len(nodes), corners, order - 1, 2)
    bent = np.abs(cross(sides, along - starts)) > square.tolerance * np.linalg.norm(sides, axis=-1)
    if bent.any():
        raise InputError(
            f"the cell side through {square.place(along[bent][0])} is curved. "
            "Mesh a square with straight-sided cells (Mesh.ElementOrder = 1)."
        )
