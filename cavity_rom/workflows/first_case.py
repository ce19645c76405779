"""A case file to start from, with a line for each of a mesh's groups."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core.arguments import warn
from cavity_rom.core.errors import InputError
from cavity_rom.problem.casefile import to_toml, toml_key
from cavity_rom.problem.flow import Key
from cavity_rom.problem.groups import group_numbers, where
from cavity_rom.problem.mesh import Mesh
from cavity_rom.storage import files
from cavity_rom.workflows.guesses import Guess, guess_flow
from cavity_rom.workflows.meshes import read_mesh
from cavity_rom.workflows.survey import Group, groups_of, unknowns, untagged_facets

_FEW_UNKNOWNS = 20_000  # the degree rises while a first run stays below this
_HIGHEST_DEGREE = 6
_CROSSINGS = 4  # of the domain, by the flow, in a first run
_SAMPLES = 400
_CONDITIONS = """\
# A condition is "wall", "outflow", "slip" or { velocity = [...] }, whose components are numbers
# or formulas in x, y and z. Add amplitude = "sin(t)" to make a velocity vary in time.
[boundaries]"""


def write_first_case(
    path: Path, mesh_path: Path, facets_path: Path | None, *, force: bool
) -> dict[Key, Any]:
    """Write a case file for a mesh, and return the conditions that were guessed."""
    files.check_destination(path, force=force)
    sources = {"mesh": mesh_path} | ({"facets": facets_path} if facets_path else {})
    if any(path.resolve() == source.resolve() for source in sources.values()):
        raise InputError(f"{path} is the mesh itself. Write the case to another file.")
    mesh = read_mesh(mesh_path, facets_path)
    groups = groups_of(mesh)
    covering = _covering(groups)
    if not covering:
        raise InputError(
            f"The mesh {mesh_path} has no groups of boundary facets, so it can have no conditions. "
            "In Gmsh, put each part of the boundary in a Physical Curve (in 3-D, a Physical "
            "Surface). For an XDMF mesh whose tags are in a second file, give that with --facets."
        )
    guess = guess_flow(mesh, covering)
    doubts = _doubts(mesh, groups, guess)
    lines = [
        "# A first guess at the flow on this mesh. Check each line, the boundaries above all.",
        *(f"# {doubt}" for doubt in doubts),
        "",
        *(_setting(key, _relative(source, path)) for key, source in sources.items()),
        *_settings(mesh, groups, guess),
        "",
        _CONDITIONS,
        *(_boundary_line(mesh, group, guess) for group in groups),
    ]
    files.write_atomically(path, "".join(f"{line}\n" for line in lines).encode())
    for doubt in doubts:
        warn(doubt)
    return {_key(mesh, group): guess.conditions[group.number] for group in covering}


def _covering(groups: list[Group]) -> list[Group]:
    """Return the groups that need a condition: on the boundary, and not a union of smaller ones."""
    covered: set[int] = set()
    chosen = []
    for group in sorted(groups, key=lambda group: len(group.facets)):
        if not group.inside and not covered.issuperset(group.boundary_rows.tolist()):
            covered.update(group.boundary_rows.tolist())
            chosen.append(group)
    return [group for group in groups if group in chosen]


def _doubts(mesh: Mesh, groups: list[Group], guess: Guess) -> list[str]:
    """Return what the user must mend before the case can run."""
    doubts = []
    bare = untagged_facets(mesh, [group for group in groups if not group.inside])
    if len(bare):
        doubts.append(
            f"{len(bare):,} facets of the boundary, {where(mesh, bare)}, are in no group of the "
            "boundary. Put them in one in the mesh: the case cannot run until then."
        )
    if not guess.is_driven:
        doubts.append("Nothing drives this flow yet. Give a boundary a velocity.")
    return doubts


def _settings(mesh: Mesh, groups: list[Group], guess: Guess) -> list[str]:
    affordable = (d for d in range(3, _HIGHEST_DEGREE + 1) if unknowns(mesh, d) <= _FEW_UNKNOWNS)
    degree = max(affordable, default=2)
    t_end = _round_up(_CROSSINGS * guess.crossing_time)
    bodies = [group for group in groups if group.number in guess.bodies]
    sheds = bodies and mesh.dimension == 2  # any other flow may have only its start-up to reduce
    lines = [
        _setting("degree", degree, f"of the velocity: {unknowns(mesh, degree):,} unknowns"),
        "",
        _setting("re", 100 if mesh.dimension == 2 else 20, "speed * length / viscosity"),
        _setting("length", _number(guess.length, 3), guess.length_meaning),
        _setting("speed", 1, "of the velocity below; of a profile, its mean"),
    ]
    if bodies and mesh.dimension == 3:
        area = _number(float(np.prod(np.sort(bodies[0].widths)[1:])), 3)
        lines.append(_setting("area", area, "that drag and lift refer to"))
    lines += [
        "",
        _setting("t_end", _number(t_end)),
        _setting("t_transient", _number(0.75 * t_end) if sheds else 0, "snapshots start here"),
        _setting("sample_every", _number(t_end / _SAMPLES)),
    ]
    if bodies:
        lines += ["", _setting("forces", [_key(mesh, body) for body in bodies])]
    return lines


def _boundary_line(mesh: Mesh, group: Group, guess: Guess) -> str:
    key = _key(mesh, group)
    place = where(mesh, group.facets).partition(" (")[0]
    if group.number in guess.conditions:
        return _setting(key, guess.conditions[group.number], place)
    reason = "lies inside the domain" if group.inside else "is covered by other groups"
    return f"# {toml_key(key)} needs no condition: it {reason}, {place}."


def _key(mesh: Mesh, group: Group) -> Key:
    """Return a group's name, or its number if it has no name of its own."""
    name = (group.name or "").strip()
    try:
        return name if group_numbers(mesh, name, "") == [group.number] else group.number
    except InputError:
        return group.number


def _setting(key: Key, value: object, comment: str = "") -> str:
    line = f"{toml_key(key)} = {to_toml({'value': value}).partition(' = ')[2].rstrip()}"
    return f"{line:<20}  # {comment}" if comment else line


def _relative(source: Path, case_file: Path) -> str:
    """Return the name by which the case file finds `source`."""
    source = source.absolute().parent.resolve() / source.name
    name = os.path.relpath(source, case_file.absolute().parent.resolve())
    return str(source) if name.startswith("../../..") else name


def _round_up(value: float) -> float:
    """Return the next of 1, 2, 4, 8, 10, 20, …"""
    scale = 10.0 ** math.floor(math.log10(value))
    return next(step * scale for step in (1, 2, 4, 8, 10) if step * scale >= value * (1 - 1e-9))


def _number(value: float, digits: int = 12) -> float:
    rounded = float(f"{value:.{digits}g}")
    return int(rounded) if rounded.is_integer() and rounded < 1e15 else rounded
