"""Reynolds numbers that advance together, in the compiled loop wherever it can take the step."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array, Indices, aligned_zeros
from cavity_rom.core.errors import DivergenceError
from cavity_rom.online.kernels import loop
from cavity_rom.online.kernels.active_set import nothing_held, workspace
from cavity_rom.online.kernels.dense import TILE
from cavity_rom.online.kernels.lanes import padded
from cavity_rom.online.kernels.records import (
    CONVECTING,
    DIVERGED,
    FILTER,
    FORCING,
    RUNNING,
    STALLED,
    RunningSums,
    State,
    System,
)
from cavity_rom.online.numpy_step import NumpyStep
from cavity_rom.online.operators import Box, Operators
from cavity_rom.online.qp import QP_SOLVERS, by_active_set
from cavity_rom.online.stabilization import Terms
from cavity_rom.online.trajectory import Trajectory
from cavity_rom.problem.schedule import Schedule

_BLOW_UP = 1e4  # times the size of the start, or of 1 if that is larger


@dataclass(frozen=True, eq=False)
class Problem:
    """All that an integration needs but the Reynolds number and the stabilisation."""

    operators: Operators
    schedule: Schedule
    box: Box  # infinite for plain Galerkin
    start: Array
    qp: str
    scheme: str

    @cached_property
    def gain(self) -> Array:
        """Δt·M⁻¹."""
        return self.schedule.dt * np.linalg.inv(self.operators.mass[1:, 1:])

    @cached_property
    def system(self) -> System:
        """The problem as the compiled loop reads it."""
        modes = self.operators.modes
        one = aligned_zeros(padded(modes + 1, 2), padded(modes))
        tiles = aligned_zeros(one.size // TILE, modes + 2, TILE)
        for i, term in enumerate([*self.operators.convection, self.operators.stiffness[:, 1:]]):
            one[: modes + 1, :modes] = term @ self.gain.T
            tiles[:, i] = one.reshape(-1, TILE)
        metric = aligned_zeros(modes, padded(modes))
        metric[:, :modes] = self.gain @ self.gain.T
        lower, upper = np.array([self.box.lower, self.box.upper], float)
        size = np.linalg.norm([self.start, np.clip(self.start, lower, upper)], axis=1).max()
        return System(
            tiles=tiles,
            viscous=one,
            metric=metric,
            lower=lower,
            upper=upper,
            limit=_BLOW_UP * max(1.0, float(size)),
            bdf3=self.scheme == "bdf3",
            transient_steps=int(self.schedule.transient_steps),
            steps_per_sample=int(self.schedule.steps_per_sample),
        )


class Batch:
    """The trajectories of `problem` at the Reynolds numbers `res`, each with its `terms`."""

    def __init__(self, problem: Problem, res: Sequence[float], terms: Sequence[Terms]) -> None:
        self._problem = problem
        self._numpy_steps = [
            NumpyStep(problem.operators, problem.gain, re, problem.schedule.dt, own)
            for re, own in zip(res, terms, strict=True)
        ]
        self._state = _initial_state(problem, res, terms)
        self._tally = _empty_tally(problem, len(res))
        self._work = workspace(problem.operators.modes)
        self.compiled = problem.qp == "active-set" and not any(
            callable(term) for own in terms for term in vars(own).values()
        )
        if self.compiled:
            self._run_loop(self._having(RUNNING), 0)  # compilation belongs to the set-up

    @property
    def running(self) -> bool:
        """Whether any value has not blown up."""
        return len(self._having(RUNNING)) > 0

    def advance(self, until: int) -> None:
        """Bring every value to step `until`, or to its blow-up."""
        while len(values := self._having(RUNNING)):
            taken = int(self._state.steps[values[0]])
            if taken == until:
                return
            if self.compiled and (taken >= 2 or self._problem.scheme == "euler"):
                self._run_loop(values, until - taken)
            else:
                for v in values:
                    self._step_in_numpy(v, taken)

    def results(self, timings: dict[str, float]) -> list[Trajectory | DivergenceError]:
        """What became of each value, once the schedule is done."""
        return [
            self._divergence(v) if status == DIVERGED else self._trajectory(v, timings)
            for v, status in enumerate(self._state.status)
        ]

    def _having(self, status: int) -> Indices:
        return np.flatnonzero(self._state.status == status)

    def _run_loop(self, values: Indices, steps: int) -> None:
        problem, state, modes = self._problem, self._state, self._problem.operators.modes
        loop.advance(problem.system, state, self._tally, self._work, values, steps)
        for v in self._having(STALLED):  # mostly a step too long to iterate on, so form A
            small = state.matrices[v, 1 : modes + 1, :modes].T
            matrix = problem.operators.mass[1:, 1:] @ (np.eye(modes) + small)
            state.next[v, :modes] = by_active_set(matrix, state.galerkin[v, :modes], problem.box)
            loop.record(problem.system, state, self._tally, v)

    def _step_in_numpy(self, v: int, taken: int) -> None:
        problem, state, modes = self._problem, self._state, self._problem.operators.modes
        box, step, past = problem.box, self._numpy_steps[v], state.past[v, :, :modes]
        with np.errstate(over="ignore", invalid="ignore"):  # `record` reports the blow-up
            if problem.scheme == "euler":
                matrix, g = step.euler(past[0])
            else:
                matrix, g = step.bdf3(past, state.trend[v, :, :modes], taken)
            outside = np.isfinite(g @ g) and np.any((g < box.lower) | (g > box.upper))
        state.galerkin[v, :modes] = g
        state.next[v, :modes] = QP_SOLVERS[problem.qp](matrix, g, box) if outside else g
        loop.record(problem.system, state, self._tally, v)

    def _trajectory(self, v: int, timings: dict[str, float]) -> Trajectory:
        tally, schedule, modes = self._tally, self._problem.schedule, self._problem.operators.modes
        steps = schedule.steps - schedule.transient_steps
        mean = tally.sums[v, :modes] / steps
        change = (self._state.past[v, 0] - tally.first[v])[:modes] / steps
        products = np.ones((modes + 1, modes + 1))
        products[0, 1:], products[1:, 0] = mean, mean - change
        products[1:, 1:] = tally.products[v, :, :modes] / steps
        return Trajectory(
            samples=tally.samples[v],
            mean=mean,
            rate=change / schedule.dt,
            products=products,
            active_fraction=float(tally.active[v] / steps),
            galerkin_share=1 - tally.outside[v] / steps,
            timings=dict(timings),
        )

    def _divergence(self, v: int) -> DivergenceError:
        problem, step = self._problem, self._numpy_steps[v]
        remedies = [f"a smaller step, such as dt = {step.dt / 2:g}"]
        if not np.isfinite(problem.box.upper).all():
            remedies.insert(0, 'the "constrained" method')
        if any(term is not None for term in vars(step.terms).values()):
            remedies.append("another setting of the stabilisation")
        return DivergenceError(
            f"The ROM blew up at t = {self._state.steps[v] * step.dt:g}, with Re = {step.re:g} "
            f"and {problem.operators.modes} modes. Try {', or '.join(remedies)}."
        )


def _initial_state(problem: Problem, res: Sequence[float], terms: Sequence[Terms]) -> State:
    count, modes = len(res), problem.operators.modes
    width = padded(modes)
    state = State(
        viscosity=1 / np.array(res, float),
        maps=aligned_zeros(count, 3, modes, width),
        has_map=np.zeros((count, 3), np.bool_),
        status=np.full(count, RUNNING, np.int64),
        steps=np.zeros(count, np.int64),
        past=aligned_zeros(count, 3, width),
        trend=aligned_zeros(count, 3, width),
        galerkin=aligned_zeros(count, width),
        next=aligned_zeros(count, width),
        weights=aligned_zeros(count, modes + 2),
        matrices=aligned_zeros(count, *problem.system.viscous.shape),
        held=nothing_held(count, modes),
        coupling=aligned_zeros(count, 2, width),
    )
    state.past[:, :, :modes] = problem.start
    for v, own in enumerate(terms):
        roles = {CONVECTING: own.convecting, FORCING: own.forcing, FILTER: own.filter}
        for role, term in roles.items():
            if isinstance(term, np.ndarray):
                state.has_map[v, role] = True
                state.maps[v, role, :, :modes] = (
                    problem.gain @ term if role == FORCING else term
                ).T
    return state


def _empty_tally(problem: Problem, count: int) -> RunningSums:
    modes = problem.operators.modes
    return RunningSums(
        samples=np.zeros((count, problem.schedule.samples, modes)),
        first=aligned_zeros(count, padded(modes)),
        sums=aligned_zeros(count, padded(modes)),
        products=aligned_zeros(count, modes, padded(modes)),
        outside=np.zeros((count, modes), np.int64),
        active=np.zeros(count, np.int64),
    )
