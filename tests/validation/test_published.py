"""The long checks against published numbers. Their runs are kept, so a second time is quick."""

import os
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from tests.mpi import ROOT

pytestmark = pytest.mark.validate
STUDY = Path(os.environ.get("CAVITY_ROM_STUDY", ROOT / "study"))


@pytest.fixture(scope="module")
def paper_run():
    """The first 1000 time units of the study's run are the paper's case, bit for bit."""
    return cr.simulate(cr.Case(re=15000, t_end=1500), STUDY / "re15000").window(500, 1000)


@pytest.fixture(scope="module")
def paper_model(paper_run):
    return cr.build(paper_run, modes=80, indicator="sketch")


def test_the_steady_flow_of_botella_and_peyret(tmp_path):
    x, y, component, expected = np.loadtxt(
        ROOT / "tests" / "reference" / "botella_peyret.csv", delimiter=",", skiprows=1, unpack=True
    )
    run = cr.simulate(cr.Case.read(ROOT / "cases" / "botella_peyret.toml"), tmp_path)
    found = run.final.at(np.column_stack([x, y]))[np.arange(len(x)), component.astype(int)]
    print(f"largest difference: {np.abs(found - expected).max():.1e}")
    assert np.abs(found - expected).max() < 1e-4


def test_the_papers_tke_and_spectrum(paper_run, paper_model):
    fluctuating = paper_model.eigenvalues[1:]
    shares = [fluctuating[: modes - 1].sum() / fluctuating.sum() for modes in (2, 20, 30, 50)]
    print(f"mean TKE: {paper_run.tke.mean():.3g}; r_N: {np.round(shares, 3)}")
    assert paper_run.tke.mean() == pytest.approx(9.4e-4, rel=0.15)
    assert shares == pytest.approx([0.165, 0.731, 0.797, 0.87], abs=0.03)
    assert paper_run.sampling_error.drifting


def test_the_constrained_rom_finds_the_mean_flow(paper_run, paper_model):
    errors = {"constrained": [], "galerkin": []}
    for modes in (40, 50, 60, 80):
        for method, found in errors.items():
            (result,) = paper_model.truncate(modes).attempt([15000], method=method)
            blew_up = isinstance(result, cr.DivergenceError)
            found.append(np.inf if blew_up else cr.compare(result, paper_run).mean_h1)
    print({method: np.round(found, 4).tolist() for method, found in errors.items()})
    assert np.median(errors["constrained"]) <= 0.05
    assert np.median(errors["constrained"]) < np.median(errors["galerkin"])


def test_the_two_qp_solvers_agree_on_the_first_step(paper_model):
    step = {"t_end": 5e-3, "t_transient": 0, "sample_every": 5e-3}
    ours, theirs = (
        paper_model.predict(qp=qp, **step).coefficients for qp in ("active-set", "osqp")
    )
    bounds = np.sum((ours == paper_model.lower) | (ours == paper_model.upper))
    print(f"{bounds} active bounds; largest difference: {np.abs(ours - theirs).max():.1e}")
    assert bounds > 2
    assert np.abs(ours - theirs).max() < 1e-8


def test_the_sketch_is_near_the_direct_dual_norm_and_the_pressure_near_the_dns(
    paper_run, paper_model
):
    from cavity_rom.workflows.build import mean_residual

    predictions = paper_model.sweep([15000, 20000, 25000])
    ratios = [p.indicator / mean_residual(paper_model.data, p.data.theta).norm for p in predictions]
    error = (predictions[0].pressure - paper_run.pressure).norm() / paper_run.pressure.norm()
    print(f"sketch over exact: {np.round(ratios, 3)}; L² error of the pressure: {error:.3f}")
    assert ratios == pytest.approx([1, 1, 1], abs=0.15)
    # Pressure goes with the square of the velocity, whose mean is held to 5%.
    assert error < 0.1
