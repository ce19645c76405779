import numpy as np
import pytest
from numpy.testing import assert_allclose

from cavity_rom.core.errors import InputError
from cavity_rom.fem import fields, states
from cavity_rom.fem.surface import Surface
from cavity_rom.problem.parameters import Parameters
from tests.fem.meshes import block
from tests.fem.problems import conditions_of, moving, on_block, stepper_of

MESH = block(3)
TIMES = np.linspace(0, 2, 21)


def stream(speed):
    return lambda points: np.tile([speed, 0.0], (len(points), 1))


def parabola(peak):
    return lambda points: stream(4 * peak)(points) * points[:, 1:] * (1 - points[:, 1:])


def channel(**sides):
    return conditions_of(on_block(MESH, 3, Parameters(1.0), **sides))


def test_a_wall_wins_at_a_corner_and_slip_fixes_one_component():
    conditions = channel(left=moving(stream(1)), right={"kind": "outflow"}, top={"kind": "slip"})
    x, y = conditions.space.velocity.points.T
    assert np.array_equal(conditions.velocity(0.0)[:, 0], (x == 0) & (y > 0))
    assert np.array_equal(conditions.flow.fixed[:, 0], (x == 0) | (y == 0))
    assert np.array_equal(conditions.flow.fixed[:, 1], (x == 0) | (y == 0) | (y == 1))


def test_a_small_net_flux_is_removed_where_the_fluid_crosses():
    conditions = channel(left=moving(parabola(1)), right=moving(parabola(1.019)))
    conditions.check_flux(TIMES)
    surface, velocity = Surface(conditions.space, MESH.boundary_facets), conditions.velocity(0.0)
    assert abs(surface.integral(surface.normal_part(velocity))) < 1e-14
    x, points = conditions.space.velocity.points[:, 0], conditions.space.velocity.points
    balanced = parabola(2 * 1.019 / 2.019)(points) * np.isin(x, [0, 1])[:, None]
    assert_allclose(velocity, balanced, atol=1e-14)


@pytest.mark.parametrize(
    ("right", "words"),
    [
        ({}, r"'left' drives a net flux of 0.6667 into the domain, 100.0%.*outflow"),
        (moving(parabola(1.021)), "out of the domain, 1.0%"),
        (moving(parabola(1), lambda t: 1 - t**4 / 100), "at t = 2"),
    ],
)
def test_inflow_without_a_way_out_is_refused(right, words):
    with pytest.raises(InputError, match=words):
        channel(left=moving(parabola(1)), right=right).check_flux(TIMES)


def test_inputs_that_balance_each_other_keep_their_profiles():
    pulse = moving(parabola(1), np.sin)
    conditions = channel(left=pulse, right=pulse)
    conditions.check_flux(TIMES)
    liftings = fields.lifting_functions(conditions.problem)
    expected = parabola(1)(conditions.space.grid.nodes)
    assert_allclose(liftings[1] + liftings[2], expected, atol=1e-12)


def test_the_conduction_state_with_and_without_a_given_temperature():
    def flux(value):
        return {"heat_flux": lambda points: np.full(len(points), value)}

    parameters = Parameters(1.0, pr=1.0, length=0.5)
    for right, level in [({"temperature": lambda points: points[:, 0]}, 7), (flux(-3.0), 3)]:
        conditions = conditions_of(on_block(MESH, 3, parameters, left=flux(3.0), right=right))
        x = conditions.space.velocity.points[:, :1]
        assert_allclose(states.conduction_state(conditions), level - 6 * x, atol=1e-7)


def test_a_probe_outside_is_refused():
    with pytest.raises(InputError, match=r"probe \(0.5, 1.01\) is outside.*0 ≤ y ≤ 1"):
        stepper_of(on_block(MESH, 3, Parameters(1.0), probes=[[0.5, 1], [0.5, 1.01]]), 0.1)
