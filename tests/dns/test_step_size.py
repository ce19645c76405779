"""The CFL number, and dt = "auto"."""

from dataclasses import replace

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.core.parallel import world
from cavity_rom.dns.cfl import NodeSpacing
from cavity_rom.fem.fields import make_grid
from cavity_rom.problem.mesh import Mesh, lobatto_nodes
from tests import tiny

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


def test_the_step_shortens_as_the_flow_speeds_up_and_stays_accurate(speeding):
    times = speeding.step_times
    steps = np.diff(times, prepend=0)
    assert (np.diff(steps) < 1e-12).all()
    assert steps[-1] < steps[0] / 3
    assert speeding.data.dt == pytest.approx(steps[-1])
    assert 0.2 < (steps * times**3 / 0.5).max() < 0.4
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
