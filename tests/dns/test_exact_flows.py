"""The general stepper against exact solutions on other domains than the cavity."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose

from cavity_rom.dns.stepper import State
from cavity_rom.fem import fields
from cavity_rom.problem.parameters import Parameters
from tests.fem.meshes import block
from tests.fem.problems import grid_of, moving, on_block, stepper_of

OUTFLOW, SLIP = {"kind": "outflow"}, {"kind": "slip"}
LONG = pytest.mark.validate


def history(nodes, velocity, dt):
    levels = np.array([velocity(nodes, -level * dt) for level in range(3)])
    return State(0, levels, np.empty((0, len(nodes))))


def errors(grid, batch, velocity, pressure):
    """The velocity's error in L² and H¹, and the pressure's in L², on a space of higher degree."""
    finer = fields.make_grid(grid.mesh, grid.degree + 2)
    space, onto = fields.space_of(finer), fields.sampling_matrix(grid, finer.nodes)
    du = space.local(onto @ batch.velocity - velocity(finer.nodes))
    dp = space.local(onto @ batch.pressure - pressure(finer.nodes))
    dp -= np.sum(space.mass @ dp) / np.sum(space.mass @ np.ones_like(dp))
    pairs = [(space.mass, du), (space.stiffness, du), (space.mass, dp)]
    return np.sqrt([np.vdot(operator @ error, error) for operator, error in pairs])


def assert_optimal(degree, coarse, fine):
    orders = np.log2(coarse / fine)
    print(f"orders in L², H¹ and of the pressure: {orders.round(2)}")
    assert np.all(orders > np.array([degree + 1, degree, degree]) - 0.2), orders


@pytest.mark.parametrize(
    ("simplex", "degree", "order"),
    [
        (True, 3, 2),
        (False, 3, 3),
        *(pytest.param(s, p, g, marks=LONG) for s in (True, False) for p, g in [(2, 1), (4, 2)]),
    ],
)
def test_kovasznays_flow_converges_at_the_optimal_order(simplex, degree, order):
    re = 10.0
    decay = re / 2 - np.sqrt(re**2 / 4 + 4 * np.pi**2)

    def velocity(points):
        wave = np.exp(decay * points[:, 0] + 2j * np.pi * points[:, 1])
        return np.column_stack([1 - wave.real, decay / (2 * np.pi) * wave.imag])

    def pressure(points):
        return -np.exp(2 * decay * points[:, 0]) / 2

    found = []
    for cells in (10, 20):
        mesh = block(cells, simplex=simplex, order=order, bend=0.08)
        problem = on_block(mesh, degree, Parameters(re), others=moving(velocity), initial=velocity)
        batch = stepper_of(problem, 0.02).advance(75)  # long enough to be steady
        found.append(errors(grid_of(problem), batch, velocity, pressure))
    assert_optimal(degree, *found)


@pytest.mark.parametrize(
    ("simplex", "degree", "order", "cells"),
    [
        (False, 2, 2, 3),
        pytest.param(True, 2, 1, 4, marks=LONG),
        pytest.param(True, 3, 2, 3, marks=LONG),
        pytest.param(False, 3, 1, 5, marks=LONG),
    ],
)
def test_ethier_and_steinmans_flow_converges_at_the_optimal_order(simplex, degree, order, cells):
    a, d, dt, steps = np.pi / 4, np.pi / 2, 0.002, 25

    def velocity(points, time=0.0):
        x, y, z = (np.roll(points, -shift, axis=1) for shift in range(3))
        profile = np.exp(a * x) * np.sin(a * y + d * z) + np.exp(a * z) * np.cos(a * x + d * y)
        return -a * profile * np.exp(-(d**2) * time)

    def last(points):
        return velocity(points, steps * dt)

    found = []
    for count in (cells, 2 * cells):
        mesh = block(count, 3, simplex=simplex, order=order, bend=0.08)
        sides = moving(velocity, lambda times: np.exp(-(d**2) * times))
        problem = on_block(mesh, degree, Parameters(1.0), others=sides)
        stepper, grid = stepper_of(problem, dt), grid_of(problem)
        stepper.restore(history(grid.nodes, velocity, dt))
        batch = stepper.advance(steps)
        found.append(errors(grid, batch, last, lambda x: -np.sum(last(x) ** 2, axis=1) / 2))
    assert_optimal(degree, *found)


@pytest.mark.parametrize(("scheme", "order"), [("bdf3", 3), ("euler", 1)])
def test_order_in_time_with_an_outflow(scheme, order):
    """ψ = a(t) f(x) g(y) with f″(1) = 0 has no traction at x = 1, and degree 6 holds all of it."""
    nu, to_exit = 0.1, Polynomial([1, -1])
    f, g = 1 + to_exit / 2 + to_exit**3 / 3, Polynomial([0, 0.5, 1.5, -1])

    def shape(points, dx=0, dy=0):
        x, y = points.T
        u, v = f.deriv(dx)(x) * g.deriv(dy + 1)(y), -f.deriv(dx + 1)(x) * g.deriv(dy)(y)
        return np.column_stack([u, v])

    def amplitude(time):
        return np.cos(3 * time)

    def pressure(points, time):
        x, y = points.T
        return amplitude(time) * (nu * f.deriv()(1) * g.deriv()(y) + (1 - x) * y)

    def force(points, time):
        (x, y), u, a = points.T, shape(points), amplitude(time)
        convection = u[:, :1] * shape(points, dx=1) + u[:, 1:] * shape(points, dy=1)
        slope = np.column_stack([-y, nu * f.deriv()(1) * g.deriv(2)(y) + 1 - x])
        laplacian = shape(points, dx=2) + shape(points, dy=2)
        return -3 * np.sin(3 * time) * u + a**2 * convection + a * (slope - nu * laplacian)

    sides = {"others": moving(shape, amplitude), "right": OUTFLOW}
    problem = on_block(
        block(2), 6, Parameters(1 / nu), **sides, body_force=force, force_varies=True
    )
    nodes, found = grid_of(problem).nodes, []
    for steps in (32, 64):
        stepper = stepper_of(problem, 0.4 / steps, scheme)
        stepper.restore(history(nodes, lambda x, t: amplitude(t) * shape(x), 0.4 / steps))
        batch = stepper.advance(steps)
        differences = [
            batch.velocity - amplitude(0.4) * shape(nodes),
            batch.pressure - pressure(nodes, 0.4),
        ]
        found.append([np.linalg.norm(difference) for difference in differences])
    orders = np.log2(np.divide(*found))
    print(f"orders of the velocity and the pressure: {orders.round(2)}")
    assert orders == pytest.approx([order, order], abs=0.15)


@pytest.mark.parametrize("scheme", ["bdf3", "euler"])
@pytest.mark.parametrize("is_open", [True, False])
@pytest.mark.parametrize(("dimension", "simplex"), [(2, True), (3, False)])
def test_the_forces_of_poiseuilles_flow_on_walls_that_touch_others(
    dimension, simplex, is_open, scheme
):
    """Half a channel: u = 2y − y² under a slip lid, with p = 2ν (1 − x) plus a constant."""
    nu = 0.25

    def velocity(points):
        return np.outer(2 * points[:, 1] - points[:, 1] ** 2, np.eye(dimension)[0])

    sides = {
        "left": moving(velocity),
        "right": OUTFLOW if is_open else moving(velocity),
        "bottom": {},
    }
    mesh, bodies = block(2, dimension, simplex=simplex), ("bottom", "top", "left")
    problem = on_block(
        mesh, 2, Parameters(1 / nu), others=SLIP, **sides, bodies=bodies, initial=velocity
    )
    batch = stepper_of(problem, 0.1, scheme).advance(3)
    nodes, average = grid_of(problem).nodes, nu * is_open
    assert_allclose(batch.velocity, velocity(nodes), atol=1e-12)
    assert_allclose(batch.pressure, nu * (1 - 2 * nodes[:, 0]) + average, atol=1e-12)
    expected = np.zeros((3, dimension))
    expected[:, :2] = [[2 * nu, -average], [0, average], [-nu - average, 0]]
    assert_allclose(batch.forces, np.broadcast_to(expected, batch.forces.shape), atol=1e-12)


def test_a_box_that_is_shaken_feels_the_fluids_inertia():
    def along_x(points):
        return np.tile([1.0, 0.0], (len(points), 1))

    shaken = moving(along_x, lambda times: 3 * times)
    problem = on_block(
        block(2, simplex=True), 2, Parameters(5.0), others=shaken, bodies=("left", "right")
    )
    assert_allclose(stepper_of(problem, 0.1).advance(4).forces, [[[-1.5, 0]] * 2] * 4, atol=1e-12)


def test_a_stratified_fluid_rests_under_its_weight_and_conducts():
    """θ = 2y gives ∂p/∂y = 2by, and a Nusselt number of ±2 · length, or 0 at the sides."""
    parameters = Parameters(4.0, pr=0.5, ri=3.0, length=0.5, speed=2.0)
    held = {"temperature": lambda points: 2 * points[:, 1]}
    problem = on_block(block(3), 3, parameters, others=held, gravity=(0.0, -1.0))
    batch, y = stepper_of(problem, 0.01).advance(4), grid_of(problem).nodes[:, 1]
    assert_allclose(batch.velocity, 0, atol=1e-12)
    assert_allclose(batch.pressure, 24 * (y**2 - 1 / 3), atol=1e-10)
    assert_allclose(batch.nusselt, [[0, 0, -1, 1]] * 4, atol=1e-10)


@pytest.mark.parametrize("scheme", ["bdf3", "euler"])
def test_a_stream_carries_heat_against_conduction(scheme):
    """θ = exp(Pe x), whose slope at the outlet is given as a flux."""
    peclet = 2.0

    def along_x(points):
        return np.tile([1.0, 0.0], (len(points), 1))

    inlet = moving(along_x) | {"temperature": lambda points: np.ones(len(points))}
    outlet = OUTFLOW | {"heat_flux": lambda points: peclet * np.exp(peclet * points[:, 0])}
    parameters = Parameters(4.0, pr=0.5)
    problem = on_block(
        block(2), 6, parameters, others=SLIP, left=inlet, right=outlet, gravity=(0, -1)
    )
    batch = stepper_of(problem, 0.1 if scheme == "bdf3" else 1e3, scheme).advance(
        100 if scheme == "bdf3" else 3
    )
    assert_allclose(batch.temperature, np.exp(peclet * grid_of(problem).nodes[:, 0]), atol=1e-6)
    assert batch.nusselt[-1] == pytest.approx([-peclet], abs=1e-6)
