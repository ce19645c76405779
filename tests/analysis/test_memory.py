"""The variance of a mean, on Gaussian signals whose covariance, and so whose answer, is known."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

from cavity_rom.analysis.memory import variance_of_mean, variance_without_memory

LAGS = np.arange(200)
HURST = 0.7
CORRELATIONS = {
    "none": np.where(LAGS == 0, 1.0, 0.0),
    "a third of a batch": np.exp(-LAGS / 6),
    "a batch": np.exp(-LAGS / 20),
    "a power law": np.diff(np.abs(np.arange(-1, 201)) ** (2 * HURST), 2) / 2,
    "two times, as no candidate has": np.exp(-LAGS) + 0.15 * np.exp(-LAGS / 40),
}


def trials(memory, signals):
    """Return the exact variance of the mean, each trial's squared error, and its batch Gramian."""
    covariance = toeplitz(CORRELATIONS[memory])
    noise = np.random.default_rng(0).standard_normal((250, len(LAGS), signals))
    batches = (np.linalg.cholesky(covariance) @ noise).reshape(250, 10, -1, signals).mean(axis=2)
    means = batches.mean(axis=1)
    changes = batches - means[:, None]
    gramians = changes @ changes.transpose(0, 2, 1)
    return signals * covariance.mean(), np.sum(means**2, axis=1), gramians


@pytest.mark.parametrize("signals", [1, 8])
@pytest.mark.parametrize("memory", CORRELATIONS)
def test_two_standard_errors_cover_the_true_mean(memory, signals):
    exact, squared_errors, gramians = trials(memory, signals)
    variances = np.array([variance_of_mean(gramian) for gramian in gramians])
    assert np.mean(squared_errors < 4 * variances) > 0.85
    assert 0.75 < np.sqrt(np.median(variances) / exact) < 1.5


def test_plain_batch_means_are_right_only_without_memory():
    for memory, ratio in (("none", 1.0), ("a power law", 0.58)):
        exact, _, gramians = trials(memory, 8)
        variance = np.mean([variance_without_memory(gramian) for gramian in gramians])
        assert np.sqrt(variance / exact) == pytest.approx(ratio, abs=0.02)


@pytest.mark.parametrize("batches", [1, 2, 10])
def test_a_constant_has_no_noise(batches):
    assert variance_of_mean(np.zeros((batches, batches))) == 0
