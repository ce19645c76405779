"""From a case and its mesh to the problem that they describe."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.checks import shown
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.cavity import cavity_boundaries
from cavity_rom.problem.conditions import MEASURED, UNKNOWN, Condition
from cavity_rom.problem.flow import Boundary, Key, Problem, Profile, Signal
from cavity_rom.problem.formulas import AXES, Formula, ScalarProfile, VectorProfile, signal
from cavity_rom.problem.groups import facet_points, facet_rows, group_numbers, listed_groups, where
from cavity_rom.problem.keys import KeyMap
from cavity_rom.problem.mesh import SAME_PLACE, Mesh

_TIMES_TRIED = 100_000  # of an amplitude, before the run
_SLIP_TILT = 1e-6  # the largest slope at which a facet still faces an axis


def pose(case: Case, mesh: Mesh) -> Problem:
    """Return the case's problem on `mesh`, having checked that the two fit together.

    The boundaries come in the order of their groups' numbers, whatever the case's order.

    Raises:
        InputError: The conditions do not cover the boundary once, a key names no group, a vector
            has the wrong number of components, or a formula is not finite on the mesh.
    """
    if case.is_cavity:
        boundaries: tuple[Boundary, ...] = cavity_boundaries(mesh, case.lid)
    else:
        conditions = case.conditions
        boundaries = tuple(
            _boundary(case, mesh, key, conditions[key], facets)
            for key, facets in _share_boundary(mesh, conditions).items()
        )
    for probe in case.probes[:1]:
        _check_components(mesh, "each probe", probe)
    problem = Problem(
        mesh,
        case.degree,
        case.parameters,
        boundaries,
        np.reshape(case.probes, (-1, mesh.dimension)),
        bodies=_bodies(case, mesh, boundaries),
        initial=_vector(mesh, "initial", case.initial, mesh.vertices),
    )
    if case.body_force is not None:
        problem = _with_body_force(problem, case.body_force, case.t_end)
    return _with_heat(problem, case) if problem.has_heat else problem


def _boundary_rows(mesh: Mesh, numbers: list[int], key: Key, field: str) -> Indices:
    """Return the rows in `mesh.boundary_facets` of the groups' facets, which must all be there."""
    facets = np.concatenate([mesh.groups[number] for number in numbers])
    rows = facet_rows(facets, mesh.boundary_facets)
    if not len(rows):
        raise InputError(f"{field} holds {shown(key)}, a group with no facets. Leave it out.")
    if (rows < 0).all():
        raise InputError(
            f"{field} holds {shown(key)}, which lies inside the domain, {where(mesh, facets)}. "
            "Leave it out: a group inside needs no condition, and has no force. To make it an "
            "obstacle, cut it out of the mesh."
        )
    if (rows < 0).any():
        raise InputError(
            f"{field} holds {shown(key)}, of which {(rows < 0).sum():,} facets lie inside the "
            f"domain, {where(mesh, facets[rows < 0])}. Give those a group of their own in the mesh."
        )
    return np.unique(rows)


def _share_boundary(mesh: Mesh, conditions: dict[Key, Condition]) -> dict[Key, Indices]:
    """Return the facets of each key, so that every facet of the boundary has one."""
    numbers = {key: group_numbers(mesh, key, "boundaries") for key in conditions}
    keys = sorted(conditions, key=lambda key: min(numbers[key]))
    owner = np.full(len(mesh.boundary_facets), -1)
    for index, key in enumerate(keys):
        rows = _boundary_rows(mesh, numbers[key], key, "boundaries")
        for earlier in np.unique(owner[rows][owner[rows] >= 0]):
            shared = mesh.boundary_facets[rows[owner[rows] == earlier]]
            _check_overlap(mesh, conditions, keys[earlier], key, shared)
        owner[rows[owner[rows] < 0]] = index
    _check_covered(mesh, mesh.boundary_facets[owner < 0])
    shares = {key: mesh.boundary_facets[owner == index] for index, key in enumerate(keys)}
    return {key: facets for key, facets in shares.items() if len(facets)}


def _check_overlap(
    mesh: Mesh, conditions: dict[Key, Condition], first: Key, second: Key, shared: Indices
) -> None:
    condition = conditions[first]
    if condition != conditions[second]:
        fault = "their conditions differ"
    elif condition.amplitude is not None or condition.temperature is not None:
        fault = "a boundary with an amplitude or a temperature needs its facets to itself"
    else:
        return
    raise InputError(
        f"The boundaries {shown(first)} and {shown(second)} share {len(shared):,} facets, "
        f"{where(mesh, shared)}, and {fault}. Leave one out, or part them in the mesh."
    )


def _check_covered(mesh: Mesh, bare: Indices) -> None:
    """Refuse facets of the boundary that have no condition."""
    if not len(bare):
        return
    rows = {number: facet_rows(facets, bare) for number, facets in mesh.groups.items()}
    lacking = [number for number in rows if (rows[number] >= 0).any()]
    untagged = np.ones(len(bare), dtype=bool)
    for number in lacking:
        untagged[rows[number][rows[number] >= 0]] = False
    faults = []
    if lacking:
        faults.append(
            f"boundaries has no condition for the mesh's group{'s' * (len(lacking) > 1)} "
            f"{listed_groups(mesh, lacking)}, {where(mesh, bare[~untagged])}. Give each one, "
            "such as 'wall', 'outflow' or { velocity = [1, 0] }."
        )
    if untagged.any():
        faults.append(
            f"{untagged.sum():,} facets of the boundary are in no group, so they can have no "
            f"condition. They lie {where(mesh, bare[untagged])}. Put them in a physical group "
            "of the mesh."
        )
    raise InputError(" ".join(faults))


