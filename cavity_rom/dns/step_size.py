"""The length of the time steps: the case's own, or the longest that a CFL limit allows."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.dns.cfl import NodeSpacing
from cavity_rom.dns.driving import driven_step, peak_amplitudes
from cavity_rom.dns.stepper import State, Stepper
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Problem
from cavity_rom.storage.checkpoint import Clock

CFL_TARGET = 0.9
"""A new step has this share of the CFL limit, so that the solver is seldom set up again."""

_CALM = 0.7  # of the limit: a flow that stays below it for `_CALM_STEPS` gets a longer step
_CALM_STEPS = 500
_MOST_GROWTH = 1.5  # at a time, since the earlier levels are then extrapolated
_LONGEST_WAIT = 32  # steps between two checks
_WAIT_WITH_VARYING_FORCE = 4
_CHANGE_UNSEEN = 0.1  # between two checks: of the limit, or of an amplitude's peak
_FEWEST_LEFT = 5  # so near a sample a change waits for it, where any step fits
_URGENT = 1.2  # of the limit: beyond it no change waits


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
    """The longest steps that divide `sample_every` and meet the CFL limit.

    The flow's CFL number is checked after the first step, and then at intervals that double up to
    32 steps while it and the inputs change slowly. The step shortens at once when the number
    exceeds the limit. It lengthens at a sample, once the number has stayed well below for a while.

    Attributes:
        first_dt: The step that the flow's drivers allow, before any velocity is known.
    """

    def __init__(self, case: Case, problem: Problem, spacing: NodeSpacing) -> None:
        self._case = case
        self._problem = problem
        self._spacing = spacing
        self._diffusivity = problem.parameters.viscosity / max(problem.parameters.pr or 1, 1)
        self._peak_amplitudes = peak_amplitudes(problem, case.t_end)
        self._longest = driven_step(problem, spacing.shortest, case.t_end)
        self.first_dt = case.sample_every / self._count(case.sample_every, self._longest)

    def prepare(self, clock: Clock, stepper: Stepper) -> Clock:
        """Return the clock for the next steps, having changed the stepper's length if need be."""
        limit = self._spacing.limit
        if 0 < clock.steps_left < _FEWEST_LEFT and clock.cfl < _URGENT * limit:
            return clock
        ratio = 1.0
        if clock.cfl > limit:
            ratio = CFL_TARGET * limit / clock.cfl
        elif not clock.steps_left and clock.step >= clock.peak_since + _CALM_STEPS:
            if clock.peak_cfl < _CALM * limit:
                ratio = min(CFL_TARGET * limit / max(clock.peak_cfl, 1e-9), _MOST_GROWTH)
            clock = replace(clock, peak_cfl=clock.cfl, peak_since=clock.step)
        remaining = clock.steps_left * clock.dt or self._case.sample_every
        steps = self._count(remaining, min(ratio * clock.dt, self._longest), clock.time)
        dt = remaining / steps
        if math.isclose(dt, clock.dt, rel_tol=1e-12):
            return replace(clock, steps_left=steps)
        now = (clock.samples + 1) * self._case.sample_every - remaining
        origin = now - clock.step * dt
        stepper.restore(_with_step(stepper.state(), clock.dt, dt, origin))
        cfl = clock.cfl * dt / clock.dt
        clock = replace(clock, cfl=cfl, peak_cfl=cfl, peak_since=clock.step)
        if dt > clock.dt:  # the next check was planned for shorter steps
            clock = replace(clock, next_check=clock.step + 1)
        return replace(clock, dt=dt, origin=origin, steps_left=steps)

    def steps_allowed(self, clock: Clock) -> int:
        """Return the steps to the next sample or the next check."""
        return min(clock.steps_left, max(clock.next_check - clock.step, 1))

    def observe(self, clock: Clock, velocity: Array) -> Clock:
        """Return the clock with the velocity's CFL number, if a check is due. Collective."""
        if clock.step < clock.next_check:
            return clock
        cfl = clock.dt * self._spacing.crossing_rate(velocity, self._diffusivity)
        waited = clock.step - clock.checked_step
        wait = min(2 * waited, self._steps_with_steady_inputs(clock))
        if cfl > clock.cfl:
            wait = int(min(wait, waited * _CHANGE_UNSEEN * self._spacing.limit / (cfl - clock.cfl)))
        return replace(
            clock,
            cfl=cfl,
            peak_cfl=max(clock.peak_cfl, cfl),
            checked_step=clock.step,
            next_check=clock.step + max(wait, 1),
        )

    def _steps_with_steady_inputs(self, clock: Clock) -> int:
        """Return the longest wait for a check in which no input can surprise the flow."""
        most = _WAIT_WITH_VARYING_FORCE if self._problem.force_varies else _LONGEST_WAIT
        if not self._problem.inputs:
            return most
        times = np.minimum(clock.time + clock.dt * np.arange(most + 1), self._case.t_end)
        amplitudes = self._problem.amplitudes(times)
        changed = np.abs(amplitudes - amplitudes[0]) > _CHANGE_UNSEEN * self._peak_amplitudes
        return int(changed.any(axis=1).argmax()) or most

    def _count(self, span: float, longest: float, time: float = 0.0) -> int:
        """Return the fewest equal steps, none longer than `longest`, that make up `span`."""
        if (self._case.t_end - time) / longest > limits.MAX_STEPS:
            raise (DivergenceError if time else InputError)(
                f"At t = {time:.6g} the CFL limit asks for dt = {longest:.3g}, and t_end = "
                f"{self._case.t_end:g} is more than {limits.MAX_STEPS:,} such steps away. Check "
                "that speed, the boundary velocities and the forces are in the mesh's units."
            )
        return max(1, math.ceil(span / longest * (1 - 1e-9)))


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
