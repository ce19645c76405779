"""Linear closures, which bring a ROM to the statistics or the cycle of a `Blend`.

The ROM has no inputs, its lifting function is the mean flow, and its modes are orthonormal in L².
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import root

from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.online.ensemble_stepper import EnsembleStepper
from cavity_rom.online.operators import LinearTerm
from cavity_rom.online.reduced_model import ReducedModel, Start
from cavity_rom.online.step_size import stable_step
from cavity_rom.parametric.blend import Blend

GALERKIN = "Nothing is fitted: this is a Galerkin ROM."

_MEMBERS = 16
_STRETCH = 10.0  # between two updates, in units of the time in which the state changes by itself
_UPDATES = 300  # the second half have half the gains, and their mean is the closure
_NEWTON = 0.05  # the share of a Newton step on the mean that an update takes
_FORCE_GAIN = 0.003  # on the mean; this and the next two are in the inverse of that unit
_OWN_GAIN = 0.002  # of a mode's own damping, on its variance
_SHARED_GAIN = 0.001  # of the damping that the modes share, on the sum of their variances
_LEAK = 0.025  # the share of each mode's own damping that an update forgets
_LARGEST_VARIANCE_MISFIT = 0.25
_LARGEST_MISFIT = 0.2  # of a cycle's rates
_RIDGE = 1e-3  # of the cycle's amplitude: a weaker mode cannot steer the others


@dataclass(frozen=True, eq=False)
class Closed:
    """A model with its closure."""

    model: ReducedModel
    tke_outside: float
    note: str  # what was fitted


def close_chaotic(model: ReducedModel, blend: Blend, progress: Progress) -> Closed:
    """Fit a constant force and a damping to each mode, for zero mean and the blend's variance."""
    matrix, variances = _fit_moments(model, blend.variances, progress)
    ratio = variances.sum() / blend.variances.sum()
    if abs(ratio - 1) > _LARGEST_VARIANCE_MISFIT:
        warn(
            f"The closure's fit has not settled: the ROM has {ratio:.2f} of the variance that it "
            "was fitted to. Try other modes, and take statistics from estimate."
        )
    model = replace(model, operators=model.operators.with_closure(matrix))
    note = (
        "A constant force and a damping of each mode are fitted to the interpolated mean and "
        "variances; the spectra and the swings of the TKE are not."
    )
    if blend.outputs is not None:
        # The ROM's mean of an output is its mean over the ± deviations of each mode in turn.
        deviations = np.diag(np.sqrt(len(variances) * variances))
        states = np.vstack([deviations, -deviations])
        missing = _missing_outputs(model, states, 0 * states, blend.outputs.mean).mean(axis=0)
        model = _with_output_closure(model, np.pad(missing[:, None], [(0, 0), (0, len(variances))]))
        note += " Forces and Nusselt numbers are shifted to their interpolated means."
    held = blend.variances[: model.operators.velocity_modes].sum() / 2
    return Closed(model, max(float(model.anchor.tke.mean() - held), 0.0), note)


def close_periodic(model: ReducedModel, blend: Blend) -> Closed:
    """Fit the linear term under which the blend's cycle solves the ROM, and one to its outputs."""
    assert blend.cycle is not None
    times = blend.cycle.period_times()
    states = blend.cycle.at(times)
    rates = blend.cycle.rates(times)
    excess = model.operators.rates(_with_lifting(states), model.case.parameters) - rates
    matrix = _linear_fit(states, excess)
    misfit = np.linalg.norm(excess - _with_lifting(states) @ matrix.T) / np.linalg.norm(rates)
    if misfit > _LARGEST_MISFIT:
        warn(
            f"The ROM cannot follow the interpolated cycle: its rates are {misfit:.0%} off. Use "
            "more modes, or anchors that are nearer together."
        )
    model = replace(model, operators=model.operators.with_closure(matrix))
    note = "A linear term is fitted to the interpolated cycle: its shape, size and frequency."
    if blend.outputs is not None:
        missing = _missing_outputs(model, states, rates, blend.outputs.at(times))
        model = _with_output_closure(model, _linear_fit(states, missing))
        note += " Another is fitted to the interpolated cycle of the forces and Nusselt numbers."
    return Closed(model, 0.0, note)


