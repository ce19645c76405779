"""`integrate` against its plain twin, an ODE solver, and itself."""

import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.online import batch
from cavity_rom.online.integrate import integrate
from cavity_rom.online.operators import Box, Operators
from cavity_rom.online.system import ReducedSystem
from cavity_rom.problem.schedule import Schedule
from tests.online.twin import (
    bdf3_system,
    convection,
    cube,
    euler_system,
    every_step,
    finish,
    lifted,
    made_up,
    path,
)

RE = 1000.0


def assert_euler_steps(operators, re, dt, states, box, tolerance=1e-10):
    for old, new in pairwise(states):
        expected = finish(*euler_system(operators, re, dt, old), box)
        np.testing.assert_allclose(new, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("modes", [1, 2, 15, 16, 17, 60])
@pytest.mark.parametrize("half_width", [None, 0.05, 1.0])
def test_each_euler_step_is_the_twins(modes, half_width, monkeypatch):
    monkeypatch.delattr(batch, "by_active_set")  # it would hide a loop that stalls
    operators, box = made_up(modes), half_width and cube(modes, half_width)
    assert_euler_steps(operators, RE, 0.01, path(operators, RE, every_step(25), box=box), box)


@pytest.mark.parametrize(("re", "dt"), [(0.01, 0.01), (RE, 5.0), (30, 0.05)])
@pytest.mark.parametrize("box", [None, cube(17, 0.05)])
def test_steps_too_stiff_or_too_long_to_iterate_are_solved_directly(re, dt, box):
    operators = made_up(17)
    assert_euler_steps(operators, re, dt, path(operators, re, every_step(25, dt), box=box), box)


def test_galerkin_errors_do_not_build_up():
    operators = made_up(40)
    states = path(operators, RE, every_step(100))
    a = states[0]
    for _ in range(100):
        a = finish(*euler_system(operators, RE, 0.01, a))
    np.testing.assert_allclose(states[-1], a, rtol=0, atol=1e-11)


@pytest.mark.parametrize("box", [None, cube(17, 1.0)])
@pytest.mark.parametrize("qp", ["active-set", "osqp"])
def test_each_bdf3_step_is_the_twins(box, qp):
    operators = made_up(17)
    states = path(operators, RE, every_step(20), box=box, scheme="bdf3", qp=qp)
    for j in range(3, len(states)):
        expected = finish(*bdf3_system(operators, RE, 0.01, states[j - 3 : j]), box)
        np.testing.assert_allclose(states[j], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("bdf3", 3)])
