"""The boundary conditions of an import: those that were given, and those that were inferred."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.formats.series import Snapshot
from cavity_rom.problem.conditions import MEASURED, UNKNOWN, Condition
from cavity_rom.problem.flow import Boundary, Key, Problem
from cavity_rom.problem.groups import facet_rows, group_numbers, where
from cavity_rom.problem.mesh import Grid, Mesh
from cavity_rom.workflows.imports.evidence import Evidence
from cavity_rom.workflows.imports.groups import group_key, with_group
from cavity_rom.workflows.imports.inference import TOLERANCES, Part, infer

_LARGE_MISFIT = 0.1  # far more than interpolation or a projection scheme leaves
_KINDS = {"fixed": MEASURED, "amplitude": MEASURED, "periodic": UNKNOWN}
_FLOW_WORDS = {"fixed": "fixed velocity", "amplitude": "one profile times an amplitude"}
_HEAT_WORDS = {"fixed": "fixed temperature", "unknown": "unknown temperature"}


@dataclass
class Findings:
    """The conditions of all the groups, in the words of a case, with what was measured."""

    mesh: Mesh  # a group of several conditions has been replaced by its parts
    conditions: dict[Key, Condition]
    measured: dict[str, np.ndarray] = field(default_factory=dict)  # see `problem.measured`
    found: dict[str, str] = field(default_factory=dict)  # in words, for each inferred group
    faults: list[str] = field(default_factory=list)  # why no model can be built
    parts: dict[int, list[Key]] = field(default_factory=dict)  # of each group that was replaced
    tolerance: float = TOLERANCES[0]


def find_conditions(
    mesh: Mesh,
    given: Mapping[Key, Condition],
    lacking: Iterable[int],
    velocity: Evidence,
    temperature: Evidence | None,
    snapshots: Iterable[Snapshot],
) -> Findings:
    """Return the `given` conditions and those that the snapshots show on the `lacking` groups."""

    def rows_of(*numbers: int) -> Indices:
        facets = np.concatenate([mesh.groups[number] for number in numbers])
        return facet_rows(facets, mesh.boundary_facets)

    groups = {number: rows_of(number) for number in lacking}
    inferred, tolerance = infer(mesh, groups, velocity, temperature)
    findings = Findings(mesh, dict(given), tolerance=tolerance)
    to_measure = {}
    for key, condition in given.items():
        rows = rows_of(*group_numbers(mesh, key, "boundaries"))
        is_fixed = velocity.is_fixed(rows, TOLERANCES[-1]).all()
        to_measure[key] = Part(rows, "fixed" if is_fixed else "amplitude")
        if condition.kind == UNKNOWN:
            findings.faults.append(_fault(mesh, key, Part(rows, "unknown")))
    for number, parts in inferred.items():
        for key, part in zip(_name_parts(findings, number, parts), parts, strict=True):
            _record(findings, key, part, _condition(part, velocity, temperature))
            to_measure[key] = part
    _measure(findings, to_measure, velocity, temperature, snapshots)
    return findings


def _name_parts(findings: Findings, number: int, parts: list[Part]) -> list[Key]:
    """Return a key for each part of a group. If there are several, they replace it in the mesh."""
    mesh = findings.mesh
    key = group_key(mesh, number)
    if len(parts) == 1:
        return [key]
    differ_in_heat = len({part.heat for part in parts}) > 1
    keys = []
    for part in parts:
        name = f"{key}_{part.flow}_{part.heat}" if differ_in_heat else f"{key}_{part.flow}"
        mesh = with_group(mesh, name, mesh.boundary_facets[part.rows])
        keys.append(group_key(mesh, max(mesh.groups)))
    groups = {other: facets for other, facets in mesh.groups.items() if other != number}
    names = {other: name for other, name in mesh.group_names.items() if other != number}
    findings.mesh = replace(mesh, groups=groups, group_names=names)
    findings.parts[number] = keys
    return keys


def _condition(part: Part, velocity: Evidence, temperature: Evidence | None) -> Condition:
    """Return a part's condition. Uniform values become numbers, so that a DNS can take them."""
    if part.is_unknown:
        return Condition(UNKNOWN)
    condition = Condition(_KINDS.get(part.flow, part.flow))
    if part.flow == "fixed" and velocity.is_uniform(part.rows):
        condition = Condition("velocity", velocity=_uniform_value(velocity, part))
    if temperature is not None and part.heat == "fixed":
        is_uniform = temperature.is_uniform(part.rows)
        value = _uniform_value(temperature, part)[0] if is_uniform else MEASURED
        condition = replace(condition, temperature=value)
    return condition


def _uniform_value(evidence: Evidence, part: Part) -> tuple[Any, ...]:
    mean = evidence.mean(np.unique(evidence.nodes[part.rows])).mean(axis=0)
    decimals = 12 - int(np.log10(evidence.size or 1.0))
    return tuple((mean.round(decimals) + 0.0).tolist())


def _record(findings: Findings, key: Key, part: Part, condition: Condition) -> None:
    findings.conditions[key] = condition
    words = _FLOW_WORDS.get(part.flow, part.flow)
    if part.heat is not None and part.flow not in ("periodic", "unknown"):
        words += f", {_HEAT_WORDS.get(part.heat, part.heat)}"
    findings.found[str(key)] = words
    if condition.kind == UNKNOWN:
        findings.faults.append(_fault(findings.mesh, key, part))


