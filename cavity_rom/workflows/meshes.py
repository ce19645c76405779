"""The mesh of a case: the built-in one, a box, or the one in a Gmsh or XDMF file."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import warn
from cavity_rom.core.errors import InputError
from cavity_rom.formats import gmsh, xdmf
from cavity_rom.formats.cells import uniform_cells
from cavity_rom.formats.domain import domain_mesh, with_facets_of
from cavity_rom.formats.elements import MeshFile
from cavity_rom.formats.square import cavity_of
from cavity_rom.problem.box import box_mesh
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Mesh, check_unknowns

_COPIES_OF_A_FILE = 3  # its bytes, a section of them, and that section's numbers
_XML_START = re.compile(rb"(\xef\xbb\xbf)?\s*<")


def case_mesh(case: Case) -> Mesh:
    """Return the case's mesh. Only the cavity's is ever rescaled."""
    if case.mesh is None:
        return Mesh.graded(case.cells, case.grading) if case.box is None else box_mesh(case)
    mesh = read_cavity(case.mesh) if case.boundaries is None else read_mesh(case.mesh, case.facets)
    check_unknowns(mesh, case.degree)
    return mesh


def read_mesh(path: str | os.PathLike[str], facets: str | os.PathLike[str] | None = None) -> Mesh:
    """Return the mesh in a Gmsh or XDMF file, with its groups of facets.

    Args:
        path: The file.
        facets: A second file, whose facet tags replace those of the first.

    Raises:
        InputError: A file cannot be read, or a cell is inverted, tangled or flat.
    """
    path = checks.path("mesh", path)
    file = _read_cells(path)
    if facets is not None:
        facets = checks.path("facets", facets)
        tags = _read(facets, "facet file")
        with _about(facets, "facet file"):
            file = with_facets_of(file, tags)
    with _about(path, "mesh") as notes:
        mesh = domain_mesh(file, notes)
        if not mesh.groups and any(key[0] == mesh.dimension - 1 for key in file.names):
            notes.append(
                "names groups, but no facet is in one. Gmsh drops them from format 2.2 under "
                "-save_all: save without that option, or in format 4.1."
            )
    return mesh


def read_cavity(path: str | os.PathLike[str]) -> Mesh:
    """Return the mesh of a square in a file, rescaled to (-1, 1)² with a warning if need be.

    Groups play no part: the lid is the side of greatest y.
    """
    path = checks.path("mesh", path)
    file = _read_cells(path)
    with _about(path, "mesh") as notes:
        cells = uniform_cells(file, notes)
        try:
            return cavity_of(cells, notes)
        except InputError as error:
            raise InputError(
                f"{error} A case without `boundaries` is the lid-driven cavity. For any other "
                "flow, give `boundaries`: `cavity-rom init` writes a case file that lists the "
                "mesh's groups."
            ) from None


def is_mesh_file(path: Path) -> bool:
    """Whether the name or the first bytes of `path` say that it is meant as a mesh."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
        return False
    if path.suffix.lower() in (".msh", ".msh2", ".msh4", ".xdmf", ".xmf", ".geo"):
        return True
    if not os.path.isfile(path):  # noqa: PTH113
        return False
    start = limits.read_file(path, "file", 2**63, first=200)
    return b"$MeshFormat" in start or b"<Xdmf" in start


def _read_cells(path: Path) -> MeshFile:
    file = _read(path, "mesh file")
    if file.blocks and not len(file.points):
        raise InputError(
            f"Cannot use the mesh {path}: it has no points of its own. If it holds facet tags, "
            "give it as `facets`, and the file of the cells as `mesh`."
        )
    return file


def _read(path: Path, what: str) -> MeshFile:
    limits.read_file(path, what, limits.MAX_DATA_BYTES, first=1)
    limits.require_memory(_COPIES_OF_A_FILE * path.stat().st_size, f"Reading {path}")
    content = limits.read_file(path, what, limits.MAX_DATA_BYTES)
    with _about(path, "mesh" if what == "mesh file" else what):
        if _XML_START.match(content):
            return xdmf.parse(content, path.parent)
        if content.startswith(b"\x89HDF"):
            raise InputError("it is an HDF5 file. Give the .xdmf file that describes it.")
        return gmsh.parse(content)


@contextmanager
def _about(path: Path, what: str) -> Iterator[list[str]]:
    """Name the file in an InputError; if there is none, warn of each note that was added."""
    notes: list[str] = []
    try:
        yield notes
    except InputError as error:
        raise InputError(f"Cannot use the {what} {path}: {error}") from None
    for note in notes:
        warn(f"The {what} {path} {note}")
