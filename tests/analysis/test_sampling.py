import dataclasses

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import kendalltau

from cavity_rom.analysis.sampling import BATCHES, sampling_error


def correlated(rng, shape, memory):
    """Stationary AR(1) series of variance 1 along the first axis."""
    noise = rng.standard_normal(shape)
    noise[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=0)


def of_fields(fields, tke=None, energy=None):
    """For fields whose inner product is the Euclidean one."""
    mean = fields.mean(axis=0)
    batches = np.array_split(fields - mean, min(BATCHES, len(fields)))
    means = np.array([batch.mean(axis=0) for batch in batches])
    tke = np.sum((fields - mean) ** 2, axis=1) / 2 if tke is None else tke
    energy = np.sum(fields**2, axis=1) / 2 if energy is None else energy
    return sampling_error(means @ means.T, np.linalg.norm(mean), tke, energy=energy)


def of_series(tke, energy):
    return of_fields(np.ones((len(tke), 1)), tke, energy)


def test_standard_errors_allow_for_a_memory_as_long_as_a_batch():
    rng, count, memory = np.random.default_rng(0), 500, 0.98
    lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    exact = np.sqrt(np.mean(memory**lags))
    results = [
        of_fields(50 + correlated(rng, (count, 3), memory), 20 + correlated(rng, count, memory))
        for _ in range(200)
    ]
    medians = np.median([[one.mean_error, one.tke_error] for one in results], axis=0)
    assert medians == pytest.approx([exact / 50, exact / 20], rel=0.25)  # batch means give 0.55


def test_drifts_of_straight_lines():
    ramp = np.linspace(-1, 1, 100)
    rise = ramp[50:].mean() - ramp[:50].mean()
    result = of_fields(np.outer(4 + ramp, [3, 4]), 2 - ramp, 10 + ramp)
    assert result.mean_drift == pytest.approx(rise / 4)
    assert result.tke_drift == pytest.approx(-rise / 2)
    assert result.energy_drift == pytest.approx(rise / 10)


def test_the_middle_of_an_odd_window_is_in_neither_half():
    series = np.array([1.0, 1, 9, 2, 2])
    result = of_fields(series[:, None], series, series)
    assert [result.mean_drift, result.tke_drift] == pytest.approx([1 / 3, 1 / 3])


def test_a_rise_like_that_of_the_papers_window_is_drift():
    noise = correlated(np.random.default_rng(1), (500, 2), 0.8).T
    energy = np.linspace(0.052, 0.061, 500) + 3e-4 * noise[0]
    assert of_series(9e-4 + 2e-4 * noise[1], energy).drifting


def test_a_transient_that_levels_off_is_drift():
    assert of_series(np.ones(100), 1 - np.exp(-np.arange(100) / 8)).drifting


def test_growing_fluctuations_at_a_constant_energy_are_drift():
    assert of_series(np.linspace(1e-3, 2e-3, 100), np.full(100, 0.06)).drifting


@pytest.mark.parametrize(("memory", "most"), [(0.8, 0.01), (0.98, 0.04)])
def test_stationary_series_seldom_drift(memory, most):
    series = 10 + correlated(np.random.default_rng(2), (500, 2, 500), memory).T
    assert np.mean([of_series(*pair).drifting for pair in series]) < most


def test_the_trend_test_agrees_with_scipys():
    rng, verdicts = np.random.default_rng(3), set()
    for _ in range(100):
        energy = 20 + np.arange(10) + 1.5 * rng.standard_normal(10)
        expected = kendalltau(np.arange(10), energy, method="exact").pvalue < 1e-3
        assert of_series(np.ones(10), energy).drifting == expected
        verdicts.add(bool(expected))
    assert verdicts == {True, False}


@pytest.mark.parametrize("left", [0, 1e-6])
def test_a_converged_steady_flow_does_not_drift(left):
    result = of_fields(1 - left * np.exp(-np.arange(100) / 30)[:, None])
    assert not result.drifting
    assert np.isfinite(dataclasses.astuple(result)).all()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_too_few_samples_give_none(count):
    result = of_fields(np.arange(1.0, count + 1)[:, None])
    assert dataclasses.astuple(result) == (None, None, None, None, None, False)
