"""RK4 against its plain twin, and the step that it finds."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from cavity_rom.core.errors import DivergenceError
from cavity_rom.online.ensemble_stepper import EnsembleStepper
from cavity_rom.online.integrate import integrate
from cavity_rom.online.operators import Operators
from cavity_rom.online.step_size import signal_scales, stable_step
from cavity_rom.problem.parameters import Parameters
from tests.online.twin import bvls, cube, every_step, lifted, made_up, path, rk4_step

RE = 1000.0


@pytest.mark.parametrize(("modes", "tolerance"), [(1, 1e-12), (17, 1e-12), (40, 1e-12), (60, 1e-6)])
@pytest.mark.parametrize("half_width", [None, 0.05, 1.0])
def test_each_step_is_the_twins(modes, tolerance, half_width):
    """At 60 modes the products are in single precision."""
    operators = made_up(modes)
    box = half_width and cube(modes, half_width)
    states = path(operators, RE, every_step(8, 0.05), box=box, scheme="rk4")
    for old, new in pairwise(states):
        g = rk4_step(operators, RE, 0.05, old)
        expected = g if box is None else bvls(operators.mode_mass, g, box)
        np.testing.assert_allclose(new, expected, rtol=0, atol=tolerance * (100 if box else 1))


def test_single_precision_stays_near_the_twin_and_has_the_same_bits_in_a_batch():
    operators = made_up(60)
    states = path(operators, RE, every_step(40, 0.05), scheme="rk4")
    a = states[0]
    for _ in range(40):
        a = rk4_step(operators, RE, 0.05, a)
    assert np.linalg.norm(states[-1] - a) < 1e-5 * np.linalg.norm(a)
    together = integrate(
        operators, [5e2, RE, 2e3], every_step(40, 0.05), start=states[0], scheme="rk4"
    )
    np.testing.assert_array_equal(together[1].samples, states[1:])


def test_the_means_follow_the_trapezoidal_rule():
    operators = made_up(5)
    states = path(operators, RE, every_step(30, 0.02), scheme="rk4")
    (result,) = integrate(operators, [RE], every_step(30, 0.02, 10), start=states[0], scheme="rk4")
    pairs = np.array([np.outer(lifted(a), lifted(a)) for a in states[10:]])
    expected = (pairs[1:] + pairs[:-1]).mean(axis=0) / 2
    np.testing.assert_allclose(result.products, expected, rtol=1e-12)
    np.testing.assert_allclose(result.mean, expected[0, 1:], rtol=1e-12)


def test_batches_of_steps_join_into_the_trajectory_of_the_closed_model():
    operators = made_up(7)
    random = np.random.default_rng(2)
    starts = random.normal(size=(3, 7))
    extra = 0.01 * random.normal(size=(7, 8))
    stepper = EnsembleStepper(operators, Parameters(RE), 0.05, cube(7, 1.0))
    stepper.advance(starts, 3, 5 * extra)  # which must leave no trace
    middle, _, _ = stepper.advance(starts, 10, extra)
    last, mean, mean_square = stepper.advance(middle, 10, extra)
    options = {"start": starts[2], "box": cube(7, 1.0), "scheme": "rk4"}
    states = path(operators.with_closure(extra), RE, every_step(20, 0.05), **options)
    np.testing.assert_allclose(last[2], states[-1], atol=1e-12)
    np.testing.assert_allclose(mean[2], states[11:].mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(mean_square[2], (states[11:] ** 2).mean(axis=0), atol=1e-12)
    with pytest.raises(DivergenceError):
        EnsembleStepper(operators, Parameters(1e-3), 0.05).advance(starts, 10)


def oscillator(frequency):
    """A pair of modes that turn at `frequency`, and a third that viscosity damps."""
    tensor = np.zeros((4, 4, 3))
    tensor[0, 1, 1] = frequency
    tensor[0, 2, 0] = -frequency
    return Operators(np.eye(4), np.diag([0.0, 0, 0, 1]), tensor)


CIRCLE = np.array([[np.cos(angle), np.sin(angle), 0] for angle in np.arange(12) * np.pi / 6])


@pytest.mark.parametrize(
    ("re", "forcing", "expected"),
    [
        (1.0, None, 0.25 / 3),
        (1e-3, None, 1.5e-3),
        (1.0, np.diag([0, 0, -499.0]), 3e-3),
        (1.0, lambda a: np.array([0, 0, -499.0]) * a, 3e-3),
    ],
)
def test_the_step_follows_the_oscillation_or_the_stiffest_term(re, forcing, expected):
    step = stable_step(oscillator(3.0), Parameters(re), CIRCLE, forcing=forcing)
    assert step == pytest.approx(expected)


def test_a_system_that_does_nothing_needs_no_step():
    still = replace(oscillator(0.0), stiffness=np.zeros((4, 4)), linear=())
    assert stable_step(still, Parameters(1.0), CIRCLE) == np.inf


@pytest.mark.parametrize(
    ("signal", "frequency", "peak"),
    [
        (lambda t: 1 + 0.1 * np.sin(2 * np.pi * t), 2 * np.pi, 1.1),
        (lambda t: np.sin(4096 * np.pi / 5 * t), 4096 * np.pi / 5, 1),
        (lambda t: 2 * np.sin(t) ** 2 + 2 * np.cos(t) ** 2, 0, 2),
    ],
)
def test_a_signals_frequency_and_peak(signal, frequency, peak):
    found, peaks = signal_scales([signal], 0.0, 10.0)
    assert [found, *peaks] == pytest.approx([frequency, 1, peak], rel=0.01)
