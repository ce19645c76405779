"""Meshes from other projects. They are not ours to ship, so these tests skip without them."""

import os
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.core.errors import CavityRomWarning, InputError
from tests.validation.shipped import CASES, assert_within

SAMPLES = Path(os.environ.get("CAVITY_ROM_SAMPLES", Path(__file__).parents[3] / "shared/samples"))
BRIEF = {"degree": 2, "t_end": 0.1, "t_transient": 0, "sample_every": 0.05}

pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample meshes are not at hand")


def test_a_unit_square_is_the_cavity(tmp_path):
    case = cr.Case(re=10, mesh=SAMPLES / "square.msh", dt=0.01, **BRIEF)
    with pytest.warns(CavityRomWarning, match=r"\(0, 1\) × \(0, 1\). It is rescaled"):
        run = cr.simulate(case, tmp_path)
    assert run.grid.mesh.cells.shape == (184, 3)
    assert np.abs(run.grid.nodes).max() == pytest.approx(1)


def test_its_untagged_side_is_reported(tmp_path):
    boundaries = {"left": "wall", "right": "wall", "top": {"velocity": [1, 0]}}
    case = cr.Case(re=10, mesh=SAMPLES / "square.msh", boundaries=boundaries, **BRIEF)
    with pytest.raises(InputError, match=r"8 facets .* in no group.* x from 0 to 1, y = 0"):
        cr.simulate(case, tmp_path)


@pytest.mark.parametrize("name", ["annulus.msh", "mixedtriquad.msh"])
def test_other_domains_are_pointed_to_boundaries(tmp_path, name):
    with pytest.raises(InputError, match=r"not a square.* give `boundaries`"):
        cr.simulate(cr.Case(re=10, mesh=SAMPLES / name, dt=0.01, **BRIEF), tmp_path)


@pytest.mark.validate
def test_a_polygon_has_nearly_the_cylinders_drag(tmp_path):
    steady = cr.Case.read(CASES / "dfg_2d1.toml")
    boundaries = {"left": steady.boundaries["inlet"], "right": "outflow"}
    boundaries |= dict.fromkeys(["top", "bottom", "cylinder"], "wall")
    mesh = SAMPLES / "cylinder_navier_stokes_tri.msh"
    case = cr.Case.read(
        CASES / "dfg_2d1.toml",
        mesh=mesh,
        boundaries=boundaries,
        degree=3,
        dt="auto",
        t_end=6,
        t_transient=5,
    )
    drag = cr.simulate(case, tmp_path).forces["cylinder"].drag
    assert_within(0.01, "drag", drag[-1], 5.57953523384)


@pytest.mark.validate
def test_a_mesh_of_both_shapes_runs(tmp_path):
    boundaries = {"wall": "wall", "inlet": {"velocity": [1, 0]}, "outlet": "outflow"}
    case = cr.Case(
        re=200, mesh=SAMPLES / "inc-cylinder.msh", boundaries=boundaries, t_end=1, sample_every=0.5
    )
    with pytest.warns(CavityRomWarning, match="196 quadrilaterals are each split"):
        run = cr.simulate(case, tmp_path)
    # Ahead of the body, the flow soon after the start is the potential flow: u = 1 − (R/x)².
    assert run.final.at([[-2, 0]])[0] == pytest.approx([1 - 0.25**2, 0], abs=0.02)


@pytest.mark.validate
def test_a_pipe_of_curved_hexahedra_has_poiseuilles_flow(tmp_path):
    inlet = {"velocity": [0, 0, "1 - 4*(x^2 + y^2)"]}
    boundaries = {"inlet": inlet, "outlet": "outflow", "wall": "wall"}
    case = cr.Case(
        re=5, mesh=SAMPLES / "pipe.msh", boundaries=boundaries, t_end=2, sample_every=0.5
    )
    run = cr.simulate(case, tmp_path)
    x, y, _ = run.grid.nodes.T
    exact = np.column_stack([0 * x, 0 * x, 1 - 4 * (x**2 + y**2)])
    assert np.abs(run.final.values - exact).max() < 5e-3
    upstream, downstream = run.final_pressure.at([[0, 0, 2], [0, 0, 5]])
    assert (upstream - downstream) / 3 == pytest.approx(16 / case.re, rel=2e-3)


@pytest.mark.validate
def test_a_pipe_in_two_xdmf_files_needs_no_condition_on_its_cut(tmp_path):
    boundaries = {2: {"velocity": [0, 0, "1 - (x^2 + y^2)/225"]}, 6: "outflow"}
    case = cr.Case(
        re=5,
        length=30,
        mesh=SAMPLES / "pipe_fluid_domain.xdmf",
        facets=SAMPLES / "pipe_fluid_boundary.xdmf",
        boundaries=boundaries | dict.fromkeys([1, 4, 5, 7], "wall"),
        t_end=60,
        sample_every=20,
    )
    # The wall is a polyhedron inside the cylinder, so the flow is near Poiseuille's, not equal.
    on_axis = cr.simulate(case, tmp_path).final.at([[0, 0, 70]])[0]
    assert on_axis == pytest.approx([0, 0, 1], abs=0.03)
