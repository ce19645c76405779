"""Signs that a prediction should not be trusted, each as a sentence with its remedy."""

import math
from dataclasses import astuple

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.problem.parameters import Parameters

_STEADY = 1e-6  # of the kinetic energy: less TKE is a fluctuation of under 0.1%
_TKE_FACTOR = 2.0
_NEARLY_ALWAYS = 0.95  # of the steps. The box corrects up to 0.8 of a sound turbulent ROM's
_SAME = 1e-4  # relative: parameters this near make the same flow


def find_doubts(
    model: ReducedModel,
    parameters: Parameters,
    settings: Settings,
    tke: float,
    active_fraction: float,
) -> tuple[str, ...]:
    """Return the doubts about a prediction that has this mean `tke` and `active_fraction`."""
    has_own_inputs = settings.has_inputs(tuple(model.inputs.values()))
    is_own_flow = has_own_inputs and _same_parameters(parameters, model.case.parameters)
    is_steady = _snapshots_are_steady(model)
    doubts = []
    if model.fit is not None:
        doubts += _about_the_fit(model, is_own_flow)
    elif is_steady and not is_own_flow:
        doubts.append(
            f"The model was built from a steady flow at Re = {model.case.parameters.re:g}, whose "
            "snapshots cannot predict another flow, so neither this answer nor its error estimate "
            "holds. Build it from the start-up too (t_transient=0), or from runs at several values."
        )
    if is_own_flow and _covers_the_same_flow(model, settings):
        doubts += _about_the_tke(model, settings, tke)
    if active_fraction >= _NEARLY_ALWAYS and not is_steady:
        doubts.append(
            f"The box corrects {active_fraction:.0%} of the steps at Re = {parameters.re:g}, so "
            "the flow may lie beyond what the snapshots hold. Try more modes, a larger epsilon, "
            "the method 'galerkin' for a laminar flow, or a run nearer to this flow."
        )
    return tuple(doubts)


def _about_the_fit(model: ReducedModel, is_own_flow: bool) -> list[str]:
    assert model.fit is not None
    doubts = []
    if model.fit.extrapolated:
        doubts.append(
            f"The model lies outside its anchors, {min(model.fit.anchors):g} to "
            f"{max(model.fit.anchors):g}, so it extrapolates. Add a run beyond it to the study."
        )
    if not is_own_flow:
        doubts.append(
            f"The model was fitted for Re = {model.case.parameters.re:g}, and does not hold for "
            "another flow. Make one for that with study.model_at."
        )
    return doubts


def _about_the_tke(model: ReducedModel, settings: Settings, tke: float) -> list[str]:
    reference = float(model.anchor.tke.mean())
    tke += model.tke_outside
    negligible = _STEADY * float(model.anchor.energy.mean())
    if tke + negligible < reference / _TKE_FACTOR:
        remedy = "Try more modes, or less stabilisation, such as a larger epsilon."
        if settings.scheme == "euler":
            remedy = "Euler damps oscillations: try the scheme 'rk4' or 'bdf3', or more modes."
        return [
            f"At its own anchor the ROM has lost the flow's fluctuations: it has "
            f"{tke / reference:.2g} of the DNS's TKE. {remedy}"
        ]
    if tke - negligible > reference * _TKE_FACTOR:
        remedy = "Try more modes, or a stabilisation."
        if settings.method == "galerkin":
            remedy = "Try the method 'constrained', or more modes."
        return [
            f"At its own anchor the ROM inflates the flow's fluctuations: its TKE is {tke:.2g}, "
            f"and the DNS's is {reference:.2g}. {remedy}"
        ]
    return []


def _same_parameters(one: Parameters, other: Parameters) -> bool:
    pairs = zip(astuple(one), astuple(other), strict=True)
    return all(math.isclose(a or 0.0, b or 0.0, rel_tol=_SAME) for a, b in pairs)


def _snapshots_are_steady(model: ReducedModel) -> bool:
    """Return whether neither the velocity nor the temperature varies over the snapshots."""
    states = model.snapshot_states
    fluctuations = states - states.mean(axis=0)
    if model.energy(fluctuations).mean() > _STEADY * model.energy(states).mean():
        return False
    if model.temperature_basis is None:
        return True
    # The unit of temperature is the flow's own difference, and its modes' extremes bound theirs.
    extremes = np.abs(model.temperature_basis[1:]).max(axis=1)
    return bool(np.mean((fluctuations[:, len(model.basis) :] * extremes) ** 2) < _STEADY)


def _covers_the_same_flow(model: ReducedModel, settings: Settings) -> bool:
    """Return whether the DNS's TKE is what the prediction's should be.

    It is if both start alike and cover the same times. Where the DNS's statistics hold still, any
    window will do that starts no earlier and is at least half as long.
    """
    theirs = model.anchor.times
    schedule = settings.schedule
    first = max(
        (schedule.transient_steps + schedule.steps_per_sample) * schedule.dt, settings.start_time
    )
    last = schedule.steps * schedule.dt
    slack = 1.01 * max(model.case.sample_every, schedule.steps_per_sample * schedule.dt)
    own_start = settings.start_time == model.start_time and np.allclose(
        settings.start, model.start_coefficients
    )
    if own_start and np.allclose([first, last], theirs[[0, -1]], rtol=0, atol=slack):
        return True
    is_long = first > theirs[0] - slack and last - first >= (theirs[-1] - theirs[0]) / 2
    return is_long and _is_stationary(model, model.snapshot_states[: len(theirs)])


def _is_stationary(model: ReducedModel, states: Array) -> bool:
    """Return whether the two halves of the states have about the same mean and the same TKE."""
    if len(states) < 4:
        return False
    halves = np.array_split(states, 2)
    early, late = (model.energy(half - half.mean(axis=0)).mean() for half in halves)
    drift = model.energy((halves[0].mean(axis=0) - halves[1].mean(axis=0))[None])[0]
    return bool(max(early, late, drift) <= 3 * min(early, late))
