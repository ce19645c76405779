"""The box QP: the active set, OSQP and SciPy's BVLS against each other."""

import os
import signal
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cavity_rom.core.errors import SolverError
from cavity_rom.online import qp
from cavity_rom.online.operators import Box
from tests.online.twin import bvls, cube, euler_system, made_up


@st.composite
def problems(draw):
    """A, g and a box, in any units, with some bounds of zero width and some that g touches."""
    modes = draw(st.integers(1, 35))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    left, right = np.linalg.qr(random.normal(size=(2, modes, modes)))[0]
    singular = np.geomspace(1, 10.0 ** -draw(st.integers(0, 3)), modes)
    matrix = 10.0 ** draw(st.integers(-6, 6)) * (left * singular) @ right
    unit = 10.0 ** draw(st.integers(-6, 6))
    lower = unit * random.normal(size=modes)
    widths = random.uniform(0, 2, modes) * (random.random(modes) >= draw(st.sampled_from([0, 0.3])))
    box = Box(lower, lower + unit * widths)
    g = lower + unit * (
        widths / 2 + draw(st.sampled_from([0.1, 1, 30])) * random.normal(size=modes)
    )
    touching = random.random(modes) < draw(st.sampled_from([0, 0.3]))
    return matrix, np.where(touching, lower, g), box


def refuse(*args):
    raise AssertionError("The active set stalled.")


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(problems())
def test_three_solvers_agree(problem):
    _, g, box = problem
    reference = qp.by_osqp(*problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(qp, "by_osqp", refuse)
        a = qp.by_active_set(*problem)
    assert np.all((box.lower <= a) & (a <= box.upper))
    np.testing.assert_allclose(a, reference, rtol=0, atol=1e-8 * np.abs(g).max())
    np.testing.assert_allclose(a, bvls(*problem), rtol=0, atol=1e-8 * np.abs(g).max())


@pytest.mark.parametrize("solver", qp.QP_SOLVERS.values())
class TestEitherSolver:
    def test_a_problem_solved_by_hand(self, solver):
        # With d₁ = −1, (d₁ + d₂)² + d₂² is least at d₂ = ½.
        matrix = np.array([[1.0, 1.0], [0.0, 1.0]])
        np.testing.assert_allclose(solver(matrix, np.array([2.0, 0.0]), cube(2, 1.0)), [1, 0.5])

    def test_a_point_inside_stays(self, solver):
        g = np.array([0.3, -1.0])
        np.testing.assert_array_equal(solver(np.eye(2), g, cube(2, 1.0)), g)

    def test_a_violation_of_one_rounding_is_mended_in_silence(self, solver, capfd):
        g = np.array([np.nextafter(1, 2), 0.0])
        assert solver(np.eye(2) + 0.5, g, cube(2, 1.0))[0] == 1
        assert capfd.readouterr() == ("", "")

    def test_many_bounds_at_once(self, solver):
        g, box = np.random.default_rng(0).normal(size=60), cube(60, 0.1)
        matrix, _ = euler_system(made_up(60), 1000, 0.01, g)
        a = solver(matrix, g, box)
        assert np.sum(np.abs(a) > 0.1 - 1e-12) > 30
        np.testing.assert_allclose(a, bvls(matrix, g, box), rtol=0, atol=1e-10)


def test_osqp_takes_over_when_the_active_set_cannot_tell_two_bounds_apart(caplog):
    # (AᵀA)⁻¹ is singular in floating point.
    matrix = np.array([[1.0, -1.0], [1e-10, 1e-10]])
    box = Box(np.array([1.0, -2.0]), np.array([2.0, -1.0]))
    with caplog.at_level("DEBUG"):
        np.testing.assert_allclose(qp.by_active_set(matrix, np.zeros(2), box), [1, -1])
    assert "stalled" in caplog.text


def test_a_failure_of_osqp_is_reported(monkeypatch):
    monkeypatch.setitem(qp._OSQP_SETTINGS, "max_iter", 1)
    with pytest.raises(SolverError, match="maximum iterations"):
        qp.by_osqp(np.eye(2) + 0.5, np.array([2.0, 0.0]), cube(2, 1.0))


def test_osqp_loses_no_ctrl_c():
    g, box = np.random.default_rng(0).normal(size=60), cube(60, 0.1)
    matrix, _ = euler_system(made_up(60), 1000, 0.01, g)
    expected, received = qp.by_osqp(matrix, g, box), threading.Semaphore(0)
    heard = []

    def press():
        for _ in range(30):
            time.sleep(0.003)
            os.kill(os.getpid(), signal.SIGINT)
            heard.append(received.acquire(timeout=10))
            if not heard[-1]:
                return

    before = signal.signal(signal.SIGINT, lambda *args: received.release())
    user = threading.Thread(target=press)
    try:
        user.start()
        while user.is_alive():
            np.testing.assert_allclose(qp.by_osqp(matrix, g, box), expected, rtol=0, atol=1e-9)
    finally:
        user.join()
        signal.signal(signal.SIGINT, before)
    assert heard == [True] * 30
