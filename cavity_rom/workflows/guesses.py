"""A first guess at the flow that a mesh is meant for, from its groups' names and places."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.problem.formulas import AXES
from cavity_rom.problem.groups import facet_points
from cavity_rom.problem.mesh import Mesh
from cavity_rom.workflows.survey import Group, extent

_ROLE_WORDS = {  # the first role that matches a word of a group's name is taken
    "wall": r"no|non|noslip|nonslip",
    "inlet": r"in|inlets?|inflow|influx|entry|entrance|upstream",
    "outlet": r"out|outlets?|outflow|outflux|exit|open|downstream",
    "stream": r"far|farfield|freestream|stream",
    "slip": r"slip|freeslip|sym|symm|symmetry",
    "lid": r"lid|moving",
}
_ELONGATED = 1.2  # a domain this much longer than wide is taken for a channel
_CLOSE = 1e-6  # relative


@dataclass(frozen=True)
class Guess:
    """A flow of unit speed."""

    conditions: dict[int, Any]  # by group number, in the words of a case
    bodies: list[int]  # the walls that stand in the flow
    length: float
    length_meaning: str
    crossing_time: float  # for the flow to pass through the domain once
    is_driven: bool


def guess_flow(mesh: Mesh, groups: list[Group]) -> Guess:
    """Return conditions for these groups of the boundary, and the scales that go with them."""
    box = extent(mesh.geometry.points)
    sides = np.ptp(box, axis=1)
    roles = {group: _named_role(group) for group in groups}
    _add_roles_by_place(roles, box)
    inlets = [group for group in groups if roles[group] == "inlet"]
    walls = [group for group in groups if roles[group] == "wall"]
    direction = _inward(inlets[0]) if inlets else np.eye(mesh.dimension)[0]
    along = int(np.abs(direction).argmax())
    bodies = [group for group in walls if _is_body(group, box)]
    length, meaning = float(sides.min()), "the domain's least width"
    if bodies:
        length, meaning = _least_width(bodies[0], along), "the body's width"
    elif inlets:
        length, meaning = _least_width(inlets[0], along), "the inlet's width"
    conditions = {
        group.number: _condition(mesh, group, role, walls, direction)
        for group, role in roles.items()
    }
    is_driven = any(isinstance(condition, dict) for condition in conditions.values())
    numbers = [body.number for body in bodies]
    return Guess(conditions, numbers, length, meaning, float(sides[along]), is_driven)


def _named_role(group: Group) -> str:
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", group.name or "")]
    for role, pattern in _ROLE_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return "wall" if role == "slip" and _facing(group) is None else role
    return "wall"


def _add_roles_by_place(roles: dict[Group, str], box: Array) -> None:
    """Where the names leave it open, make a long domain a channel, and give any other a lid."""
    named = set(roles.values())
    if "lid" in named or ("outlet" in named and named & {"inlet", "stream"}):
        return
    free = [g for g in roles if roles[g] == "wall" and "wall" not in (g.name or "").lower()]
    ends = {_end(group, box): group for group in free}
    for known, missing in (("inlet", "outlet"), ("stream", "outlet"), ("outlet", "inlet")):
        for group in [group for group in roles if roles[group] == known]:
            axis = int(np.abs(group.normal).argmax())
            if opposite := ends.get((axis, bool(group.normal[axis] < 0))):
                roles[opposite] = missing
                return
    if named & {"inlet", "outlet", "stream"}:
        return
    sides = np.ptp(box, axis=1)
    axis = int(sides.argmax())
    if sides[axis] > _ELONGATED * sides.min() and {(axis, False), (axis, True)} <= ends.keys():
        roles[ends[axis, False]] = "inlet"
        roles[ends[axis, True]] = "outlet"
    elif (1, True) in ends:
        roles[ends[1, True]] = "lid"


def _facing(group: Group) -> int | None:
    """Return the axis to which a group is normal, if there is one."""
    axis = int(np.abs(group.normal).argmax())
    if abs(group.normal[axis]) > 1 - _CLOSE:
        return axis
    # Two opposite sides in one group: their normals cancel, and their area is twice a side's.
    sides = [np.prod(np.delete(group.widths, each)) for each in range(len(group.widths))]
    matching = np.flatnonzero(np.isclose(2 * np.array(sides), group.area, rtol=_CLOSE, atol=0))
    return int(matching[0]) if len(matching) else None


def _end(group: Group, box: Array) -> tuple[int, bool] | None:
    """Return the side of the bounding box in which a group lies: its axis, and if it is the far."""
    for axis, ends in enumerate(box):
        for far in (False, True):
            if np.abs(group.extent[axis] - ends[int(far)]).max() < _CLOSE * np.ptp(ends):
                return axis, far
    return None


def _is_body(group: Group, box: Array) -> bool:
    """Whether the fluid surrounds a group, at least in one plane."""
    gaps = np.abs(group.extent - box).min(axis=1)
    clear = gaps > _CLOSE * np.ptp(box, axis=1)
    return bool(clear.sum() >= 2 and np.linalg.norm(group.normal) < 0.1)


def _inward(group: Group) -> Array:
    """Return the unit vector that points into the domain, or +x if a group surrounds it."""
    size = np.linalg.norm(group.normal)
    return -group.normal / size if size > 1e-3 else np.eye(len(group.normal))[0]


def _least_width(group: Group, along: int) -> float:
    """Return a group's least width across the flow."""
    widths = np.delete(group.widths, along)
    return float(min(widths[widths > _CLOSE * group.widths.max()], default=group.widths.max()))


