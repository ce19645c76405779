"""Trajectories that advance together, in the compiled loop wherever it can take the step."""

from collections.abc import Sequence

import numpy as np

from cavity_rom.core.arrays import Array, Indices, aligned_zeros
from cavity_rom.core.errors import DivergenceError
from cavity_rom.online.kernels.active_set import nothing_held, workspace
from cavity_rom.online.kernels.lanes import padded
from cavity_rom.online.kernels.records import (
    CONVECTING,
    DIVERGED,
    FILTER,
    FORCING,
    RUNNING,
    STALLED,
    RunningSums,
    Trajectories,
    accept,
)
from cavity_rom.online.qp import QP_SOLVERS, by_active_set
from cavity_rom.online.runge_kutta import RungeKutta
from cavity_rom.online.semi_implicit import SemiImplicit
from cavity_rom.online.stabilization import mapped
from cavity_rom.online.system import Member, ReducedSystem, padded_rows
from cavity_rom.online.trajectory import Trajectory

STEPPERS: dict[str, type[SemiImplicit | RungeKutta]] = {
    "bdf3": SemiImplicit,
    "euler": SemiImplicit,
    "rk4": RungeKutta,
}
_BLOW_UP = 1e4  # times the size of the start, or of 1 if that is larger


class Batch:
    """The trajectories of some `members` of a system. `tensor` is their stepper's."""

    def __init__(self, system: ReducedSystem, members: Sequence[Member], tensor: Array) -> None:
        self._system = system
        self._members = members
        self.stepper = STEPPERS[system.scheme](system, members, tensor)
        self._state = _initial_state(system, members)
        self._sums = _empty_sums(system, members)
        self._work = workspace(system.operators.modes)
        solves_its_qp = system.qp == "active-set" or np.isinf(system.box.upper).all()
        self.compiled = solves_its_qp and not any(
            callable(term) for member in members for term in vars(member.terms).values()
        )
        if self.compiled:  # compilation belongs to the set-up
            self._run_compiled(self._having(RUNNING), system.first_step, system.first_step)

    @property
    def running(self) -> bool:
        """Whether any member has not blown up."""
        return len(self._having(RUNNING)) > 0

    def advance(self, until: int) -> None:
        """Bring every member to step `until`, or to its blow-up."""
        while len(running := self._having(RUNNING)):
            step = int(self._state.steps[running[0]])
            if step == until:
                return
            if self.compiled and step >= self._system.first_step + self.stepper.starting_steps:
                self._run_compiled(running, step, until)
            else:
                for v in running:
                    self._step_in_numpy(v, step)

    def results(self, timings: dict[str, float]) -> list[Trajectory | DivergenceError]:
        """Return each member's trajectory, or the error if it blew up."""
        return [
            self._divergence(v) if status == DIVERGED else self._trajectory(v, timings)
            for v, status in enumerate(self._state.status)
        ]

    def _having(self, status: int) -> Indices:
        return np.flatnonzero(self._state.status == status)

    def _run_compiled(self, running: Indices, step: int, until: int) -> None:
        system = self._system
        stepper = self.stepper
        prescribed = stepper.prescribed(step, until)
        stepper.advance(
            system.shared, stepper.arrays, self._state, self._sums, self._work, running, prescribed
        )
        for v in self._having(STALLED):  # mostly a step too long to iterate on
            g = self._state.galerkin[v, : system.operators.modes]
            self._accept(v, by_active_set(stepper.stalled_matrix(v), g, system.box))

    def _step_in_numpy(self, v: int, step: int) -> None:
        system = self._system
        modes = system.operators.modes
        with np.errstate(over="ignore", invalid="ignore"):  # `accept` reports the blow-up
            matrix, g = self.stepper.step(v, self._state.past[v, :, :modes], step)
            g = mapped(self._members[v].terms.filter, g)
            outside = np.isfinite(g @ g) and np.any((g < system.box.lower) | (g > system.box.upper))
        self._state.galerkin[v, :modes] = g
        self._accept(v, QP_SOLVERS[system.qp](matrix, g, system.box) if outside else g)

    def _accept(self, v: int, coefficients: Array) -> None:
        self._state.next[v, : len(coefficients)] = coefficients
        before, after = self._system.prescribed(self._state.steps[v] + np.arange(2.0))
        accept(self._system.shared, self._state, self._sums, v, before, after)

    def _trajectory(self, v: int, timings: dict[str, float]) -> Trajectory:
        system = self._system
        schedule = system.schedule
        size = len(system.operators.mass)
        counted = schedule.steps - system.shared.transient_steps
        first = self._sums.first[v, :size]
        last = self._sums.last[v, :size]
        products = self._sums.products[v, :, :size].copy()
        if not system.shared.lagged:  # long steps need the trapezoidal rule
            products += (np.outer(first, first) - np.outer(last, last))[: len(products)] / 2
        # A start at the first sample stands for the interval that the sample closes.
        missed = system.shared.transient_steps - schedule.transient_steps
        missed = missed if missed <= schedule.steps_per_sample else 0
        kept = np.arange(system.kept_steps.start, system.kept_steps.stop, system.stride)
        samples, between = np.divmod(kept, schedule.steps_per_sample)
        return Trajectory(
            history_times=samples * (schedule.steps_per_sample * schedule.dt)
            + between * schedule.dt,
            history=np.hstack([system.prescribed(kept.astype(float)), self._sums.kept[v]]),
            sampled=slice((len(kept) - 1) % system.kept_per_sample, None, system.kept_per_sample),
            mean_state=(products[0] + missed * first) / (counted + missed),
            rate=(last - first)[1:] / counted / schedule.dt,
            products=products / counted,
            active_fraction=float(self._sums.active[v] / counted),
            galerkin_share=1 - self._sums.outside[v] / counted,
            steps=schedule.steps - system.first_step,
            timings=dict(timings),
        )

    def _divergence(self, v: int) -> DivergenceError:
        system = self._system
        member = self._members[v]
        dt = system.schedule.dt
        remedies = [f"a smaller step, such as dt = {dt / 2:g}"]
        if not np.isfinite(system.box.upper).all():
            remedies.insert(0, 'the "constrained" method')
        if any(term is not None for term in vars(member.terms).values()):
            remedies.append("another setting of the stabilisation")
        return DivergenceError(
            f"The ROM blew up at t = {self._state.steps[v] * dt:g}, with Re = "
            f"{member.parameters.re:g} and {system.operators.velocity_modes} modes. "
            f"Try {', or '.join(remedies)}."
        )


