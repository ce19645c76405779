"""Cycles and regimes, on signals that are known in closed form."""

import numpy as np
import pytest
from scipy.signal import lfilter

from cavity_rom.parametric.cycle import Cycle, find_frequency
from cavity_rom.parametric.regime import unsteady_regime

TIMES = np.linspace(500, 520, 201)


def wave(times, frequency=2.3, second=0.3):
    phase = frequency * times
    return np.column_stack([1 + np.cos(phase), np.sin(phase), second * np.cos(2 * phase + 1)])


@pytest.mark.parametrize("second", [0.3, 3])
@pytest.mark.parametrize("frequency", [0.7, 2.3, 12])
def test_the_fundamental_is_found_even_if_a_harmonic_is_stronger(frequency, second):
    found = find_frequency(TIMES, wave(TIMES, frequency, second))
    assert found == pytest.approx(frequency, rel=1e-6)


def test_a_cycle_gives_values_rates_and_lags_beyond_its_samples():
    cycle = Cycle.fit(TIMES, wave(TIMES), 2.3)
    later = np.array([0.0, 777.7])
    np.testing.assert_allclose(cycle.at(later), wave(later), atol=1e-9)
    differences = (wave(later + 1e-4) - wave(later - 1e-4)) / 2e-4
    np.testing.assert_allclose(cycle.rates(later), differences, atol=1e-6)
    ahead = Cycle.fit(TIMES, wave(TIMES + 1), 2.3)
    assert cycle.lag_behind(ahead) == pytest.approx(2.3, abs=1e-3)
    np.testing.assert_allclose(cycle.advanced(2.3).at(later), wave(later + 1), atol=1e-9)


NOISE = np.random.default_rng(0).standard_normal((len(TIMES), 3))
ELAPSED = (TIMES - TIMES[0])[:, None]


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (wave(TIMES), "periodic"),
        (wave(TIMES) + wave(TIMES, 2.3 * 2**0.5), "chaotic"),
        (lfilter([1], [1, -0.8], NOISE, axis=0), "chaotic"),
        (np.exp(-ELAPSED / [1, 3, 9]), "transient"),
        (wave(TIMES)[:, 1:] / (1 + np.exp(12 - ELAPSED)), "transient"),
        (wave(TIMES, 0.2), "transient"),
    ],
)
def test_each_regime_is_told_from_the_others(values, kind):
    assert unsteady_regime(TIMES, values).kind == kind
