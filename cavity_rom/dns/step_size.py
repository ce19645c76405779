"""The length of the time steps: the case's own, or the longest that a CFL limit allows."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError
from cavity_rom.dns.cfl import NodeSpacing
from cavity_rom.dns.stepper import State, Stepper
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Problem
from cavity_rom.problem.groups import facet_points
from cavity_rom.storage.checkpoint import Clock

CFL_LIMIT = 0.6
"""A step is shortened once the flow's own CFL number exceeds this."""

CFL_TARGET = 0.5
"""It is shortened to this CFL number, so that the solver is not set up again at every check."""

DRIVEN_LIMIT = 1.0
"""The CFL number of what drives the flow, were that to act along the shortest link of the grid."""

_LONGEST_WAIT = 32  # steps between two checks
_FEWEST_LEFT = 5  # so near a sample a change waits for it, where any step fits
_TIMES_TRIED = 100_000  # of an amplitude


class StepControl(Protocol):
    """Sets the length of the steps. Its state is all in the clock, so a run resumes exactly."""

    def prepare(self, clock: Clock, stepper: Stepper) -> Clock:
        """Return the clock for the next steps, having given the stepper their length."""

    def steps_allowed(self, clock: Clock) -> int:
        """Return how many steps may be taken before the next `observe`."""

    def observe(self, clock: Clock, velocity: Array) -> Clock:
        """Return the clock, having seen the velocity after its last step."""


class FixedSteps:
    """Steps of the case's own `dt`."""

    def __init__(self, case: Case) -> None:
        self._steps_per_sample = case.schedule.steps_per_sample

    def prepare(self, clock: Clock, stepper: Stepper) -> Clock:
        """Return the clock, with the steps to the next sample."""
        return replace(clock, steps_left=clock.steps_left or self._steps_per_sample)

    def steps_allowed(self, clock: Clock) -> int:
        """Return the steps to the next sample."""
        return clock.steps_left

    def observe(self, clock: Clock, velocity: Array) -> Clock:
        """Return the clock as it is."""
        return clock


class AutomaticSteps:
    """The longest steps that divide `sample_every` and meet the CFL limits. They never grow.

    The flow's CFL number is checked after the first step, and then at intervals that double up to
    32 steps while it grows slowly.

    Attributes:
        first_dt: The step that the flow's drivers allow, before any velocity is known.
    """

    def __init__(self, case: Case, problem: Problem, spacing: NodeSpacing) -> None:
        self._case = case
        self._spacing = spacing
        self._longest = driven_step(problem, spacing.shortest, case.t_end)
        self.first_dt = case.sample_every / self._count(case.sample_every, self._longest)

    def prepare(self, clock: Clock, stepper: Stepper) -> Clock:
        """Return the clock for the next steps, having shortened the stepper's if need be."""
        if 0 < clock.steps_left < _FEWEST_LEFT:
            return clock
        longest = min(clock.dt, self._longest)
        if clock.cfl > CFL_LIMIT:
            longest = min(longest, clock.dt * CFL_TARGET / clock.cfl)
        remaining = clock.steps_left * clock.dt or self._case.sample_every
        steps = self._count(remaining, longest, clock.time)
        dt = remaining / steps
        if math.isclose(dt, clock.dt, rel_tol=1e-12):
            return replace(clock, steps_left=steps)
        now = (clock.samples + 1) * self._case.sample_every - remaining
        origin = now - clock.step * dt
        stepper.restore(_with_step(stepper.state(), clock.dt, dt, origin))
        return replace(clock, dt=dt, origin=origin, steps_left=steps, cfl=clock.cfl * dt / clock.dt)

    def steps_allowed(self, clock: Clock) -> int:
        """Return the steps to the next sample or the next check."""
        return min(clock.steps_left, max(clock.next_check - clock.step, 1))

    def observe(self, clock: Clock, velocity: Array) -> Clock:
        """Return the clock with the velocity's CFL number, if a check is due. Collective."""
        if clock.step < clock.next_check:
            return clock
        cfl = clock.dt * self._spacing.crossing_rate(velocity)
        waited = clock.step - clock.checked_step
        wait = min(2 * waited, _LONGEST_WAIT)
        if cfl > clock.cfl:  # at this rate, it gains a tenth of the limit before the next check
            wait = int(min(wait, waited * CFL_LIMIT / 10 / (cfl - clock.cfl)))
        next_check = clock.step + max(wait, 1)
        return replace(clock, cfl=cfl, checked_step=clock.step, next_check=next_check)

    def _count(self, span: float, longest: float, time: float = 0.0) -> int:
        """Return the fewest equal steps, none longer than `longest`, that make up `span`."""
        if (self._case.t_end - time) / longest > limits.MAX_STEPS:
            raise DivergenceError(
                f"At t = {time:.6g} the CFL limit asks for dt = {longest:.3g}, and t_end = "
                f"{self._case.t_end:g} is more than {limits.MAX_STEPS:,} such steps away. Check "
                "that speed, the boundary velocities and the forces are in the mesh's units."
            )
        return max(1, math.ceil(span / longest * (1 - 1e-9)))


