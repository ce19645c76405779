"""The built-in filters against their equations, and the protocol for a user's own."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.online.integrate import integrate
from cavity_rom.online.operators import Operators
from cavity_rom.online.stabilization import EvolveFilterRelax, Leray, Terms, TimeRelaxation
from tests.online.twin import cube, euler_system, every_step, finish, made_up, path

OPERATORS, RE, DT, RADIUS = made_up(9), 1000.0, 0.01, 0.2
MASS, STIFFNESS = OPERATORS.mass[1:, 1:], OPERATORS.stiffness[1:, 1:]
BUILT_IN = [Leray(RADIUS), EvolveFilterRelax(RADIUS, 0.1), TimeRelaxation(RADIUS, 3.0)]
either_box = pytest.mark.parametrize("box", [None, cube(9, 0.5)])


@dataclass
class Given:
    given: object

    def terms(self, operators, re):
        return self.given


def filtered(a):
    return np.linalg.solve(MASS + RADIUS**2 * STIFFNESS, MASS @ a)


def leray(a):
    return euler_system(OPERATORS, RE, DT, a, filtered(a))


def evolve_filter_relax(a):
    matrix, rhs = euler_system(OPERATORS, RE, DT, a)
    w = finish(matrix, rhs)
    return matrix, matrix @ (0.9 * w + 0.1 * filtered(w))


def time_relaxation(a):
    matrix, rhs = euler_system(OPERATORS, RE, DT, a)
    return matrix, rhs - 3 * MASS @ (a - filtered(a))


@either_box
@pytest.mark.parametrize(
    ("stabilization", "system"),
    list(zip(BUILT_IN, [leray, evolve_filter_relax, time_relaxation], strict=True)),
)
def test_each_step_meets_the_methods_equation(stabilization, system, box):
    states = path(OPERATORS, RE, every_step(20), box=box, stabilization=stabilization)
    for old, new in pairwise(states):
        np.testing.assert_allclose(new, finish(*system(old), box), rtol=0, atol=1e-10)
    assert box is None or np.abs(states[1:]).max() == 0.5


@either_box
@pytest.mark.parametrize("scheme", ["euler", "bdf3", "rk4"])
@pytest.mark.parametrize("stabilization", BUILT_IN)
def test_a_function_does_what_its_matrix_does(stabilization, scheme, box):
    terms = vars(stabilization.terms(OPERATORS, RE))
    functions = Terms(**{role: term.dot for role, term in terms.items() if term is not None})
    compiled, in_python = (
        path(OPERATORS, RE, every_step(20), box=box, scheme=scheme, stabilization=each)
        for each in (stabilization, Given(functions))
    )
    np.testing.assert_allclose(compiled, in_python, rtol=0, atol=1e-10)


def test_a_nonlinear_closure_follows_its_exact_solution_at_each_reynolds_number():
    class Cubic:
        def terms(self, operators, re):
            def forcing(a):
                a **= 3  # in place, which must not reach the state
                return -re * operators.mass[1:, 1:] @ a

            return Terms(forcing=forcing)

    still = Operators(np.diag([1.0, 0.3]), np.zeros((2, 2)), np.zeros((2, 2, 1)))
    options = {"start": np.ones(1), "scheme": "bdf3", "stabilization": Cubic(), "threads": 2}
    results = integrate(still, [1.0, 2.0], every_step(500, 0.002), **options)
    np.testing.assert_allclose([r.samples[-1, 0] for r in results], [3**-0.5, 5**-0.5], rtol=2e-6)


@either_box
def test_a_closure_that_returns_nan_is_a_blow_up(box):
    broken = Given(Terms(forcing=lambda a: a * np.nan))
    (result,) = integrate(OPERATORS, [RE], every_step(5), box=box, stabilization=broken)
    assert isinstance(result, DivergenceError)
    assert "stabilisation" in str(result)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Leray, [-0.1], "radius .* not -0.1"),
        (Leray, [np.nan], "radius .* not nan"),
        (Leray, ["wide"], "radius .* not 'wide'"),
        (Leray, [True], "radius .* not True"),
        (EvolveFilterRelax, [0.1, 1.5], "relaxation .* not 1.5"),
        (TimeRelaxation, [np.inf, 1], "radius .* not inf"),
        (TimeRelaxation, [0.1, -1], "rate .* not -1"),
    ],
)
def test_bad_parameters_are_refused(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        kind(*arguments)


@pytest.mark.parametrize(
    ("stabilization", "message"),
    [
        ("leray", "such as Leray"),
        (Leray, "such as Leray"),
        (Given(None), "Return a Terms"),
        (Given(Terms(filter=np.eye(10))), r"shape \(9, 9\)"),
        (Given(Terms(filter=1j * np.eye(9))), "real numbers"),
        (Given(Terms(filter=np.full((9, 9), np.nan))), "finite"),
        (Given(Terms(forcing=lambda a: None)), "Given's forcing must return 9"),
    ],
)
def test_what_breaks_the_protocol_is_refused(stabilization, message):
    with pytest.raises(InputError, match=message):
        integrate(OPERATORS, [RE], every_step(5), stabilization=stabilization)
