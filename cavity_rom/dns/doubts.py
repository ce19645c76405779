"""Warnings about cases that run, but are unlikely to be the flow that was meant."""

import numpy as np

from cavity_rom.core.arguments import warn
from cavity_rom.core.checks import shown
from cavity_rom.dns.driving import given_temperatures, largest_speed
from cavity_rom.problem.flow import Boundary, Problem
from cavity_rom.problem.groups import inward_normals

_OUT_OF_SCALE = 10.0  # a factor between a given value and the scale that it refers to
_ENTERING = 0.3  # of a boundary's largest speed; facets that stand for a curve leak less


def warn_of_doubts(problem: Problem, t_end: float) -> None:
    """Warn of speeds and temperatures that are out of scale, and of an inflow that lacks one."""
    _check_speed(problem, t_end)
    if not problem.has_heat:
        return
    size = np.abs(given_temperatures(problem)).max(initial=0.0)
    if problem.parameters.ri and size > _OUT_OF_SCALE:
        warn(
            f"The case has a temperature of size {size:.4g}, but ra and ri refer to a difference "
            "of 1. Give (T − T₀) / ΔT, such as 0.5 and -0.5, in place of degrees."
        )
    for boundary in problem.boundaries:
        is_bare = boundary.temperature is None and boundary.heat_flux is None
        if is_bare and _is_inflow(problem, boundary):
            warn(
                f"Fluid enters through {shown(boundary.key)}, which has no temperature, so it "
                "takes that of the fluid inside. Add temperature = 0, say, or heat_flux = 0 if "
                "that is meant."
            )


def _check_speed(problem: Problem, t_end: float) -> None:
    parameters = problem.parameters
    fastest = max(largest_speed(problem, boundary, t_end) for boundary in problem.boundaries)
    ratio = fastest / parameters.speed
    has_other_drivers = problem.body_force or problem.initial or parameters.ri
    if ratio > _OUT_OF_SCALE or (0 < ratio < 1 / _OUT_OF_SCALE and not has_other_drivers):
        warn(
            f"The largest boundary speed is {fastest:.4g}, but speed = {parameters.speed:.4g}, to "
            f"which re, drag and lift refer. On that boundary speed the Reynolds number is "
            f"{ratio * parameters.re:.4g}, not {parameters.re:.4g}. Set speed to the flow's own."
        )


def _is_inflow(problem: Problem, boundary: Boundary) -> bool:
    if boundary.velocity is None:
        return False
    velocity = boundary.velocity(problem.mesh.vertices[boundary.facets].mean(axis=1))
    entering = np.einsum("fa,fa->f", velocity, inward_normals(problem.mesh, boundary.facets))
    return bool(entering.max() > _ENTERING * np.linalg.norm(velocity, axis=1).max())
