"""How a ROM is integrated: the options of `predict`, checked and with their defaults."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.online.inputs import prescribed_at
from cavity_rom.online.operators import Box
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.problem.flow import Signal
from cavity_rom.problem.formulas import signal
from cavity_rom.problem.keys import matching_keys
from cavity_rom.problem.schedule import Schedule, make_schedule

SCHEMES = ("bdf3", "euler", "rk4")
_TIMES = ("t_end", "t_transient", "sample_every")
_OPTIONS = (
    *("method", "qp", "epsilon", "dt", *_TIMES, "scheme", "stabilization"),
    *("initial", "t_start", "amplitudes"),
)
_STEPS_PER_SAMPLE = 20  # of "euler" and "bdf3", if the snapshots came without their DNS's step


@dataclass(frozen=True)
class Settings:
    """Everything about a prediction but the flow's parameters.

    Attributes:
        method: "constrained" or "galerkin".
        qp: The box's solver.
        epsilon: The box's margin.
        schedule: The time grid. A prediction's has the step that was used.
        scheme: "euler", "bdf3" or "rk4".
        stabilization: A filter or a closure, or None.
        finds_step: Whether the model shortens the schedule's step as far as it needs.
        start_time: When the integration starts.
        start: The coefficients at that time.
        inputs: The amplitude of each boundary that has one.
    """

    method: str
    qp: str
    epsilon: float
    schedule: Schedule
    scheme: str
    stabilization: Any
    finds_step: bool
    start_time: float
    start: tuple[float, ...] = field(repr=False)
    inputs: tuple[Signal, ...]

    @classmethod
    def of(
        cls, model: ReducedModel, prescribed: Array | None = None, /, **options: Any
    ) -> "Settings":
        """Return the `options` of `Model.predict`, with the model's own for each that is None.

        `initial` holds coefficients here. If they come from a field, `prescribed` has those of
        the lifting functions in it.
        """
        for name in options.keys() - _OPTIONS:
            raise InputError(
                f"{name!r} is not an option of a prediction.{checks.suggestion(name, _OPTIONS)} "
                f"The options are {', '.join(_OPTIONS)}."
            )
        given = {name: value for name, value in options.items() if value is not None}
        is_papers = model.start is None and model.fit is None
        scheme = given.get("scheme", "euler" if is_papers else "rk4")
        scheme = checks.option("scheme", scheme, SCHEMES)
        start_time = _start_time(model, given)
        schedule, finds_step = _schedule(model, scheme, given)
        inputs = _inputs(model, given.get("amplitudes", {}))
        at_start = prescribed_at(inputs, np.array([start_time]))[0]
        methods = ("constrained", "galerkin")
        return cls(
            method=checks.option("method", given.get("method", "constrained"), methods),
            qp=checks.option("qp", given.get("qp", "active-set"), ("active-set", "osqp")),
            epsilon=checks.non_negative("epsilon", given.get("epsilon", model.epsilon)),
            schedule=schedule,
            scheme=scheme,
            stabilization=given.get("stabilization"),
            finds_step=finds_step,
            start_time=start_time,
            start=tuple(_start(model, given.get("initial"), prescribed, at_start).tolist()),
            inputs=inputs,
        )

    def box(self, model: ReducedModel) -> Box:
        """Return the bounds on the coefficients.

        Other amplitudes move the model's own start, and the box grows to hold it.
        """
        if self.method == "galerkin":
            return Box.unbounded(model.operators.modes)
        if self.inputs == tuple(model.inputs.values()):
            return model.box(self.epsilon)
        at_start = prescribed_at(self.inputs, np.array([self.start_time]))[0]
        return model.box(self.epsilon, _start(model, None, None, at_start))

    def has_inputs(self, others: Sequence[Signal]) -> bool:
        """Return whether its amplitudes are these `others`, to 0.01% at the sample times."""
        if self.inputs == tuple(others):
            return True
        times = self.schedule.sample_times
        times = times[times >= self.start_time]
        theirs = prescribed_at(others, times)
        difference = np.abs(prescribed_at(self.inputs, times) - theirs).max(axis=0)
        return bool(np.all(difference <= 1e-4 * np.abs(theirs).max(axis=0)))

    def for_anchor(self, model: ReducedModel) -> "Settings":
        """Return the same method, set to repeat the model's DNS: with its start and its inputs.

        A model that starts from rest keeps these times. Any other takes its DNS's.
        """
        own = Settings.of(model, scheme=self.scheme)
        keeps_times = model.start is None or _same_samples(self.schedule, own.schedule)
        times = self if keeps_times else own
        return replace(
            self,
            schedule=times.schedule,
            finds_step=times.finds_step,
            start_time=own.start_time,
            start=own.start,
            inputs=own.inputs,
        )


def _same_samples(one: Schedule, other: Schedule) -> bool:
    same_count = one.samples == other.samples
    return same_count and np.allclose(one.sample_times, other.sample_times, rtol=1e-9, atol=0)


def _schedule(model: ReducedModel, scheme: str, given: Mapping[str, Any]) -> tuple[Schedule, bool]:
    """Return the time grid, and whether the model is to find its step."""
    t_end, t_transient, sample_every = (given.get(n, getattr(model.case, n)) for n in _TIMES)
    dt = given.get("dt", "auto" if scheme == "rk4" else model.case.dt)
    if not isinstance(dt, str):
        return make_schedule(dt, t_end, t_transient, sample_every), False
    if dt.strip().lower() != "auto":
        raise InputError(f"dt must be a positive number or 'auto', not {checks.shown(dt)}.")
    dt = checks.positive("sample_every", sample_every)
    if scheme != "rk4":
        of_dns = model.anchor.dt if model.case.dt == "auto" else model.case.dt
        dt /= math.ceil(dt / (of_dns or model.case.sample_every / _STEPS_PER_SAMPLE) - 1e-9)
    return make_schedule(dt, t_end, t_transient, sample_every), scheme == "rk4"


def _start_time(model: ReducedModel, given: Mapping[str, Any]) -> float:
    own = 0.0 if "initial" in given else model.start_time
    time = checks.non_negative("t_start", given.get("t_start", own))
    t_end = checks.positive("t_end", given.get("t_end", model.case.t_end))
    if time > t_end * (1 - 1e-9):
        why = "" if "t_start" in given else ", the time of the model's first snapshot"
        raise InputError(
            f"The prediction starts at t = {time:g}{why}, and t_end = {t_end:g} is not later. "
            "Raise t_end, which counts from t = 0, or give an earlier t_start and t_transient."
        )
    return time


def _start(model: ReducedModel, initial: Any, prescribed: Array | None, wanted: Array) -> Array:
    """Return the first coefficients, for lifting functions with the coefficients `wanted`.

    If the state had other amplitudes, they jump, which leaves the velocity as near as can be.
    """
    operators = model.operators
    if initial is None:
        coefficients = model.start_coefficients
        prescribed = model.prescribed_at(np.array([model.start_time]))[0]
        if model.start is None:
            prescribed[1:] = 0
    else:
        coefficients = checks.array("initial", initial, (operators.modes,))
    if prescribed is None:
        return coefficients
    return coefficients - operators.lifting_projection @ (wanted - prescribed)


def _inputs(model: ReducedModel, amplitudes: Any) -> tuple[Signal, ...]:
    """Return the model's amplitudes, with those that were given in their place."""
    if not isinstance(amplitudes, Mapping):
        raise InputError(
            f"amplitudes must map boundaries to formulas in t, not {checks.shown(amplitudes)}. "
            'Write it like {"inlet": "1 + 0.1*sin(t)"}.'
        )
    inputs = dict(model.inputs)
    for key, formula in amplitudes.items():
        found = matching_keys(key, inputs)
        if len(found) != 1:
            known = ", ".join(map(repr, inputs)) or "none"
            raise InputError(
                f"amplitudes names {checks.shown(key)}, but the model's boundaries with an "
                f"amplitude are: {known}. Give a boundary one in the case, and run that."
            )
        inputs[found[0]] = signal(formula, f"the amplitude of {found[0]!r}")
    return tuple(inputs.values())
