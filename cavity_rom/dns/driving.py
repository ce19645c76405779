"""What drives a flow, and the time step that this allows before any velocity is known."""

import math

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.problem.flow import Boundary, Problem
from cavity_rom.problem.groups import facet_points

_TIMES_TRIED = 100_000  # of an amplitude
_FORCE_TIMES_TRIED = 100


def driven_step(problem: Problem, shortest: float, t_end: float) -> float:
    """Return the longest step that `speed`, the boundary speeds and the forces allow up to `t_end`.

    In that step none of those speeds covers more than the distance `shortest`. A force of size f
    takes fluid from rest over it in about √(shortest / f), and the step is at most half of that.
    The fastest wave that buoyancy can carry has a period of the same order.
    """
    speeds = [largest_speed(problem, boundary, t_end) for boundary in problem.boundaries]
    step = shortest / max(problem.parameters.speed, *speeds)
    force = _largest_body_force(problem, t_end) + _largest_buoyancy(problem)
    return min(step, math.sqrt(shortest / force) / 2) if force else step


def peak_amplitudes(problem: Problem, t_end: float) -> Array:
    """Return the largest size of each of `problem.amplitudes` up to `t_end`."""
    return np.abs(problem.amplitudes(np.linspace(0, t_end, _TIMES_TRIED + 1))).max(axis=0)


def largest_speed(problem: Problem, boundary: Boundary, t_end: float) -> float:
    """Return the largest speed that a boundary is given up to `t_end`."""
    if boundary.velocity is None:
        return 0.0
    speed = np.linalg.norm(boundary.velocity(_points(problem, boundary)), axis=1).max()
    if boundary.amplitude is not None:
        speed *= peak_amplitudes(problem, t_end)[1 + problem.inputs.index(boundary)]
    return float(speed)


def given_temperatures(problem: Problem) -> Array:
    """Return values of all the temperatures that are given, on boundaries and at the start."""
    temperatures = [np.empty(0)]
    for boundary in problem.boundaries:
        if boundary.temperature is not None:
            temperatures.append(boundary.temperature(_points(problem, boundary)))
    if problem.initial_temperature is not None:
        temperatures.append(problem.initial_temperature(problem.mesh.vertices))
    return np.concatenate(temperatures)


def _largest_body_force(problem: Problem, t_end: float) -> float:
    if problem.body_force is None:
        return 0.0
    times = np.linspace(0, t_end, _FORCE_TIMES_TRIED + 1 if problem.force_varies else 1)
    forces = (problem.body_force(problem.mesh.vertices, time) for time in times)
    return float(max(np.linalg.norm(force, axis=1).max() for force in forces))


def _largest_buoyancy(problem: Problem) -> float:
    """Return the buoyancy of the largest difference in temperature that the data suggest."""
    if not problem.has_heat:
        return 0.0
    temperatures = given_temperatures(problem)
    differences = [1.0, np.ptp(temperatures) if len(temperatures) else 0.0]
    for boundary in problem.boundaries:
        if boundary.heat_flux is not None:  # conducted over one `length`
            differences.append(np.abs(boundary.heat_flux(_points(problem, boundary))).max())
    return float(abs(problem.parameters.buoyancy) * math.hypot(*problem.gravity) * max(differences))


def _points(problem: Problem, boundary: Boundary) -> Array:
    """Return the points that define the boundary's facets, and their centres, (point, axis)."""
    points = facet_points(problem.mesh, boundary.facets)
    return np.concatenate([*points.transpose(1, 0, 2), points.mean(axis=1)])
