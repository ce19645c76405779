"""Linear closures, which bring a ROM to the statistics or the cycle of a `Blend`.

The ROM has no inputs, its lifting function is the mean flow, and its modes are orthonormal in L².
"""

from dataclasses import dataclass, replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.online.ensemble_stepper import EnsembleStepper
from cavity_rom.online.operators import LinearTerm
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.step_size import stable_step
from cavity_rom.parametric.blend import Blend

_MEMBERS = 16
_STRETCH = 10.0  # between two updates, in units of the time in which the state changes by itself
_GAINS = (0.002,) * 200 + (0.001,) * 200  # of each update, in the inverse of that unit
_AVERAGED = 100  # the last updates, whose mean is the closure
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
    model = replace(model, operators=model.operators.with_closure(_linear_fit(states, excess)))
    note = "A linear term is fitted to the interpolated cycle: its shape, size and frequency."
    if blend.outputs is not None:
        missing = _missing_outputs(model, states, rates, blend.outputs.at(times))
        model = _with_output_closure(model, _linear_fit(states, missing))
        note += " Another is fitted to the interpolated cycle of the forces and Nusselt numbers."
    return Closed(model, 0.0, note)


def _fit_moments(model: ReducedModel, variances: Array, progress: Progress) -> tuple[Array, Array]:
    """Return the closure, (n, R), and the variances that the ROM reached with it.

    An ensemble advances in short stretches. After each, the force moves against the ensemble's
    mean, and the damping with its excess of variance.
    """
    operators = model.operators
    parameters = model.case.parameters
    snapshots = model.coefficients
    pace = np.linalg.norm(operators.rates(model.snapshot_states, parameters))
    pace /= np.linalg.norm(snapshots)
    dt = stable_step(operators, parameters, snapshots)
    steps = int(np.ceil(_STRETCH / (pace * dt)))
    ensemble = EnsembleStepper(operators, parameters, dt, model.box(model.epsilon))
    members = snapshots[np.linspace(0, len(snapshots) - 1, _MEMBERS).astype(int)]
    load = np.zeros(operators.modes)
    damping = np.zeros(operators.modes)
    record = []
    for done, gain in enumerate(_GAINS, start=1):
        check_stop()
        matrix = np.column_stack([load, np.diag(damping)])
        members, means, squares = ensemble.advance(members, steps, matrix)
        record.append([load, damping, squares.mean(axis=0)])
        load = load + gain * pace * means.mean(axis=0)
        damping = damping + gain * pace * (squares.mean(axis=0) / variances - 1)
        progress("Fitting the closure", done, len(_GAINS))
    load, damping, reached = np.mean(record[-_AVERAGED:], axis=0)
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
