"""The prescribed coefficients: 1 for the steady lifting function, then each input's amplitude."""

from collections.abc import Sequence

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Signal


def prescribed_at(signals: Sequence[Signal], times: Array) -> Array:
    """Return the prescribed coefficients, (time, P)."""
    values = np.ones((len(times), 1 + len(signals)))
    for column, signal in enumerate(signals, 1):
        values[:, column] = signal(times)
    if signals and not np.isfinite(values).all():
        time = times[np.argmin(np.isfinite(values).all(axis=1))]
        raise InputError(f"An amplitude is not finite at t = {time:g}. Give one that is.")
    return values


def prescribed_rates(signals: Sequence[Signal], times: Array, step: float) -> Array:
    """Return their time derivatives, by differences over ±`step` that stay within the `times`."""
    before = np.maximum(times - step, min(times[0], times[-1] - step))
    after = np.minimum(times + step, times[-1])
    change = prescribed_at(signals, after) - prescribed_at(signals, before)
    return change / (after - before)[:, None]
