"""The variance of a time mean, for a signal that may remember for much of its window.

Plain batch means treat consecutive batches as independent. Here they may be correlated in two
ways: as fractional Gaussian noise, whose memory decays as a power of the lag, or as the averages
of a process whose memory decays exponentially. Each candidate correlation gives a variance, and
the answer is their geometric mean, weighted by how likely each makes the batches that were seen.
"""

from functools import cache

import numpy as np
from scipy.linalg import helmert, toeplitz
from scipy.special import softmax

from cavity_rom.core.arrays import Array

_HURST_EXPONENTS = np.linspace(0.4, 0.95, 12)  # 0.5 is no memory, and 1 never forgets
_MEMORY_TIMES = np.geomspace(0.002, 0.3, 12)  # as shares of the window


def variance_of_mean(batch_gramian: Array) -> float:
    """Return the expected squared distance from the window's mean to the long-time mean.

    `batch_gramian`, (B, B), holds the inner products of the means of B equal, consecutive batches.
    """
    batches = len(batch_gramian)
    contrasts = helmert(batches)  # they do not see the unknown long-time mean
    scatter = contrasts @ batch_gramian @ contrasts.T
    size = np.trace(scatter)
    if not size > 0:
        return 0.0
    correlations = _candidates(batches)
    expected = contrasts @ correlations @ contrasts.T
    whitened = np.linalg.solve(expected, scatter / size)
    traces = np.trace(whitened, axis1=1, axis2=2)
    # A field is worth as many independent signals as it has directions of like variance.
    signals = np.max(traces**2 / np.einsum("cij,cji->c", whitened, whitened))
    misfit = np.linalg.slogdet(expected)[1] + (batches - 1) * np.log(traces)
    variances = traces / (batches - 1) * correlations.mean(axis=(1, 2))
    return float(size * np.exp(softmax(-signals * misfit / 2) @ np.log(variances)))


def variance_without_memory(batch_gramian: Array) -> float:
    """Return that variance by plain batch means, from batches less their overall mean."""
    batches = len(batch_gramian)
    return max(float(np.trace(batch_gramian)), 0.0) / max(batches * (batches - 1), 1)


@cache
def _candidates(batches: int) -> Array:
    """Return the covariances of the batch means up to a factor, (candidate, B, B).

    Each follows from V(k), the variance of a sum of k batches, as half its second difference.
    """
    k = np.abs(np.arange(-1, batches + 1))
    power_laws = [k ** (2 * hurst) for hurst in _HURST_EXPONENTS]
    exponentials = [k / time + np.expm1(-k / time) for time in batches * _MEMORY_TIMES]
    return np.array([toeplitz(np.diff(sums, 2) / 2) for sums in power_laws + exponentials])
