"""Flows whose boundaries are known by construction."""

import numpy as np
import pytest

import cavity_rom as cr
from tests.workflows.imports import flows
from tests.workflows.imports.flows import TIMES, curl, eddies, poiseuille

pytestmark = pytest.mark.filterwarnings("error::cavity_rom.CavityRomWarning")

WALLS = {"bottom": "wall", "top": "wall"}


@pytest.fixture(scope="module")
def domain():
    return flows.channel((4, 2), "quadrilateral")


@pytest.fixture
def imported(tmp_path, domain):
    """Import the flow of a stream function, and a temperature if there is one."""

    def call(stream, warmth=None, *, times=TIMES, noise=0.0, **options):
        random = np.random.default_rng(0)
        theta = flows.function(domain, 5, scalar=True)

        def snapshots():
            for t, u in flows.series(flows.function(domain, 5), curl(stream), times):
                u.x.array[:] += noise * random.uniform(-1, 1, len(u.x.array))
                if warmth:
                    theta.interpolate(lambda x, t=t: warmth(x[0], x[1], t))
                yield (t, u, theta) if warmth else (t, u)

        options |= {"pr": 1} if warmth else {}
        return cr.import_snapshots(snapshots(), tmp_path / "run", re=10, force=True, **options)

    return call


def steady_inflow(x, y, t):
    return poiseuille(x, y, t) + eddies(x, y, t)


def test_a_fixed_inlet_and_an_outflow(imported):
    run = imported(steady_inflow)
    assert run.origin["boundaries"] == {"left": "fixed velocity", "right": "outflow"} | WALLS
    assert run.origin["projection_h1"] < 1e-9
    inlet = cr.load(run.path).data.problem.boundaries[0]
    np.testing.assert_allclose(inlet.velocity(np.array([[0, 0.5]])), [[1, 0]], atol=1e-12)
    with pytest.raises(cr.InputError, match="only an imported run holds"):
        cr.simulate(run.case, run.path.with_name("again"))


def test_an_amplitude_that_changes_sign(imported):
    times = np.linspace(0, 2, 21)
    run = imported(
        lambda x, y, t: np.sin(2 * t) * poiseuille(x, y, t) + t * eddies(x, y, t), times=times
    )
    assert run.origin["boundaries"]["left"] == "one profile times an amplitude"
    (inlet,) = run.data.problem.inputs
    between = np.array([0.33, 1.84])
    centre = inlet.velocity(np.array([[0, 0.5]]))[0, 0] * inlet.amplitude(between)
    np.testing.assert_allclose(centre, np.sin(2 * between), atol=1e-4)


def test_a_start_from_rest_says_nothing_of_the_boundary(imported):
    run = imported(lambda x, y, t: (t > 0) * steady_inflow(x, y, t), times=[0, 1, 2, 3])
    assert run.origin["boundaries"]["left"] == "fixed velocity"
    assert run.sample_times.tolist() == [0, 1, 2, 3]
    assert run.origin["projection_l2"] < 1e-9


def test_boundary_values_that_are_only_nearly_exact(imported):
    run = imported(steady_inflow, noise=5e-4)
    assert run.origin["boundaries"] == {"left": "fixed velocity", "right": "outflow"} | WALLS
    assert 1e-4 < run.origin["boundary_tolerance"] <= 1e-2
    assert 1e-5 < run.origin["projection_l2"] < 1e-3
    np.testing.assert_allclose(run.snapshot(3).at([[1.3, 0], [0.2, 1]]), 0, atol=1e-14)


def cells(x, y, t):
    """Two eddies that decay at their own rates in a box with free-slip sides."""
    first = np.sin(np.pi * y) * np.sin(np.pi * x / 2)
    return first / t + np.sin(2 * np.pi * y) * np.sin(np.pi * x) / (4 * t**2)


def test_slip(imported):
    assert set(imported(cells).origin["boundaries"].values()) == {"slip"}


def test_a_lid_of_two_profiles_is_not_taken_for_slip(imported):
    def stream(x, y, t):
        return y**2 * (y - 1) * x**2 * (2 - x) ** 2 * (1 + x * np.sin(2 * t))

    with pytest.warns(cr.CavityRomWarning, match="'top', at x from 0 to 2, y = 1, is neither"):
        run = imported(stream)
    with pytest.raises(cr.InputError, match=r"No model can be built.*'top'"):
        cr.build(run, modes=2)


def test_a_periodic_flow_can_be_decomposed_and_not_modelled(imported):
    def wave(x, y, t):
        return poiseuille(x, y, t) + y**2 * (1 - y) ** 2 * np.sin(np.pi * (x - t))

    with pytest.warns(cr.CavityRomWarning, match="'left', at x = 0.* is periodic"):
        run = imported(wave, forces=["top"])
    np.testing.assert_allclose(
        run.snapshot(2), curl(wave)(*run.grid.nodes.T, TIMES[2]).T, atol=1e-12
    )
    with pytest.raises(cr.InputError, match="periodic"):
        cr.build(cr.load(run.path), modes=2)
    found = cr.analyses.pod(run, modes=2)
    assert found.eigenvalues[1] == pytest.approx(found.eigenvalues[0], rel=1e-2)
    rebuilt = found.mean + sum(
        a * mode for a, mode in zip(found.coefficients[2], found.modes, strict=True)
    )
    np.testing.assert_allclose(rebuilt, run.snapshot(2), atol=1e-10)  # a wave is two modes