def settle(model: ReducedModel) -> Closed:
    """Start a steady flow's ROM at its own steady state, which it may be too slow to reach."""
    operators = model.operators
    parameters = model.case.parameters
    found = root(
        lambda state: operators.rates(_with_lifting(state[None]), parameters)[0],
        np.zeros(operators.modes),  # the interpolated state
        jac=lambda state: operators.jacobian(np.append(1.0, state), parameters),
    )
    reach = np.linalg.norm(model.coefficients, axis=1).max()  # beyond it lies some other root
    if not found.success or np.linalg.norm(found.x) > reach:
        return Closed(model, 0.0, GALERKIN)
    model = replace(model, start=Start(model.start_time, found.x))
    return Closed(model, 0.0, f"{GALERKIN} It starts at its steady state.")


def _fit_moments(model: ReducedModel, variances: Array, progress: Progress) -> tuple[Array, Array]:
    """Return the closure, (n, R), and the variances that the ROM reached with it.

    An ensemble advances in short stretches. After each, the force takes part of a Newton step
    against the ensemble's mean, and the dampings move with its excess of variance. A mode's own
    damping leaks: one that insisted on its variance would drive the flow into bursts.
    """
    operators = model.operators
    parameters = model.case.parameters
    snapshots = model.coefficients
    rates = operators.rates(model.snapshot_states, parameters)
    pace = np.linalg.norm(rates) / np.linalg.norm(snapshots)
    jacobian = operators.jacobian(np.eye(len(operators.mass))[0], parameters)
    # The mean flow's unstable directions would turn the step round, so it takes the skew part.
    rotation = (jacobian - jacobian.T) / 2
    dt = stable_step(operators, parameters, snapshots)
    steps = int(np.ceil(_STRETCH / (pace * dt)))
    ensemble = EnsembleStepper(operators, parameters, dt, model.box(model.epsilon))
    members = snapshots[np.linspace(0, len(snapshots) - 1, _MEMBERS).astype(int)]
    load = rates.mean(axis=0)
    own = np.zeros(operators.modes)
    shared = 0.0
    record = []
    for done in range(_UPDATES):
        check_stop()
        damping = own + shared
        matrix = np.column_stack([load, np.diag(damping)])
        members, means, squares = ensemble.advance(members, steps, matrix)
        mean = means.mean(axis=0)
        reached = squares.mean(axis=0)
        record.append([load, damping, reached])
        share = 1.0 if done < _UPDATES // 2 else 0.5
        load = load + share * (_FORCE_GAIN * pace * mean - _NEWTON * rotation @ mean)
        own = own + share * (_OWN_GAIN * pace * (reached / variances - 1) - _LEAK * own)
        shared += share * _SHARED_GAIN * pace * (reached.sum() / variances.sum() - 1)
        progress("Fitting the closure", done + 1, _UPDATES)
    load, damping, reached = np.mean(record[_UPDATES // 2 :], axis=0)
    return np.column_stack([load, np.diag(damping)]), reached


def _missing_outputs(model: ReducedModel, states: Array, rates: Array, recorded: Array) -> Array:
    """Return what the model's output rows lack of the `recorded` forces and Nusselt numbers."""
    outputs = model.outputs
    assert outputs is not None
    parameters = model.case.parameters
    scales = np.ones(len(outputs.mass))
    scales[len(scales) - len(outputs.heated) :] = parameters.diffusivity
    own = outputs.values(_with_lifting(states), _with_lifting(rates, 0.0), parameters)
    return scales * recorded - own


def _with_output_closure(model: ReducedModel, matrix: Array) -> ReducedModel:
    assert model.outputs is not None
    term = LinearTerm("constant", matrix, np.arange(matrix.shape[1]), closure=True)
    return replace(model, outputs=replace(model.outputs, linear=(*model.outputs.linear, term)))


def _linear_fit(coefficients: Array, values: Array) -> Array:
    """Return the matrix, (value, R), that best gives `values` from states of zero mean."""
    covariance = coefficients.T @ coefficients
    ridge = _RIDGE**2 * np.trace(covariance) * np.eye(len(covariance))
    slopes = np.linalg.solve(covariance + ridge, coefficients.T @ values).T
    return np.column_stack([values.mean(axis=0), slopes])


def _with_lifting(coefficients: Array, value: float = 1.0) -> Array:
    return np.column_stack([np.full(len(coefficients), value), coefficients])
