"""Integrate a model with a prediction's settings, at the step that each trajectory needs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.parallel import blas_threads, free_threads
from cavity_rom.core.progress import Progress
from cavity_rom.online.inputs import prescribed_at
from cavity_rom.online.integrate import advance, require_independent
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.online.solution import Solution
from cavity_rom.online.stabilization import Terms, checked_terms
from cavity_rom.online.step_size import ANGLE, ANGLE_FOR_PEAKS, signal_scales, stable_step
from cavity_rom.online.system import Member, ReducedSystem
from cavity_rom.problem.parameters import Parameters
from cavity_rom.problem.schedule import Schedule

Outcome = Solution | DivergenceError

_MOST_STEPS = 10**8  # that the model may choose for itself
_MOST_KEPT = 4_000_000  # coefficients in a trajectory's history of forces
_SECOND_TRY = 4  # divides a step that the model chose, if the ROM blows up with it


def solve(
    model: ReducedModel,
    settings: Settings,
    jobs: Sequence[tuple[Parameters, Array]],
    progress: Progress,
) -> list[Outcome]:
    """Return the solution for each pair of parameters and start, or the error if it blew up.

    The step depends on the parameters and on `settings.start`, so an ensemble shares one.
    """
    operators = model.operators
    with blas_threads(1):  # round-off grows in a chaotic flow, so it must not vary with the cores
        require_independent(operators)
        members = [
            Member(own, start, checked_terms(settings.stabilization, operators, own.re))
            for own, start in jobs
        ]
        schedules = _schedules(model, settings, members)
        outcomes = _solve_in_groups(model, settings, members, dict(enumerate(schedules)), progress)
        shorter = {
            k: _divided(schedules[k], _SECOND_TRY)
            for k, outcome in outcomes.items()
            if settings.finds_step and isinstance(outcome, DivergenceError)
        }
        outcomes |= _solve_in_groups(model, settings, members, shorter, progress)
    return [outcomes[k] for k in range(len(members))]


def plain_step(model: ReducedModel, settings: Settings) -> float:
    """Return the step that these settings give at the anchor, without a stabilisation."""
    member = Member(model.case.parameters, np.array(settings.start), Terms())
    return _schedules(model, settings, [member])[0].dt


def _solve_in_groups(
    model: ReducedModel,
    settings: Settings,
    members: Sequence[Member],
    schedules: dict[int, Schedule],
    progress: Progress,
) -> dict[int, Outcome]:
    """Integrate the members that have a schedule, by number. Those with the same go together."""
    outcomes: dict[int, Outcome] = {}
    for schedule in dict.fromkeys(schedules.values()):
        numbers = [k for k, own in schedules.items() if own == schedule]
        system = ReducedSystem(
            model.operators,
            schedule,
            settings.box(model),
            settings.scheme,
            settings.qp,
            settings.inputs,
            kept_per_sample=_kept_per_sample(model, schedule),
        )
        group = [members[k] for k in numbers]
        results = advance(system, group, settings.start_time, free_threads(), progress)
        used = replace(settings, schedule=schedule)
        for k, member, result in zip(numbers, group, results, strict=True):
            if isinstance(result, DivergenceError):
                outcomes[k] = result
            else:
                outcomes[k] = Solution(model, member.parameters, used, result)
    return outcomes


def _schedules(
    model: ReducedModel, settings: Settings, members: Sequence[Member]
) -> list[Schedule]:
    """Return each member's time grid."""
    if not settings.finds_step:
        return [settings.schedule] * len(members)
    finder = _StepFinder(model, settings)
    return [finder.schedule(member.parameters, member.terms) for member in members]


class _StepFinder:
    """Chooses the step of RK4 for any parameters, from the snapshots, the start and the inputs."""

    def __init__(self, model: ReducedModel, settings: Settings) -> None:
        self._operators = model.operators
        self._sampling = settings.schedule
        self._t_end = settings.schedule.steps * settings.schedule.dt
        self._angle = ANGLE_FOR_PEAKS if model.has_forces else ANGLE
        self._frequency, peaks = signal_scales(settings.inputs, settings.start_time, self._t_end)
        self._states = _scaled_up(model.snapshot_states, peaks)
        prescribed = prescribed_at(settings.inputs, np.array([settings.start_time]))[0]
        self._start = np.concatenate([prescribed, settings.start])
        self._known: dict[Parameters, Schedule] = {}

    def schedule(self, parameters: Parameters, terms: Terms) -> Schedule:
        """Return the time grid with the longest good step that divides the sampling interval."""
        if terms.forcing is None and parameters in self._known:
            return self._known[parameters]
        step = stable_step(
            self._operators,
            parameters,
            self._states,
            start=self._start,
            forcing=terms.forcing,
            angle=self._angle,
        )
        if self._frequency * step > self._angle:
            step = self._angle / self._frequency
        if self._t_end > _MOST_STEPS * step:
            raise InputError(
                f"At Re = {parameters.re:g}, the scheme 'rk4' needs steps of {step:.2g}, which is "
                f"over {_MOST_STEPS:,} of them. Use scheme='euler', whose viscous term is implicit."
            )
        self._known[parameters] = _divided(self._sampling, math.ceil(self._sampling.dt / step) or 1)
        return self._known[parameters]


def _scaled_up(states: Array, peaks: Array) -> Array:
    """Return the states, grown as far as inputs with these `peaks` exceed theirs."""
    theirs = np.abs(states[:, : len(peaks)]).max(axis=0)
    growth = np.max(peaks[theirs > 0] / theirs[theirs > 0])
    return np.hstack([states[:, :1], growth * states[:, 1:]])


def _divided(schedule: Schedule, parts: int) -> Schedule:
    """Return the same times, with each step cut into `parts`."""
    return Schedule(
        schedule.dt / parts,
        schedule.steps * parts,
        schedule.transient_steps * parts,
        schedule.steps_per_sample * parts,
    )


def _kept_per_sample(model: ReducedModel, schedule: Schedule) -> int:
    """Return how many states to keep in each sampling interval: for forces, all that fit."""
    if not model.has_forces:
        return 1
    steps = schedule.steps_per_sample
    most = min(steps, _MOST_KEPT // (schedule.samples * model.operators.modes))
    return next((count for count in range(most, 1, -1) if steps % count == 0), 1)
