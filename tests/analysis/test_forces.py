"""Force statistics of signals whose answers are known."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import cavity_rom as cr
from cavity_rom.analysis.forces import dominant_frequency, largest, time_average

FREQUENCY = 3.018


def wake(times, phase=0.0):
    """A lift with an offset and harmonics."""
    angle = 2 * np.pi * FREQUENCY * times + phase
    return np.sin(angle) + 0.15 * np.cos(2 * angle + 1) + 0.05 * np.sin(3 * angle) - 0.3


@pytest.mark.parametrize("periods", [2.2, 3, 4.6, 40])
@pytest.mark.parametrize("per_period", [9, 33, 700])
def test_the_frequency_needs_neither_many_periods_nor_fine_samples(periods, per_period):
    times = 7 + np.arange(int(periods * per_period)) / (per_period + 0.37) / FREQUENCY
    for phase in (0.0, 1.1, 2.5):
        assert dominant_frequency(times, wake(times, phase)) == pytest.approx(FREQUENCY, rel=1e-5)


def test_steps_that_shorten_change_neither_the_frequency_nor_the_mean():
    times = np.concatenate([np.arange(0, 0.5, 0.004), np.arange(0.5, 3 / FREQUENCY, 0.0005)])
    assert dominant_frequency(times, wake(times)) == pytest.approx(FREQUENCY, rel=1e-5)
    assert time_average(times, wake(times)) == pytest.approx(-0.3, abs=3e-3)
    assert abs(wake(times).mean() + 0.3) > 0.05


def test_a_growing_noisy_oscillation_keeps_its_frequency():
    times = np.linspace(0, 2, 2000)
    noise = 0.005 * np.random.default_rng(0).standard_normal(2000)
    values = (1 - 0.1 * np.exp(-times)) * wake(times) + noise
    assert dominant_frequency(times, values) == pytest.approx(FREQUENCY, rel=5e-4)


START_UP = -1e-4 * np.array(
    [4788, 5389, 5766, 5959, 6009, 5989, 5955, 5938, 5941, 5958, 5974, 5981, 5978, 5971]
)


@pytest.mark.parametrize(
    "lift",
    [
        lambda t: 0 * t,
        lambda t: 0.01 + 1e-9 * np.random.default_rng(0).standard_normal(len(t)),
        lambda t: 1 - np.exp(-t / 4),
        lambda t: np.exp(-t) * np.sin(20 * t),
        lambda t: np.sin(np.pi * t / 8),
        lambda t: CubicSpline(np.linspace(0, 8, len(START_UP)), START_UP)(t),
    ],
    ids=["zero", "round-off", "creeping", "dying away", "half a period", "start-up"],
)
def test_a_flow_that_does_not_shed_has_no_strouhal_number(lift):
    times = np.linspace(0.01, 8, 800)
    values = np.column_stack([np.ones(800), lift(times)])
    assert cr.Forces(times, values, cr.Case(100), 2, transient=0).strouhal is None


def test_a_peak_between_coarse_samples_is_found():
    times = (np.arange(24) + 0.5) / 12
    values = np.cos(2 * np.pi * (times - 1)) * np.where(abs(times - 1) < 0.5, 1, 0.5)
    assert values.max() < 0.97
    assert largest(times, values) == pytest.approx(1, abs=3e-4)


def test_a_spike_is_left_as_it_was_sampled():
    values = np.array([1.0, 50, 2, 1, 1, 1, 1])
    assert largest(np.arange(7.0), values) == 50
    assert largest(np.arange(6.0), values[1:]) == 50


@pytest.mark.parametrize(("dimension", "size"), [(2, 0.1), (3, 0.041)])
def test_coefficients_have_the_cases_scales_and_leave_out_the_transient(dimension, size):
    case = cr.Case(20, length=0.1, speed=0.2, area=0.041, t_end=3, t_transient=1)
    times = np.arange(1, 3001) * 1e-3
    values = np.zeros((3000, dimension))
    values[:, 0] = np.where(np.arange(3000) < 1000, 100, 0.25)
    values[:, 1] = 0.5 * np.sin(2 * np.pi * 3 * times)
    forces = cr.Forces(times, values, case, dimension)
    scale = 2 / (0.2**2 * size)
    assert forces.drag[0] == pytest.approx(100 * scale)
    assert [forces.mean_drag, forces.max_drag] == pytest.approx([0.25 * scale] * 2)
    assert forces.max_lift == pytest.approx(0.5 * scale)
    assert forces.rms_lift == pytest.approx(0.5 * scale / np.sqrt(2))
    assert forces.strouhal == pytest.approx(3 * 0.1 / 0.2)


def test_statistics_wait_for_the_end_of_the_transient():
    forces = cr.Forces(np.arange(3.0), np.ones((3, 2)), cr.Case(100), 2)
    assert repr(forces) == "<Forces times=3>"
    with pytest.raises(cr.InputError, match="t_transient = 500"):
        forces.mean_drag  # noqa: B018