def _boundary(case: Case, mesh: Mesh, key: Key, condition: Condition, facets: Indices) -> Boundary:
    if condition.kind == UNKNOWN:
        raise InputError(
            f"No model can be built, since none of our conditions holds on the boundary "
            f"{shown(key)}, {where(mesh, facets)}. It may be periodic, which is not supported. "
            "If you know its condition, import the snapshots again with boundaries."
        )
    points = facet_points(mesh, facets)
    places = points.reshape(-1, mesh.dimension)
    kind: Any = "velocity" if condition.kind == MEASURED else condition.kind
    of_key = f"of {shown(key)}"
    return Boundary(
        key,
        kind,
        facets,
        velocity=_vector(mesh, f"the velocity {of_key}", condition.velocity, places),
        amplitude=_amplitude(case, f"the amplitude {of_key}", condition.amplitude),
        normal_axis=_normal_axes(mesh, key, facets, points) if kind == "slip" else None,
        temperature=_scalar(f"the temperature {of_key}", condition.temperature, places),
        heat_flux=_scalar(f"the heat_flux {of_key}", condition.heat_flux, places),
    )


def _normal_axes(mesh: Mesh, key: Key, facets: Indices, points: Array) -> Indices:
    """Return the axis that each facet faces, given its points, (facet, point, axis)."""
    extent = np.ptp(points, axis=1)
    round_off = SAME_PLACE * np.ptp(mesh.vertices, axis=0).max()
    tilted = extent.min(axis=1) > _SLIP_TILT * extent.max(axis=1) + round_off
    if tilted.any():
        raise InputError(
            f"The boundary {shown(key)} is 'slip', which needs facets that are normal to an axis. "
            f"{tilted.sum():,} of them are tilted or curved, {where(mesh, facets[tilted])}. "
            "Use 'wall' or a velocity there, or turn the mesh."
        )
    return extent.argmin(axis=1)


def _bodies(case: Case, mesh: Mesh, boundaries: Sequence[Boundary]) -> dict[Key, Indices]:
    """Return the facets of each body whose force is recorded."""

    def rows(key: Key) -> Indices:
        if case.is_cavity:
            sides = KeyMap({boundary.key: boundary.facets for boundary in boundaries})
            return facet_rows(sides[key], mesh.boundary_facets)
        return _boundary_rows(mesh, group_numbers(mesh, key, "forces"), key, "forces")

    return {
        name: mesh.boundary_facets[np.unique(np.concatenate([rows(key) for key in keys]))]
        for name, keys in case.bodies.items()
    }


def _with_body_force(problem: Problem, texts: Sequence[str | float], t_end: float) -> Problem:
    mesh = problem.mesh
    _check_components(mesh, "body_force", texts)
    variables = AXES[: mesh.dimension] + "t"
    force = VectorProfile(tuple(Formula(text, variables, "body_force") for text in texts))
    varies = any(formula.uses("t") for formula in force.components)
    for time in np.linspace(0, t_end, 11 if varies else 1):
        force(mesh.vertices, time)
    return replace(problem, body_force=force, force_varies=varies)


def _with_heat(problem: Problem, case: Case) -> Problem:
    mesh = problem.mesh
    gravity = case.gravity or (0.0, -1.0, 0.0)[: mesh.dimension]
    _check_components(mesh, "gravity", gravity)
    if abs(math.hypot(*gravity) - 1) > 1e-2:
        warn(
            f"gravity = {list(gravity)} is not a unit vector, so it multiplies the buoyancy by "
            f"{math.hypot(*gravity):.4g}. Give only its direction: ri or ra sets its strength."
        )
    start = case.initial_temperature
    if start is None and all(each.temperature is None for each in case.conditions.values()):
        start = 0.0  # no temperature is given anywhere, so there is no one conduction state
    profile = _scalar("initial_temperature", start, mesh.vertices)
    return replace(problem, gravity=gravity, initial_temperature=profile)


def _check_components(mesh: Mesh, what: str, vector: Sequence[object]) -> None:
    if len(vector) != mesh.dimension:
        raise InputError(
            f"The mesh is {mesh.dimension}-D, but {what} has {len(vector)} "
            f"components: {shown(list(vector))}. Give {mesh.dimension}."
        )


def _vector(
    mesh: Mesh, what: str, texts: Sequence[str | float] | None, points: Array
) -> Profile | None:
    """Return the formulas as a profile, having tried it at `points`."""
    if texts is None:
        return None
    _check_components(mesh, what, texts)
    profile = VectorProfile(tuple(Formula(text, AXES[: mesh.dimension], what) for text in texts))
    profile(points)
    return profile


def _scalar(what: str, text: str | float | None, points: Array) -> Profile | None:
    """Return the formula as a profile, having tried it at `points`."""
    if text is None or text == MEASURED:
        return None
    profile = ScalarProfile(Formula(text, AXES[: points.shape[1]], what))
    profile(points)
    return profile


def _amplitude(case: Case, what: str, text: str | float | None) -> Signal | None:
    """Return the formula as a signal, having tried it at the run's steps, or at many times."""
    if text is None:
        return None
    amplitude = signal(text, what)
    grid = case.sampling if case.dt == "auto" else case.schedule
    amplitude(np.linspace(0, case.t_end, min(grid.steps, _TIMES_TRIED) + 1))
    return amplitude