@pytest.mark.parametrize("box", [None, cube(6, 100.0)])
def test_order_in_time(scheme, order, box):
    operators, start = made_up(6), np.linspace(-1, 1, 6)

    def rate(t, a):
        force = (operators.stiffness[1:] / 100 + convection(operators, a)) @ lifted(a)
        return -np.linalg.solve(operators.mass[1:, 1:], force)

    def error(steps):
        schedule = every_step(steps, 1 / steps)
        states = path(operators, 100, schedule, box=box, start=start, scheme=scheme)
        return np.linalg.norm(states[-1] - exact)

    exact = solve_ivp(rate, (0, 1), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    assert np.log2(error(500) / error(1000)) == pytest.approx(order, abs=0.05)


def test_osqp_gives_the_same_trajectory():
    arguments, box = (made_up(20), RE, every_step(20)), cube(20, 0.5)
    np.testing.assert_allclose(
        path(*arguments, box=box, qp="osqp"), path(*arguments, box=box), rtol=0, atol=1e-8
    )


def test_bounds_of_zero_width_hold_exactly():
    operators, box = made_up(8), cube(8, 1.0)
    box.lower[::2] = box.upper[::2] = 0.25
    states = path(operators, RE, every_step(20), box=box)
    assert np.all(states[1:, ::2] == 0.25)
    assert_euler_steps(operators, RE, 0.01, states, box)


@pytest.mark.parametrize("scheme", ["euler", "rk4"])
def test_a_stalled_step_is_finished_outside_the_loop(monkeypatch, scheme):
    arguments = (made_up(8), RE, every_step(10))
    options = {"box": cube(8, 0.5), "start": np.ones(8), "scheme": scheme}
    expected = path(*arguments, **options)
    sound = ReducedSystem.shared.func

    def stalling(system):
        shared = sound(system)
        return shared._replace(metric=0 * shared.metric)  # no multiplier moves anything

    monkeypatch.setattr(ReducedSystem, "shared", property(stalling))
    np.testing.assert_allclose(path(*arguments, **options), expected, rtol=0, atol=1e-10)
    assert np.abs(expected[1:]).max() == 0.5


@pytest.mark.parametrize("transient", [0, 20])
@pytest.mark.parametrize("qp", ["active-set", "osqp"])
def test_statistics_cover_the_steps_after_the_transient(transient, qp):
    operators = made_up(5)
    box = Box.around(path(operators, RE, every_step(100, 0.05)), -0.05)
    states = path(operators, RE, every_step(100, 0.05), box=box, qp=qp)
    schedule = Schedule(0.05, 100, transient, 10)
    (result,) = integrate(operators, [RE], schedule, box=box, start=states[0], qp=qp)

    old, new = states[transient:-1], states[transient + 1 :]
    galerkin = np.array([finish(*euler_system(operators, RE, 0.05, a)) for a in old])
    outside = (galerkin < box.lower) | (galerkin > box.upper)
    pairs = [np.outer(lifted(a), lifted(b)) for a, b in zip(old, new, strict=True)]
    np.testing.assert_array_equal(result.samples, new[9::10])
    np.testing.assert_allclose(result.mean, new.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(result.rate, (new - old).mean(axis=0) / 0.05, rtol=1e-12, atol=1e-15)
    np.testing.assert_allclose(result.products, np.mean(pairs, axis=0), rtol=1e-12)
    np.testing.assert_allclose(result.galerkin_share, 1 - outside.mean(axis=0))
    assert 0 < result.active_fraction == outside.any(axis=1).mean() < 1


def test_the_fluid_starts_at_rest():
    operators = made_up(5)
    (trajectory,) = integrate(operators, [RE], every_step(1))
    assert_euler_steps(operators, RE, 0.01, [operators.rest(), trajectory.samples[0]], None)
    np.testing.assert_allclose(operators.mass[1:] @ lifted(operators.rest()), 0, atol=1e-14)


@pytest.mark.parametrize("scheme", ["euler", "bdf3", "rk4"])
def test_a_value_has_the_same_bits_alone_in_a_batch_and_on_threads(scheme):
    operators, res = made_up(20), list(np.linspace(500, 3000, 19))

    def run(res, threads=1):
        options = {"box": cube(20, 0.5), "scheme": scheme, "threads": threads}
        return integrate(operators, res, Schedule(0.01, 300, 100, 50), **options)

    alone = [run([re])[0] for re in res]
    assert not np.array_equal(alone[0].samples, alone[1].samples)
    for threads in (1, 3):
        for one, other in zip(alone, run(res, threads), strict=True):
            np.testing.assert_array_equal(one.samples, other.samples)
            np.testing.assert_array_equal(one.products, other.products)


def growing(rate):
    """da/dt = (rate − 1/Re) a."""
    tensor = np.zeros((2, 2, 1))
    tensor[0, 1, 0] = -rate
    return Operators(np.eye(2), np.eye(2), tensor)


@pytest.mark.parametrize("scheme", ["euler", "bdf3", "rk4"])
def test_a_blow_up_is_reported_and_leaves_the_others_alone(scheme):
    arguments = {"schedule": every_step(3000), "start": np.ones(1), "scheme": scheme}
    calm, wild, last = integrate(growing(1.0), [0.5, 2.0, 0.9], **arguments)
    assert isinstance(wild, DivergenceError)
    assert "t = 18." in str(wild)  # exp(t/2) passes 10⁴ at 18.4
    assert "Re = 2 " in str(wild)
    assert "constrained" in str(wild)
    for re, together in {0.5: calm, 0.9: last}.items():
        (alone,) = integrate(growing(1.0), [re], **arguments)
        np.testing.assert_array_equal(together.samples, alone.samples)


@pytest.mark.parametrize("qp", ["active-set", "osqp"])
@pytest.mark.parametrize("box", [None, cube(1, 2.0)])
def test_a_singular_step_is_a_blow_up(qp, box):
    (result,) = integrate(growing(3.0), [1.0], every_step(5, 0.5), start=np.ones(1), box=box, qp=qp)
    assert isinstance(result, DivergenceError)
    assert "t = 0.5," in str(result)


def test_progress_rises_to_the_end_and_may_interrupt():
    reports = []
    integrate(made_up(2), [RE], every_step(100), progress=lambda *report: reports.append(report))
    assert reports[-1] == ("ROM", 100, 100)
    assert len(reports) > 2
    assert np.all(np.diff([done for _, done, _ in reports]) > 0)

    def interrupt(task, done, total):
        if done > 1000:
            raise KeyboardInterrupt

    endless = Schedule(0.01, 10**12, 0, 10**11)
    with pytest.raises(KeyboardInterrupt):
        integrate(made_up(2), [RE, RE], endless, threads=2, progress=interrupt)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"qp": "cvx"}, "'active-set', 'osqp'"),
        ({"scheme": "rk5"}, "'bdf3', 'euler', 'rk4'"),
        ({"res": [RE, 0.0]}, "re must be a positive"),
        ({"res": [np.nan]}, "not nan"),
        ({"threads": 0}, "threads must"),
        ({"start": np.zeros(2)}, "start must have the shape"),
        ({"start": np.full(3, np.inf)}, "start"),
        ({"box": cube(4, 1.0)}, "lower must have the shape"),
        ({"box": Box(np.zeros(3), np.array([1.0, -1.0, 1.0]))}, "mode 2"),
        ({"schedule": every_step(5, transient=5)}, "no sample"),
        ({"operators": replace(made_up(3), mass=np.zeros((4, 4)))}, "not independent"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        integrate(**{"operators": made_up(3), "res": [RE], "schedule": every_step(5)} | change)


def test_another_process_loads_the_compiled_loop_and_does_without_osqp(pytestconfig):
    path(made_up(2), RE, every_step(1))
    script = (
        "import sys; from tests.online.twin import *\n"
        "from cavity_rom.online.kernels import semi_implicit as loop\n"
        "path(made_up(2), 1.0, every_step(5), box=cube(2, 0.1))\n"
        "assert loop.advance.stats.cache_hits and not loop.advance.stats.cache_misses\n"
        "assert 'osqp' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=pytestconfig.rootpath)