def test_periodic_sides_need_not_face_an_axis(tmp_path):
    def wave(x, y, t):
        return y**2 * (1 - y) ** 2 * np.sin(np.pi * (x - t))

    slanted = flows.channel((4, 2), "quadrilateral")
    slanted.geometry.x[:, 0] += 0.3 * slanted.geometry.x[:, 1]
    with pytest.warns(cr.CavityRomWarning, match="is periodic"):
        run = cr.import_snapshots(
            flows.series(flows.function(slanted, 5), curl(wave)), tmp_path / "run", re=10
        )
    assert run.origin["boundaries"] == WALLS | {"boundary": "periodic", "boundary_2": "periodic"}


def test_two_open_ends_with_nothing_to_drive_the_flow_are_not_outflows(imported):
    def sloshing(x, y, t):
        return np.sin(np.pi * t) * poiseuille(x, y, t) + 0.1 * eddies(x + 1, y, t)

    with pytest.warns(cr.CavityRomWarning, match="crosses 'left' and 'right', and no given"):
        imported(lambda x, y, t: sloshing(x, y, t) + np.cos(np.pi * t) * y**3 * (1 - y) ** 2)


def test_a_group_of_several_conditions_is_parted_and_keeps_its_force(imported, domain):
    tags = flows.outer_tags(domain, lambda x: np.where(x[0] == 0, 1, 2))
    run = imported(steady_inflow, facet_tags=tags, forces=[2], boundaries={1: "measured"})
    assert run.origin["boundaries"] == {"2_wall": "wall", "2_outflow": "outflow"}
    assert list(run.forces) == [2]


def test_temperatures(imported):
    def warmth(x, y, t):
        return (1 - y) * (1 + 0.1 * np.cos(np.pi * x)) + np.sin(np.pi * y) * np.cos(np.pi * x) / t

    run = imported(cells, warmth)
    assert run.case.to_dict()["boundaries"] == {
        "left": "slip",
        "right": "slip",
        "bottom": {"type": "slip", "temperature": "measured"},
        "top": {"type": "slip", "temperature": 0.0},
    }
    assert run.data.problem.held_at_temperature[0].temperature(
        np.array([[1.0, 0]])
    ) == pytest.approx(0.9)


def test_a_heat_flux_must_be_given(imported):
    def warmth(x, y, t):
        return (1 - y) ** 2 + np.cos(np.pi * y / 2) * np.cos(np.pi * x) / (9 + t)

    with pytest.warns(cr.CavityRomWarning, match="'bottom', .* may have a heat_flux"):
        imported(cells, warmth)
    run = imported(cells, warmth, boundaries={"bottom": {"type": "slip", "heat_flux": 2}})
    assert list(run.nusselt) == ["top"]


@pytest.mark.parametrize("wrong", ["wall", "slip", {"velocity": [0.5, 0]}])
def test_a_condition_that_the_snapshots_contradict_gives_no_model(imported, wrong):
    with pytest.warns(
        cr.CavityRomWarning, match="do not meet the condition on the boundary 'left'"
    ):
        run = imported(steady_inflow, boundaries={"left": wrong})
    cr.export(run, run.path.with_name("export"), formats="numpy")
    exported = np.load(run.path.with_name("export") / "numpy" / "snapshots.npy")
    np.testing.assert_array_equal(exported.ravel(), run.snapshots().ravel())
    with pytest.raises(cr.InputError, match="No model can be built"):
        cr.build(run, modes=2)


def test_the_force_of_an_accelerating_flow_with_a_body_force(imported):
    """u = a(t) · 4y(1 − y) needs no pressure under the force (a′ · 4y(1 − y) + 8νa, 0)."""
    run = imported(
        lambda x, y, t: t**2 * poiseuille(x, y, t),
        forces=["bottom"],
        body_force=["8*t*y*(1 - y) + 0.8*t^2", 0],
    )
    assert run.origin["boundaries"]["right"] == "outflow"
    shear = 0.1 * 4 * TIMES**2
    np.testing.assert_allclose(run.forces["bottom"].values, np.outer(2 * shear, [1, 0]), atol=1e-5)


def test_a_flow_that_degree_one_does_not_resolve_is_doubted(tmp_path, domain):
    snapshots = flows.series(flows.function(domain, 1), curl(steady_inflow))
    with pytest.warns(cr.CavityRomWarning, match="of degree 1, .* write VTX or PVD"):
        cr.import_snapshots(snapshots, tmp_path / "run", re=10)


def test_snapshots_with_a_net_flux_are_kept_as_they_are(tmp_path, domain):
    snapshots = flows.series(flows.function(domain, 5), lambda x, y, t: [x * y * (1 - y), 0 * x])
    with pytest.warns(cr.CavityRomWarning, match=r"drives a net flux of 0\.3333"):
        run = cr.import_snapshots(
            snapshots, tmp_path / "run", re=10, boundaries={"right": "measured"}
        )
    np.testing.assert_allclose(run.snapshot(0).at([[1, 0.5]]), [[0.25, 0]], atol=1e-12)
