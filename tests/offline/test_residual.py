from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from cavity_rom.offline.residual import residual
from cavity_rom.offline.riesz import RieszMap
from cavity_rom.offline.terms import Terms
from cavity_rom.problem.parameters import Parameters
from cavity_rom.workflows.decomposition import local_fields
from tests.fem.problems import conditions_of, stepper_of
from tests.offline.flows import CAVITIES


def residual_of(problem, lifting, mode, before, after):
    """Of one step of unit length, in which the mode's coefficient goes from `before` to `after`."""
    conditions = conditions_of(problem)
    old, new = np.array([1.0, before]), np.array([1.0, after])
    theta = np.concatenate([[after - before], new / problem.parameters.re, np.outer(old, new).flat])
    terms = Terms(conditions, local_fields(conditions.space, np.array([lifting, mode])))
    with RieszMap(conditions) as riesz:
        return residual(terms, riesz, theta)


def test_pressure_of_exact_solutions():
    """Each term alone: a rigid rotation, Poiseuille flow, and a uniformly accelerating stream."""
    problem = replace(CAVITIES["quadrilaterals"], parameters=Parameters(5.0))
    x, y = conditions_of(problem).space.grid.nodes.T
    stream = np.column_stack([1 + 0 * x, 0 * x])
    for lifting, speeds, pressure in [
        (np.column_stack([-y, x]), [0, 0], (x**2 + y**2) / 2 - 1 / 3),
        (np.column_stack([1 - y**2, 0 * x]), [0, 0], -2 * x / 5),
        (0 * stream, [1, 4], -3 * x),
    ]:
        found = residual_of(problem, lifting, stream, *speeds)
        assert_allclose(found.pressure, pressure, atol=1e-11)
        assert found.norm < 1e-12


def test_pressure_of_a_steady_cavity():
    problem = replace(CAVITIES["triangles"], parameters=Parameters(20.0))
    steady = stepper_of(problem, 1e4, "euler").advance(25)
    found = residual_of(problem, steady.velocity, 0 * steady.velocity, 0, 0)
    assert_allclose(found.pressure, steady.pressure, atol=1e-10)
    assert found.norm < 1e-10
