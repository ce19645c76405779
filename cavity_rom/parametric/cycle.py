"""Periodic signals, as Fourier series in their phase."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from cavity_rom.core.arrays import Array

_MOST_HARMONICS = 8
_FEWEST_PERIODS = 1.5  # over less, a Fourier series fits any smooth signal
_LARGEST_MISFIT = 0.02  # of the variance
_PADDING = 8  # frequencies tried for each that the window resolves


@dataclass(frozen=True, eq=False)
class Cycle:
    """The signals Re Σ_h c_h exp(i h ω t), for h = 0 … H."""

    frequency: float  # ω, in radians for each unit of time
    harmonics: np.ndarray  # c, complex, (H + 1, signal); c_0 is the mean

    @classmethod
    def fit(cls, times: Array, values: Array, frequency: float) -> "Cycle":
        """Return the least-squares fit to `values`, (time, signal), with the resolved harmonics."""
        resolved = 0.95 * np.pi / (frequency * np.diff(times).max())
        count = max(1, int(min(_MOST_HARMONICS, resolved, (len(times) - 1) / 4)))
        phases = np.outer(times, frequency * np.arange(count + 1))
        waves = np.hstack([np.cos(phases), -np.sin(phases[:, 1:])])
        solution = np.linalg.lstsq(waves, values, rcond=None)[0]
        harmonics = np.zeros((_MOST_HARMONICS + 1, values.shape[1]), complex)
        harmonics[: count + 1] = solution[: count + 1]
        harmonics[1 : count + 1] += 1j * solution[count + 1 :]
        return cls(frequency, harmonics)

    @property
    def mean(self) -> Array:
        """The signals' means over a period."""
        return self.harmonics[0].real

    def period_times(self, count: int = 64) -> Array:
        """Return `count` evenly spaced times that cover one period."""
        return np.linspace(0, 2 * np.pi / self.frequency, count, endpoint=False)

    def at(self, times: Array) -> Array:
        """Return the signals, (time, signal)."""
        return (np.exp(1j * np.outer(times, self._frequencies)) @ self.harmonics).real

    def rates(self, times: Array) -> Array:
        """Return the signals' time derivatives, (time, signal)."""
        derivative = 1j * self._frequencies[:, None] * self.harmonics
        return Cycle(self.frequency, derivative).at(times)

    def advanced(self, phase: float) -> "Cycle":
        """Return the cycle that is ahead of this one by `phase` radians."""
        turns = np.exp(1j * phase * np.arange(len(self.harmonics)))
        return Cycle(self.frequency, turns[:, None] * self.harmonics)

    def lag_behind(self, other: "Cycle", most: float = np.pi) -> float:
        """Return the phase, within ±`most`, by which to advance this cycle to match `other`."""
        phases = np.linspace(-most, most, 3600, endpoint=False)
        overlaps = np.sum(self.harmonics * other.harmonics.conj(), axis=1, keepdims=True)
        return float(phases[Cycle(1.0, overlaps).at(phases).argmax()])

    def about(self, centre: Array) -> "Cycle":
        """Return the signals less `centre`."""
        return Cycle(self.frequency, np.vstack([self.harmonics[0] - centre, self.harmonics[1:]]))

    @property
    def _frequencies(self) -> Array:
        return self.frequency * np.arange(len(self.harmonics), dtype=float)


def find_frequency(times: Array, values: Array) -> float | None:
    """Return ω if the evenly sampled `values`, (time, signal), are periodic, and else None."""
    fluctuations = values - values.mean(axis=0)
    span = times[-1] - times[0]

    def misfit(frequency: float) -> float:
        fitted = Cycle.fit(times - times[0], fluctuations, frequency).at(times - times[0])
        return float(np.sum((fitted - fluctuations) ** 2) / np.sum(fluctuations**2))

    strongest = _strongest_frequency(times, fluctuations)
    for harmonic in (1, 2):  # the fundamental need not be the strongest
        guess = strongest / harmonic
        if guess * span < 2 * np.pi * _FEWEST_PERIODS:
            break
        reach = np.pi / (2 * span * harmonic)
        best = minimize_scalar(
            misfit, bounds=(guess - reach, guess + reach), options={"xatol": 1e-8 * guess}
        )
        if best.fun < _LARGEST_MISFIT:
            return float(best.x)
    return None


def _strongest_frequency(times: Array, fluctuations: Array) -> float:
    size = _PADDING * len(times)
    power = np.sum(np.abs(np.fft.rfft(fluctuations, size, axis=0)) ** 2, axis=1)
    return float(2 * np.pi * np.fft.rfftfreq(size, np.diff(times).mean())[power.argmax()])
