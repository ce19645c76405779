"""Operators with inputs, heat and a load: every scheme against an ODE solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cavity_rom.core.errors import InputError
from cavity_rom.online.indicator import ExactIndicator, SketchIndicator, weights
from cavity_rom.online.integrate import integrate
from cavity_rom.online.stabilization import Leray, Terms
from cavity_rom.problem.schedule import Schedule
from tests.online.twin import (
    HEATED,
    SIGNALS,
    cube,
    every_step,
    made_up_with_all,
    rate_with_all,
    state_at,
)

OPERATORS = made_up_with_all(4)
START = np.linspace(-1, 1, 8)
every_scheme = pytest.mark.parametrize("scheme", ["euler", "bdf3", "rk4"])


def solved(schedule, operators=OPERATORS, start=START, **options):
    return integrate(operators, [HEATED], schedule, start=start, inputs=SIGNALS, **options)[0]


def exact(start_time, times):
    span = (start_time, times[-1])
    rate = rate_with_all(OPERATORS)
    return solve_ivp(rate, span, START, "DOP853", times, rtol=1e-13, atol=1e-13).y.T


@pytest.mark.parametrize(
    ("scheme", "order", "steps"), [("euler", 1, 500), ("bdf3", 3, 500), ("rk4", 4, 100)]
)
@pytest.mark.parametrize("start_time", [0.0, 0.25])
def test_order_in_time(scheme, order, steps, start_time):
    def error(steps):
        trajectory = solved(every_step(steps, 1 / steps), scheme=scheme, start_time=start_time)
        return np.linalg.norm(trajectory.samples[-1] - expected)

    expected = exact(start_time, [1.0])[0]
    assert np.log2(error(steps) / error(2 * steps)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(("start_time", "first"), [(0.2, 0.3), (0.3, 0.3), (0.3137, 0.4)])
def test_samples_begin_after_the_transient_or_at_a_later_start(start_time, first):
    trajectory = solved(Schedule(0.005, 200, 40, 20), scheme="rk4", start_time=start_time)
    times = np.arange(round(10 * first), 11) / 10
    np.testing.assert_allclose(trajectory.times, times)
    expected = [state_at(*each) for each in zip(times, exact(start_time, times), strict=True)]
    np.testing.assert_allclose(trajectory.states, expected, atol=1e-8)


@every_scheme
def test_the_compiled_steps_are_those_of_numpy(scheme):
    class InPython:
        def terms(self, operators, re):
            return Terms(convecting=Leray(0.2).terms(operators, re).convecting.dot)

    options = {"scheme": scheme, "box": cube(8, 0.8), "start_time": 0.05}
    compiled, plain = (
        solved(every_step(30), stabilization=each, **options) for each in (Leray(0.2), InPython())
    )
    assert compiled.active_fraction > 0
    np.testing.assert_allclose(compiled.samples, plain.samples, rtol=0, atol=1e-10)
    np.testing.assert_allclose(compiled.products, plain.products, rtol=0, atol=1e-10)


def functionals(operators):
    """The indicator's functionals, tested with the modes: a column for each."""
    linear = [term.matrix[:, term.columns] for term in operators.linear]
    pairs = operators.convection.reshape(-1, operators.modes).T
    return np.hstack([operators.mass[operators.prescribed :, 1:], *linear, pairs])


@pytest.mark.parametrize(("scheme", "tolerance"), [("euler", 1e-12), ("rk4", 1e-6)])
def test_the_mean_residual_of_galerkin_vanishes_on_the_modes(scheme, tolerance):
    trajectory = solved(every_step(1000, 0.001, 200), scheme=scheme)
    terms = functionals(OPERATORS) * weights(trajectory, HEATED, OPERATORS)
    assert np.abs(terms).max() > 0.1
    np.testing.assert_allclose(terms.sum(axis=1), 0, atol=tolerance)


def test_truncation_keeps_the_first_modes_of_each_field():
    small = OPERATORS.truncate(3)
    rows = [0, 1, 2, 4, 5, 6]
    assert (small.modes, small.velocity_modes, small.prescribed) == (6, 3, 3)
    trajectory = solved(every_step(5), small, START[rows])
    theta = weights(trajectory, HEATED, small)
    whole = functionals(OPERATORS)[rows]
    gramian = (whole.T @ whole)[np.tril_indices(whole.shape[1])]
    theta *= np.linspace(1, 2, len(theta))  # so that the residual does not vanish
    expected = np.linalg.norm(functionals(small) @ theta)
    for indicator in (SketchIndicator(8, whole), ExactIndicator(8, gramian)):
        cut = indicator.truncate(3, OPERATORS)
        assert (cut.modes, cut(theta)) == (6, pytest.approx(expected))


def test_the_jacobian_is_the_derivative_of_the_rates():
    state = state_at(0.4, START)
    steps = 1e-6 * np.eye(11)[3:]
    change = OPERATORS.rates(state + steps, HEATED) - OPERATORS.rates(state - steps, HEATED)
    np.testing.assert_allclose(OPERATORS.jacobian(state, HEATED), change.T / 2e-6, atol=1e-8)


def test_inputs_must_be_all_there_and_finite():
    with pytest.raises(InputError, match="2 inputs, and 0"):
        integrate(OPERATORS, [HEATED], every_step(5))
    broken = (np.sin, lambda times: np.where(times < 0.025, 1, np.nan))
    with pytest.raises(InputError, match=r"not finite at t = 0\.03"):
        integrate(OPERATORS, [HEATED], every_step(5), inputs=broken)