def _fault(mesh: Mesh, key: Key, part: Part) -> str:
    boundary = f"The boundary {key!r}, {where(mesh, mesh.boundary_facets[part.rows])},"
    if part.flow == "periodic":
        return f"{boundary} is periodic, and periodic boundaries are not supported."
    if part.flow == "unknown":
        return (
            f"{boundary} is neither fixed, nor one profile times an amplitude, nor slip, nor an "
            "outflow."
        )
    return f"{boundary} is not insulated, and its temperature varies. It may have a heat_flux."


def _measure(
    findings: Findings,
    parts: Mapping[Key, Part],
    velocity: Evidence,
    temperature: Evidence | None,
    snapshots: Iterable[Snapshot],
) -> None:
    """Store the profiles of the conditions that say "measured"."""
    measured = findings.measured
    varying = {}
    for key, part in parts.items():
        condition = findings.conditions[key]
        if MEASURED not in (condition.kind, condition.temperature):
            continue
        nodes = np.unique(velocity.nodes[part.rows])
        measured[f"{key}/nodes"] = nodes
        if temperature is not None and condition.temperature == MEASURED:
            measured[f"{key}/temperature"] = temperature.mean(nodes)[:, 0]
        if condition.kind == MEASURED and part.flow == "fixed":
            measured[f"{key}/velocity"] = velocity.mean(nodes)
        elif condition.kind == MEASURED:
            varying[key] = (nodes, velocity.profile(nodes))
    if not varying:
        return
    rows = np.array(
        [
            [
                each.time,
                *(np.vdot(shape, each.velocity[nodes]) for nodes, shape in varying.values()),
            ]
            for each in snapshots
        ]
    )
    measured["times"] = rows[:, 0]
    for (key, (_, profile)), amplitude in zip(varying.items(), rows.T[1:], strict=True):
        peak = amplitude[np.abs(amplitude).argmax()]
        measured[f"{key}/velocity"] = peak * profile
        measured[f"{key}/amplitude"] = amplitude / peak


def contradictions(
    problem: Problem, grid: Grid, velocity: Evidence, snapshots: Iterable[Snapshot]
) -> list[str]:
    """Return a sentence for each boundary whose given values the snapshots are far from having."""
    mesh = problem.mesh
    rows = [facet_rows(each.facets, mesh.boundary_facets) for each in problem.boundaries]
    nodes = [np.unique(velocity.nodes[each]) for each in rows]
    sharers = np.bincount(np.concatenate(nodes))
    nodes = [each[sharers[each] == 1] for each in nodes]  # programs disagree on the corners
    squares = np.zeros((len(nodes), 2))
    scales = np.zeros(2)
    for snapshot in snapshots:
        if not snapshot.velocity.any():
            continue
        scales[0] += np.sum(snapshot.velocity**2, axis=1).max()
        scales[1] += 0 if snapshot.temperature is None else np.ptp(snapshot.temperature) ** 2
        for row, boundary, own in zip(squares, problem.boundaries, nodes, strict=True):
            row += _squared_misfits(boundary, grid.nodes[own], snapshot, own)
    shares = np.sqrt(squares / np.where(scales > 0, scales, np.inf))
    return [
        f"The snapshots do not meet the condition on the boundary {boundary.key!r}: their {name} "
        f"there is off by {share:.0%} of its range."
        for boundary, pair in zip(problem.boundaries, shares, strict=True)
        for name, share in zip(("velocity", "temperature"), pair, strict=True)
        if share > _LARGE_MISFIT
    ]


def undriven_openings(problem: Problem, findings: Findings) -> list[str]:
    """Return a sentence if outflows were inferred, and nothing could drive a flow through them.

    A difference of pressure between the openings does, which our outflows cannot have.
    """
    openings = [key for key, words in findings.found.items() if words.startswith("outflow")]
    is_driven = (
        any(boundary.kind == "velocity" for boundary in problem.boundaries)
        or problem.body_force is not None
        or (problem.has_heat and problem.parameters.buoyancy != 0)
    )
    if is_driven or not openings:
        return []
    return [
        f"Fluid crosses {' and '.join(map(repr, openings))}, and no given velocity, body_force or "
        "buoyancy drives it. A given pressure may, which is not supported."
    ]


def _squared_misfits(
    boundary: Boundary, points: Array, snapshot: Snapshot, nodes: Indices
) -> tuple[float, float]:
    """Return the mean squares by which the velocity and the temperature miss their conditions."""
    misfit = snapshot.velocity[nodes]
    if boundary.velocity is not None:
        amplitude = boundary.amplitude(np.array([snapshot.time])) if boundary.amplitude else 1.0
        misfit = misfit - amplitude * boundary.velocity(points)
    elif boundary.normal_axis is not None:  # slip
        misfit = np.abs(misfit[:, np.unique(boundary.normal_axis)]).min(axis=1, keepdims=True)
    elif boundary.kind == "outflow":
        misfit = np.zeros_like(misfit)
    heat = 0.0
    if boundary.temperature is not None and snapshot.temperature is not None:
        heat = float(np.mean((snapshot.temperature[nodes] - boundary.temperature(points)) ** 2))
    return float(np.sum(misfit**2)) / len(nodes), heat