def _initial_state(system: ReducedSystem, members: Sequence[Member]) -> Trajectories:
    count = len(members)
    modes = system.operators.modes
    width = padded(modes)
    starts = np.array([member.start for member in members])
    boxed = np.clip(starts, system.box.lower, system.box.upper)
    names = [term.coefficient for term in system.operators.linear]
    state = Trajectories(
        factors=np.array([[each.parameters.coefficient(n) for n in names] for each in members]),
        maps=aligned_zeros(count, 3, modes, width),
        has_map=np.zeros((count, 3), np.bool_),
        limit=_BLOW_UP * np.linalg.norm([starts, boxed], axis=2).max(axis=0, initial=1.0),
        status=np.full(count, RUNNING, np.int64),
        steps=np.full(count, system.first_step, np.int64),
        past=padded_rows(np.repeat(starts[:, None], 3, axis=1)),
        galerkin=aligned_zeros(count, width),
        next=aligned_zeros(count, width),
        held=nothing_held(count, modes),
    )
    for v, member in enumerate(members):
        terms = member.terms
        roles = {CONVECTING: terms.convecting, FORCING: terms.forcing, FILTER: terms.filter}
        for role, term in roles.items():
            if isinstance(term, np.ndarray):
                state.has_map[v, role] = True
                state.maps[v, role, :, :modes] = (system.gain @ term if role == FORCING else term).T
    return state


def _empty_sums(system: ReducedSystem, members: Sequence[Member]) -> RunningSums:
    count = len(members)
    operators = system.operators
    size = padded(len(operators.mass))
    kept = np.zeros((count, len(system.kept_steps), operators.modes))
    kept[:, 0] = [member.start for member in members]  # a step replaces it, unless it is the start
    return RunningSums(
        kept=kept,
        first=aligned_zeros(count, size),
        last=aligned_zeros(count, size),
        products=aligned_zeros(count, operators.velocity_functions, size),
        outside=np.zeros((count, operators.modes), np.int64),
        active=np.zeros(count, np.int64),
    )
