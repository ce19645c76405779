"""The amplitude of a signal at each frequency."""

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq

from cavity_rom.core.arrays import Array

_PADDING = 4  # puts points between the natural frequencies, so that a peak has its true height
_KAISER = 12  # its side lobes are below 1e-4 of a peak, so they do not pass for harmonics


def amplitude_spectrum(times: Array, values: Array) -> tuple[Array, Array]:
    """Return frequencies, and the amplitude at each of a signal less its mean.

    Under the Kaiser window that is used, a sine wave's peak has its amplitude as its height. Uneven
    times are first made even by linear interpolation. It takes at least four values.
    """
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    signal = np.interp(even, times, values)
    window = np.kaiser(len(signal), _KAISER)
    size = next_fast_len(_PADDING * len(signal), real=True)
    transform = rfft(window * (signal - np.average(signal, weights=window)), size)
    return rfftfreq(size, step), 2 * np.abs(transform) / window.sum()
