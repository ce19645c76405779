"""Statistics of a force's history, whose times may be coarse or uneven."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array

_STEADY = 1e-5  # of the force: a smaller oscillation is round-off, or the last of a transient
_FEWEST_TIMES = 8
_FEWEST_PERIODS = 1.5
_HARMONICS = 5
_MOST_FITTED = 2**14  # times; a longer history is thinned for the fit, as far as its period allows


@dataclass(frozen=True)
class ForceStatistics:
    """Of the drag and lift coefficients after the transient."""

    mean_drag: float
    max_drag: float
    max_lift: float
    rms_lift: float  # the root of the mean of the lift squared
    strouhal: float | None  # None for a steady flow


def force_statistics(times: Array, drag: Array, lift: Array, time_scale: float) -> ForceStatistics:
    """Return the statistics of two histories. `time_scale` is length / speed."""
    noise = _STEADY * float(np.hypot(drag, lift)[len(times) // 2 :].max())
    frequency = dominant_frequency(times, lift, noise)
    return ForceStatistics(
        mean_drag=time_average(times, drag),
        max_drag=largest(times, drag),
        max_lift=largest(times, lift),
        rms_lift=time_average(times, lift**2) ** 0.5,
        strouhal=None if frequency is None else frequency * time_scale,
    )


def later_than(times: Array, start: float) -> slice:
    """Return the places of the ascending times after `start`, whatever their round-off."""
    slack = 1e-6 * np.diff(times).min() if len(times) > 1 else 0.0
    return slice(int(np.searchsorted(times, start + slack, side="right")), None)


def time_average(times: Array, values: Array) -> float:
    """Return the mean in which each value stands for the step that ends at its time."""
    if len(times) < 2:
        return float(values[0])
    steps = np.diff(times)
    return float(np.average(values, weights=np.concatenate([steps[:1], steps])))


def largest(times: Array, values: Array) -> float:
    """Return the highest peak, which lies between the times: a quartic through five finds it.

    A peak at either end, or one too sharp for the sampling, is left as it was sampled.
    """
    top = int(values.argmax())
    if len(values) < 5 or top in (0, len(values) - 1):
        return float(values[top])
    if values[top] - values[[top - 1, top + 1]].mean() > 0.25 * np.ptp(values):
        return float(values[top])
    first = min(max(top - 2, 0), len(values) - 5)
    near = slice(first, first + 5)
    quartic = np.polynomial.Polynomial.fit(times[near], values[near], 4)
    between = np.linspace(times[top - 1], times[top + 1], 401)
    return float(max(values[top], quartic(between).max()))


def dominant_frequency(times: Array, values: Array, noise: float = 0.0) -> float | None:
    """Return the frequency of the strongest oscillation, or None if the values settle.

    The peak of the spectrum is a first guess. The result is the frequency whose harmonics fit the
    values best, which needs neither many periods nor a whole number of them. Values that swing by
    less than `noise`, that die away, or that show less than about two periods have none.
    """
    if len(times) < _FEWEST_TIMES or _settles(values, noise):
        return None
    duration = times[-1] - times[0]
    phase = (times - times[0]) / duration  # from 0 to 1, so a frequency counts the periods
    periods = _spectral_peak(phase, values)
    if periods < _FEWEST_PERIODS:
        return None
    every = max(1, min(len(times) // _MOST_FITTED, int(len(times) / (32 * periods))))
    phase = phase[::every]
    values = values[::every]
    periods = _best_fit(phase, values, periods, 0.5, harmonics=1)
    resolved = int(0.45 / (periods * np.diff(phase).max()))
    harmonics = min(max(resolved, 1), _HARMONICS)
    periods = _best_fit(phase, values, periods, 0.1, harmonics)
    return float(periods / duration) if periods >= _FEWEST_PERIODS else None


def _settles(values: Array, noise: float) -> bool:
    """Return whether the values end steady, swing less and less, or never swing at all."""
    second, third, last = (np.ptp(quarter) for quarter in np.array_split(values, 4)[1:])
    turns = np.count_nonzero(np.diff(np.diff(values) > 0))
    return bool(last <= noise or last < third / 2 < second / 4 or turns < 3)


def _spectral_peak(phase: Array, values: Array) -> float:
    """Return the number of periods at which the spectrum peaks, once the trend is removed."""
    even = np.linspace(0, 1, len(phase))
    resampled = np.interp(even, phase, values)
    window = np.hanning(len(even))
    trend = np.polynomial.Polynomial.fit(even, resampled, 1, w=np.sqrt(window))
    padded = 1 << (4 * len(even)).bit_length()
    spectrum = np.abs(np.fft.rfft((resampled - trend(even)) * window, padded))
    return float(spectrum.argmax() * (len(even) - 1) / padded)


def _best_fit(phase: Array, values: Array, guess: float, reach: float, harmonics: int) -> float:
    """Return the number of periods, within `reach` of `guess`, that leaves the least misfit."""
    from scipy.optimize import minimize_scalar  # slow to import

    weights = np.sin(np.pi * phase) * np.sqrt(np.gradient(phase))

    def misfit(change: float) -> float:
        angles = np.outer(phase, 2 * np.pi * (guess + change) * np.arange(1, harmonics + 1))
        terms = np.column_stack([np.ones_like(phase), phase, np.cos(angles), np.sin(angles)])
        fit = np.linalg.lstsq(weights[:, None] * terms, weights * values, rcond=None)[0]
        return float(np.sum((weights * (terms @ fit - values)) ** 2))

    best = minimize_scalar(misfit, bounds=(-reach, reach), options={"xatol": 1e-7})
    return guess + float(best.x)
