"""From fields to a model's coefficients and back, one at a time or many."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cavity_rom.api.field import Field, require_same_grid
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.online.reduced_model import ReducedModel

_ZERO = 1e-10  # of the modes' largest value


def project(model: ReducedModel, velocity: Any, temperature: Any = None) -> Array:
    """Return the state nearest to a velocity, or a row for each of many.

    Without a `temperature`, a state ends with the velocity's modes.
    """
    first_mode = model.operators.prescribed
    values = _values(model, "field", velocity, model.basis[0].shape)
    rows = values.reshape(-1, *model.basis[0].shape) - model.basis[0]
    amplitudes = _amplitudes(model, rows)
    rows -= np.tensordot(amplitudes, model.basis[1:first_mode], 1)
    parts = [np.ones((len(rows), 1)), amplitudes, _nearest(model, model.basis[first_mode:], rows)]
    if temperature is not None:
        basis = model.temperature_basis
        if basis is None:
            raise InputError("The model has no temperature. Give the velocity alone.")
        scalars = _values(model, "temperature", temperature, basis[0].shape)
        if scalars.shape != values.shape[:-1]:
            raise InputError("Give one temperature for each velocity.")
        parts.append(_nearest(model, basis[1:], np.atleast_2d(scalars) - basis[0]))
    states = np.hstack(parts)
    return states[0] if values.ndim == 2 else states


def reconstruct(model: ReducedModel, coefficients: Any, times: Any) -> Field | list[Field]:
    """Return the velocity of a row of coefficients, or a list for many rows."""
    operators = model.operators
    shape = _shape(coefficients)
    has_temperature = shape[-1:] == (operators.modes,)
    length = operators.modes if has_temperature else operators.velocity_modes
    wanted = (None, length) if len(shape) == 2 else (length,)
    rows = np.atleast_2d(checks.array("coefficients", coefficients, wanted))
    if times is None:
        times = model.start_time
        if model.inputs:
            warn(
                f"The boundary values depend on the time, and are taken at t = {times:g}. "
                "Give times, or use prediction.snapshot."
            )
    times = checks.array("times", times, (len(rows),) if _shape(times) else ())
    states = np.hstack([model.prescribed_at(np.broadcast_to(times, len(rows))), rows])
    fields = [Field(model.grid, model.velocity(state)) for state in states]
    return fields if len(shape) == 2 else fields[0]


def starting_state(model: ReducedModel, initial: Any) -> tuple[Array | None, Any]:
    """Return the prescribed coefficients in `predict`'s `initial`, if it has any, and the others.

    A velocity without its temperature gets that of the model's own start.
    """
    fields = [initial] if isinstance(initial, Field) else initial
    if not isinstance(fields, list | tuple) or not any(isinstance(f, Field) for f in fields):
        return None, initial
    if len(fields) > 2:
        raise InputError(
            f"initial holds {len(fields)} fields. Give a velocity, or a velocity and a temperature."
        )
    state = project(model, *fields)
    prescribed, coefficients = np.split(state, [model.operators.prescribed])
    return prescribed, np.concatenate([coefficients, model.start_coefficients[len(coefficients) :]])


def _shape(value: Any) -> tuple[int, ...]:
    """Return an array's shape, or none for ragged rows, which `checks.array` then refuses."""
    try:
        return np.shape(value)
    except ValueError:
        return ()


def _values(model: ReducedModel, name: str, given: Any, shape: tuple[int, ...]) -> Array:
    """Return the values of one field of that `shape`, or those of many, stacked."""
    if isinstance(given, np.ndarray):
        return checks.array(name, given, shape if given.ndim == len(shape) else (None, *shape))
    if isinstance(given, Iterable) and not isinstance(given, Field | str):
        fields = [_field_values(model, name, each, shape) for each in given]
        return np.reshape(fields, (-1, *shape))
    return _field_values(model, name, given, shape)


def _field_values(model: ReducedModel, name: str, field: Any, shape: tuple[int, ...]) -> Array:
    instance(name, field, Field, "Take one from a run, such as run.snapshot(0).")
    require_same_grid(model.grid, field.grid)
    if field.values.shape != shape:
        kind = "velocity" if len(shape) == 2 else "temperature"
        raise InputError(
            f"{name} must be a {kind}, of the shape {shape}, not {field.values.shape}."
        )
    return field.values


def _amplitudes(model: ReducedModel, rows: Array) -> Array:
    """Return the inputs' amplitudes, (field, input), read off where every mode is zero."""
    first_mode = model.operators.prescribed
    if first_mode == 1:
        return np.empty((len(rows), 0))
    largest = np.abs(model.basis[first_mode:]).max(axis=0)
    fixed = largest <= _ZERO * largest.max()
    return np.linalg.lstsq(model.basis[1:first_mode, fixed].T, rows[:, fixed].T)[0].T


def _nearest(model: ReducedModel, modes: Array, rows: Array) -> Array:
    """Return the coefficients, (field, mode), of the orthonormal modes nearest to each row."""
    from cavity_rom.fem.fields import gram  # needs FEniCSx

    matrix = gram(model.grid, model.inner_product)
    weighted = np.array([(matrix @ mode).ravel() for mode in modes])
    return rows.reshape(len(rows), weighted.shape[1]) @ weighted.T
