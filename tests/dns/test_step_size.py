"""The CFL number, and dt = "auto"."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.core.parallel import world
from cavity_rom.dns.cfl import NodeSpacing, stable_cfl
from cavity_rom.fem.fields import make_grid
from cavity_rom.problem.mesh import Mesh, lobatto_nodes
from tests import tiny
from tests.dns import stability

SPEEDING = cr.Case(
    re=10,
    box=[[0, 2], [0, 1]],
    cells=2,
    t_end=2,
    sample_every=0.5,
    body_force=["3*t^2", 0],
    probes=[[1, 0.5]],
    boundaries={"left": "outflow", "right": "outflow", "bottom": "slip", "top": "slip"},
)
"""u = t³, over nodes that are 0.5 apart along x."""


@pytest.fixture(scope="module")
def speeding(tmp_path_factory):
    return cr.simulate(SPEEDING, tmp_path_factory.mktemp("speeding"))


def test_the_cfl_number_follows_the_spacing_along_the_flow_even_in_thin_cells():
    grid = make_grid(Mesh.tensor(np.array([0, 2, 4.0]), np.array([0, 0.002, 0.004])), 4)
    spacing = NodeSpacing(grid, world())
    nearest = np.diff(lobatto_nodes(4)).min()
    assert spacing.shortest == pytest.approx(nearest / 1000)
    for velocity, rate in [([3.0, 0], 3 / nearest), ([0, -3.0], 3000 / nearest)]:
        assert spacing.crossing_rate(np.tile(velocity, (81, 1))) == pytest.approx(rate, rel=1e-6)


def test_a_sliver_counts_by_its_height_and_a_flat_corner_is_finite():
    vertices = np.array([[0, 0], [2, 0], [1, 0.01], [1, -1]])
    sliver = make_grid(Mesh(vertices[:3], np.array([[0, 1, 2]])), 2)
    spacing = NodeSpacing(sliver, world())
    assert spacing.shortest == pytest.approx(0.005)
    assert spacing.crossing_rate(np.tile([0, 1.0], (6, 1))) == pytest.approx(200)
    vertices[2, 1] = 0
    flat = make_grid(Mesh(vertices, np.array([[0, 3, 1, 2]])), 2)
    assert 0.05 < NodeSpacing(flat, world()).shortest < 1


@pytest.mark.parametrize(
    ("shape", "degree"),
    [
        case
        if case in [("triangle", 3), ("quadrilateral", 2)]
        else pytest.param(*case, marks=pytest.mark.validate)
        for case in product(["triangle", "quadrilateral", "tetrahedron", "hexahedron"], range(2, 9))
    ],
)
def test_the_step_is_stable_in_a_uniform_stream_and_half_as_much_again_is_not(
    tmp_path, shape, degree
):
    run = cr.simulate(stability.stream(shape, degree, tmp_path), tmp_path / "run")
    rate = NodeSpacing(run.grid, world()).crossing_rate(run.final.values)
    to_limit = stable_cfl(run.grid) / (run.data.dt * rate)
    assert 0.999 < to_limit < 1.5
    assert list(stability.is_stable(run, [to_limit, 1.5 * to_limit])) == [True, False]


def test_viscosity_allows_longer_steps_that_are_still_stable(tmp_path):
    case = replace(stability.stream("quadrilateral", 2, tmp_path), t_end=4, sample_every=4)
    inviscid = cr.simulate(case, tmp_path / "inviscid")
    viscous = cr.simulate(replace(case, re=1), tmp_path / "viscous")
    assert viscous.data.dt > 1.8 * inviscid.data.dt
    assert list(stability.is_stable(viscous, [1])) == [True]
    assert cr.simulate(replace(case, re=1, pr=1e5), tmp_path / "oil").data.dt == inviscid.data.dt


def test_the_step_follows_an_inflow_that_starts_suddenly_and_dies_away(tmp_path):
    case = stability.stream("quadrilateral", 2, tmp_path)
    amplitude = "(tanh(2*(t - 40)) - tanh((t - 70)/3))/2"
    inlet = {"velocity": [1, 0], "amplitude": amplitude, "temperature": 0}
    boundaries = {**case.boundaries, "left": inlet}
    case = replace(
        case, t_end=240, sample_every=10, initial=None, probes=[3, 1], boundaries=boundaries
    )
    run = cr.simulate(case, tmp_path / "whole")
    times = run.step_times
    steps = np.diff(times, prepend=0)
    exact = (np.tanh(2 * (times - 40)) - np.tanh((times - 70) / 3)) / 2
    np.testing.assert_allclose(run.probes[:, 0, 0], exact, atol=1e-6)
    assert (steps * exact / 0.5 > 1.2 * stable_cfl(run.grid)).sum() <= 2
    assert steps[-1] > 1.4 * steps.min()
    for t_end in (100, 170, 240):
        parts = cr.simulate(replace(case, t_end=t_end), tmp_path / "parts")
    tiny.assert_same_run(parts, run)


def test_the_step_shortens_as_the_flow_speeds_up_and_stays_accurate(speeding):
    times = speeding.step_times
    steps = np.diff(times, prepend=0)
    assert (np.diff(steps) < 1e-12).all()
    assert steps[-1] < steps[0] / 3
    assert speeding.data.dt == pytest.approx(steps[-1])
    assert 0.8 < (steps * times**3 / 0.5)[times > 1.5].max() / stable_cfl(speeding.grid) < 1.3
    assert np.abs(times[:, None] - [0.5, 1, 1.5, 2]).min(axis=0).max() < 1e-12
    # BDF3 is exact for a cubic, but for a constant from its first steps, and the interpolations.
    error = speeding.probes[:, 0, 0] - times**3
    assert np.ptp(error[6:]) < 2e-3


def test_means_are_weighted_by_time(speeding):
    speeds = speeding.probes[:, 0, 0]
    expected = np.average(speeds, weights=np.diff(speeding.step_times, prepend=0))
    assert speeding.mean.at([1, 0.5])[0, 0] == pytest.approx(expected)
    assert speeds.mean() > 1.3 * expected


def test_a_run_stopped_at_every_chance_takes_the_same_steps(speeding, tmp_path):
    while not cr.simulate(SPEEDING, tmp_path, max_wall_time=1e-9).complete:
        pass
    np.testing.assert_array_equal(cr.load(tmp_path).step_times, speeding.step_times)
    tiny.assert_same_run(cr.load(tmp_path), speeding)


@pytest.mark.parametrize(("speed", "amplitude", "fastest"), [(5, "t", 5), (1, "80*t^3", 10)])
def test_the_first_step_counts_the_speed_and_any_later_boundary_speed(
    tmp_path, speed, amplitude, fastest
):
    inlet = {"velocity": [1, 0], "amplitude": amplitude}
    boundaries = {**SPEEDING.boundaries, "left": inlet}
    case = replace(SPEEDING, speed=speed, body_force=None, t_end=0.5, boundaries=boundaries)
    first = cr.simulate(case, tmp_path, max_wall_time=1e-9).step_times[0]
    assert first == pytest.approx(0.25 / fastest)


def test_the_cavity_agrees_with_its_run_of_short_steps(tiny_run, tmp_path):
    run = cr.simulate(tiny.case(dt="auto"), tmp_path)
    assert len(run.step_times) < len(tiny_run.step_times)
    np.testing.assert_allclose(run.times, tiny_run.times)
    assert (run.final - tiny_run.final).norm() < 2e-3 * tiny_run.final.norm()


def test_strong_buoyancy_does_not_outrun_the_step(tmp_path):
    """Its speeds are some 10 times `speed`, and a step that suits `speed` blows up."""
    walls = {"left": {"temperature": 0.5}, "right": {"temperature": -0.5}}
    case = cr.Case(
        re=5,
        pr=1,
        ri=2000,
        box=[[0, 1], [0, 1]],
        cells=4,
        t_end=1,
        sample_every=0.5,
        boundaries=walls | {"bottom": "wall", "top": "wall"},
    )
    run = cr.simulate(case, tmp_path / "auto")
    assert run.nusselt["left"][-1] == pytest.approx(-run.nusselt["right"][-1], rel=1e-2)
    assert np.abs(run.final.values).max() > 5
    with pytest.raises(cr.DivergenceError, match=r'near \(0\.\d+, 0\.\d+\).*dt = "auto"'):
        cr.simulate(replace(case, dt=0.05), tmp_path / "fixed")