def _condition(mesh: Mesh, group: Group, role: str, walls: list[Group], direction: Array) -> Any:
    if role == "lid":
        tangent = np.eye(mesh.dimension)[np.abs(group.normal).round(6).argmin()]
        return {"velocity": _plain(tangent)}
    if role == "stream":
        return {"velocity": _plain(direction)}
    if role != "inlet":
        return "outflow" if role == "outlet" else role
    velocity = _plain(_inward(group))
    walled = any(np.isin(wall.facets, group.facets).any() for wall in walls)
    if walled and np.abs(group.normal).max() > 1 - _CLOSE:
        axis = int(np.abs(group.normal).argmax())
        sign = "-" if velocity[axis] < 0 else ""
        velocity[axis] = sign + _developed_profile(mesh, group, axis)
    return {"velocity": velocity}


def _developed_profile(mesh: Mesh, inlet: Group, along: int) -> str:
    """Return a parabolic profile of mean 1 over a flat inlet: a disc, or else its bounding box."""
    across = [axis for axis in range(mesh.dimension) if axis != along]
    spans = np.round(inlet.extent[across], 8 - int(np.log10(inlet.widths.max()))).tolist()
    if mesh.dimension == 3 and inlet.area < 0.9 * inlet.widths[across].prod():
        points = facet_points(mesh, inlet.facets)[..., across].reshape(-1, 2)
        centre, radius = _circle_through_rim(mesh, inlet, across)
        if np.linalg.norm(points - centre, axis=1).max() < 1.001 * radius:
            squares = [f"{_offset(AXES[a], c)}**2" for a, c in zip(across, centre, strict=True)]
            return f"2*(1 - ({' + '.join(squares)})/{radius:.6g}**2)"
    factors = [
        f"6*{_offset(AXES[axis], low)}*({high:.9g} - {AXES[axis]})/{high - low:.9g}**2"
        for axis, (low, high) in zip(across, spans, strict=True)
    ]
    return " * ".join(factors)


def _circle_through_rim(mesh: Mesh, inlet: Group, across: list[int]) -> tuple[Array, float]:
    """Return the centre and the radius of the circle that best fits the edge of a flat group."""
    edges = np.stack([inlet.facets, np.roll(inlet.facets, 1, axis=1)], axis=-1).reshape(-1, 2)
    edges, counts = np.unique(np.sort(edges), axis=0, return_counts=True)
    rim = mesh.vertices[np.unique(edges[counts == 1])][:, across]
    system = np.column_stack([2 * rim, np.ones(len(rim))])
    centre = np.linalg.lstsq(system, (rim**2).sum(axis=1), rcond=None)[0][:2]
    radius = float(np.linalg.norm(rim - centre, axis=1).mean())
    return np.round(centre, 5 - int(np.log10(radius))), radius


def _offset(variable: str, origin: float) -> str:
    """Return the formula for a variable less its origin."""
    return f"({variable} {'-' if origin > 0 else '+'} {abs(origin):.9g})" if origin else variable


def _plain(vector: Array) -> list[Any]:
    """Return the components to six decimals, and whole ones as integers."""
    return [int(value) if value.is_integer() else value for value in vector.round(6).tolist()]
