from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cavity_rom.dns.stepper import BlowUp
from cavity_rom.fem import fields
from cavity_rom.problem.mesh import Mesh
from tests.dns.manufactured import Manufactured
from tests.fem.meshes import SMALL, skewed
from tests.fem.problems import cavity, petsc_options, stepper_of
from tests.offline.flows import CHANNELS

PROBES = np.array([[0.1, 0.8], [-1.0, 0.3], [0.5, -0.5]])


def make_stepper(grid, *, dt=0.02, scheme="bdf3", forcing=None, **changes):
    forced = {"body_force": forcing, "force_varies": forcing is not None}
    return stepper_of(
        cavity(grid.mesh, grid.degree, probes=PROBES, **forced, **changes), dt, scheme
    )


@pytest.fixture(params=SMALL)
def grid(request):
    return fields.make_grid(*SMALL[request.param])


def steady_errors(grid):
    """The errors of the velocity in L² and H¹ and of the pressure in L², at scattered points."""
    flow = Manufactured(re=2.0)
    stepper = make_stepper(grid, re=flow.re, dt=1e3, scheme="bdf3", forcing=flow.forcing)
    stepper.restore(flow.history(grid.nodes, 1e3))
    stepper.advance(60)
    last = stepper.advance(1)
    points = np.random.default_rng(0).uniform(-1, 1, (6000, 2))
    at, slope = (fields.sampling_matrix(grid, points, axis) for axis in (None, 0))
    errors = [
        at @ last.velocity - flow.velocity(points, 0),
        slope @ last.velocity - flow.velocity(points, 0, dx=1),
        at @ last.pressure_sum - flow.pressure(points, 0),
    ]
    return np.array([np.linalg.norm(error) for error in errors])


@pytest.mark.parametrize(
    "degree", [2, *(pytest.param(p, marks=pytest.mark.validate) for p in (3, 4))]
)
@pytest.mark.parametrize("triangular", [False, True])
def test_order_in_space(degree, triangular):
    coarse, fine = (fields.make_grid(skewed(n, triangular=triangular), degree) for n in (8, 16))
    orders = np.log2(steady_errors(coarse) / steady_errors(fine))
    assert np.all(orders > np.array([degree + 1, degree, degree]) - 0.2), orders


@pytest.mark.parametrize(("scheme", "order"), [("bdf3", 3), ("euler", 1)])
def test_order_in_time(scheme, order):
    """Degree 5 holds the exact velocity, so the error is that of the time steps."""
    grid, flow = fields.make_grid(Mesh.graded(3, 0.8), 5), Manufactured(re=10.0, frequency=3.0)
    errors = []
    for steps in (20, 40):
        dt = 0.5 / steps
        stepper = make_stepper(grid, re=flow.re, dt=dt, scheme=scheme, forcing=flow.forcing)
        stepper.restore(flow.history(grid.nodes, dt))
        errors.append(
            np.linalg.norm(stepper.advance(steps).velocity - flow.velocity(grid.nodes, 0.5))
        )
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("scheme", ["bdf3", "euler"])
@pytest.mark.parametrize("first", [0, 1, 2, 5])
def test_restore_continues_bit_for_bit(grid, scheme, first):
    unbroken, resumed = make_stepper(grid, scheme=scheme), make_stepper(grid, scheme=scheme)
    unbroken.advance(first)
    resumed.restore(unbroken.state())
    assert_array_equal(resumed.advance(1).pressure_sum, unbroken.advance(1).pressure_sum)
    assert_array_equal(resumed.state().pressures, unbroken.state().pressures)
    assert_array_equal(resumed.advance(3).velocity, unbroken.advance(3).velocity)
    assert resumed.state().step == first + 4


@pytest.mark.parametrize("method", ["direct", "iterative"])
def test_a_heated_flow_resumes_bit_for_bit_with_either_solver(method):
    with petsc_options(cavity_rom_solver=method):
        unbroken, resumed = (stepper_of(CHANNELS["channel"], 0.02) for _ in range(2))
        unbroken.advance(4)
        resumed.restore(unbroken.state())
        ours, theirs = resumed.advance(2), unbroken.advance(2)
    assert resumed.solver.startswith(method)
    for name, expected in vars(theirs).items():
        assert_array_equal(getattr(ours, name), expected, err_msg=name)


def test_a_batch_sums_up_its_steps(grid):
    single = make_stepper(grid, lid="uniform")
    steps = [single.advance(1) for _ in range(5)]
    stepper = make_stepper(grid, lid="uniform")
    batch, state = stepper.advance(5), stepper.state()
    velocities = np.array([step.velocity for step in steps])
    pressures = np.array([step.pressure_sum for step in steps])
    mass, at = fields.gram(grid, "l2"), fields.sampling_matrix(grid, PROBES)

    assert_array_equal(state.velocities, velocities[:1:-1])
    assert_array_equal(state.pressures, pressures[:2:-1])
    assert_allclose(batch.velocity_sum, velocities.sum(axis=0), atol=1e-14)
    assert_allclose(batch.pressure_sum, pressures.sum(axis=0), atol=1e-13)
    assert_allclose(batch.probes, [at @ velocity for velocity in velocities], atol=1e-14)
    assert batch.energy == pytest.approx(np.vdot(velocities[-1], mass @ velocities[-1]) / 2)
    assert abs(np.sum(mass @ batch.pressure_sum)) < 1e-14


def test_the_start_takes_orders_one_and_two():
    """With a first step of order 1, halving Δt quarters the error; a wrong weight halves it."""
    grid, flow = fields.make_grid(Mesh.graded(3, 0.8), 5), Manufactured(re=10.0, frequency=3.0)
    errors = []
    for dt in (0.004, 0.002):
        stepper = make_stepper(grid, re=flow.re, dt=dt, forcing=flow.forcing)
        exact = flow.history(grid.nodes, dt)
        stepper.restore(replace(exact, velocities=exact.velocities[:1]))
        errors.append(
            np.linalg.norm(stepper.advance(3).velocity - flow.velocity(grid.nodes, 3 * dt))
        )
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_a_blow_up_stops_at_its_step_and_keeps_the_last_sound_state(grid):
    stepper = make_stepper(grid, re=1e6, dt=2.0)
    with pytest.raises(BlowUp) as caught:
        stepper.advance(500)
    assert caught.value.step == stepper.state().step + 1
    assert np.abs(stepper.state().velocities).max() < 100
    assert np.abs(caught.value.place).max() < 1


def test_a_force_that_is_not_a_number_blows_up(grid):
    stepper = make_stepper(grid, forcing=lambda points, t: points * np.nan)
    with pytest.raises(BlowUp) as caught:
        stepper.advance(2)
    assert caught.value.step == 1


@pytest.mark.validate
def test_the_papers_case_has_the_reference_energy_at_time_one():
    """The value comes from an independent Taylor–Hood code; Nek5000 gives 2.171968e-3."""
    stepper = make_stepper(fields.make_grid(Mesh.graded(16, 0.9), 8), re=15000, dt=5e-3)
    assert stepper.advance(200).energy == pytest.approx(2.171860e-3, rel=1e-4)
