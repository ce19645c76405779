"""The velocity at the probes, and how long it remembers."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array

_STEADY = 1e-12  # of the lid's speed: smaller fluctuations are round-off


@dataclass(frozen=True, eq=False)
class ProbeHistory:
    """The velocity at fixed points."""

    points: Array  # (point, axis)
    times: Array
    velocity: Array  # (time, point, component)


@dataclass(frozen=True, eq=False)
class Autocorrelation:
    """Each probe's correlation with its own past. That of a constant signal is NaN."""

    points: Array  # (point, axis)
    lags: Array  # from 0, in units of time
    values: Array  # (lag, point, component)

    def at(self, lag: float) -> Array:
        """(point, component): the values at one lag, interpolated. NaN beyond the last lag."""
        lag = checks.non_negative("lag", lag)
        signals = self.values.reshape(len(self.lags), -1).T
        values = [np.interp(lag, self.lags, signal, right=np.nan) for signal in signals]
        return np.reshape(values, self.values.shape[1:])

    @property
    def decorrelation_time(self) -> Array:
        """(point, component): the first lag with a value below 1/e, or NaN if there is none."""
        below = self.values < np.exp(-1)
        return np.where(below.any(axis=0), self.lags[below.argmax(axis=0)], np.nan)


def autocorrelation(history: ProbeHistory, *, longest: float) -> Autocorrelation:
    """The autocorrelation of evenly spaced values, up to the lag `longest` or half their span.

    Each lag's sum is divided by its own number of terms, as in the paper.
    """
    count = len(history.times)
    lags = (history.times - history.times[0])[: count // 2 + 1]
    lags = lags[lags <= checks.positive("longest", longest) * (1 + 1e-9)]
    fluctuations = history.velocity - history.velocity.mean(axis=0)
    size = next_fast_len(count + len(lags), real=True)  # the padding keeps the ends apart
    sums = irfft(np.abs(rfft(fluctuations, size, axis=0)) ** 2, size, axis=0)[: len(lags)]
    covariance = sums / (count - np.arange(len(lags)))[:, None, None]
    variance = np.where(covariance[0] > _STEADY**2, covariance[0], np.nan)
    return Autocorrelation(history.points, lags, covariance / variance)