def driven_step(problem: Problem, shortest: float, t_end: float) -> float:
    """Return the longest step that `speed`, the boundary speeds and the forces allow up to `t_end`.

    A force of size f takes fluid from rest over the link `shortest` in about √(shortest / f). The
    fastest wave that buoyancy can carry has a period of the same order.
    """
    step = DRIVEN_LIMIT * shortest / max(problem.parameters.speed, _boundary_speed(problem, t_end))
    force = _largest_force(problem, t_end)
    return min(step, CFL_TARGET * math.sqrt(shortest / force)) if force else step


def _boundary_speed(problem: Problem, t_end: float) -> float:
    speeds = [0.0]
    for boundary in problem.boundaries:
        if boundary.velocity is not None:
            points = facet_points(problem.mesh, boundary.facets)
            points = np.concatenate([*points.transpose(1, 0, 2), points.mean(axis=1)])
            speed = np.linalg.norm(boundary.velocity(points), axis=1).max()
            if boundary.amplitude is not None:
                speed *= np.abs(boundary.amplitude(np.linspace(0, t_end, _TIMES_TRIED + 1))).max()
            speeds.append(float(speed))
    return max(speeds)


def _largest_force(problem: Problem, t_end: float) -> float:
    """Return the size of the body force, plus that of the buoyancy of the given temperatures."""
    vertices = problem.mesh.vertices
    force = 0.0
    if problem.body_force is not None:
        times = np.linspace(0, t_end, 101 if problem.force_varies else 1)
        force = max(np.linalg.norm(problem.body_force(vertices, t), axis=1).max() for t in times)
    if problem.has_heat:
        temperatures = [
            each.temperature(vertices[each.facets.ravel()])
            for each in problem.boundaries
            if each.temperature is not None
        ]
        if problem.initial_temperature is not None:
            temperatures.append(problem.initial_temperature(vertices))
        difference = max(1.0, np.ptp(np.concatenate(temperatures))) if temperatures else 1.0
        force += abs(problem.parameters.buoyancy) * math.hypot(*problem.gravity) * difference
    return float(force)


def _with_step(state: State, old: float, new: float, origin: float) -> State:
    """Return the state with its levels `new` apart, on the polynomial through those `old` apart."""
    temperatures = state.temperatures
    return State(
        step=state.step,
        velocities=_respaced(state.velocities, new / old),
        pressures=_respaced(state.pressures, new / old),
        temperatures=None if temperatures is None else _respaced(temperatures, new / old),
        dt=new,
        origin=origin,
    )


def _respaced(levels: Array, ratio: float) -> Array:
    """Interpolate levels at 0, −1, −2, … to 0, −ratio, −2 ratio, …."""
    ages = np.arange(len(levels), dtype=np.float64)
    if len(levels) < 2:
        return levels
    weights = np.vander(ratio * ages) @ np.linalg.inv(np.vander(ages))
    return np.tensordot(weights, levels, axes=1)
