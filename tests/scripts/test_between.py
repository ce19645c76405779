"""The measures that the study's script judges by."""

import numpy as np
import pytest

from scripts.between.cavity import octave_powers


def test_each_wave_counts_in_its_own_octave_and_probe():
    times = 0.5 * np.arange(1000)
    velocity = np.full((1000, 2, 2), 7.0)
    velocity[:, 0, 0] += 2 * np.sin(2 * np.pi * 0.7 * times)
    velocity[:, 1, 1] += np.cos(2 * np.pi * 0.02 * times)
    expected = np.zeros((6, 2))
    expected[5, 0] = 2
    expected[0, 1] = 0.5
    assert octave_powers(velocity, 0.5) == pytest.approx(expected, abs=1e-12)
