"""The shipped cylinder cases against Schäfer and Turek's DFG benchmarks."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import cavity_rom as cr
from tests.validation.shipped import CASES, assert_within, simulate

WITHOUT_FENICSX = """
import json, sys
sys.modules.update(dict.fromkeys(["dolfinx", "basix", "ufl", "petsc4py", "slepc4py", "mpi4py"]))
import cavity_rom as cr
forces = cr.load(sys.argv[1]).predict(method="galerkin").forces["cylinder"]
print(json.dumps([forces.max_drag, forces.max_lift, forces.strouhal]))
"""

pytestmark = pytest.mark.validate


def pressure_difference(run):
    front, back = run.final_pressure.at([[0.15, 0.2], [0.25, 0.2]])
    return front - back


@pytest.fixture(scope="module")
def shedding(tmp_path_factory):
    return simulate("cylinder", tmp_path_factory.mktemp("dfg"))


def test_2d1_steady_flow(tmp_path):
    run = simulate("dfg_2d1", tmp_path)
    forces = run.forces["cylinder"]
    assert_within(5e-4, "drag", forces.drag[-1], 5.57953523384)
    assert_within(1e-2, "lift", forces.lift[-1], 0.010618948146)
    assert_within(1e-3, "pressure difference", pressure_difference(run), 0.11752016697)
    assert forces.strouhal is None


def test_2d2_vortex_shedding(shedding):
    forces = shedding.forces["cylinder"]
    assert_within(5e-3, "largest drag", forces.max_drag, 3.2274)
    assert_within(5e-3, "largest lift", forces.max_lift, 0.9866)
    assert_within(3e-3, "Strouhal number", forces.strouhal, 0.3018)


def test_2d3_rising_and_falling_inflow(tmp_path):
    run = simulate("dfg_2d3", tmp_path)
    forces = run.forces["cylinder"]
    assert_within(5e-3, "largest drag", forces.max_drag, 2.950921575)
    assert_within(5e-3, "largest lift", forces.max_lift, 0.47795)
    assert forces.times[forces.drag.argmax()] == pytest.approx(3.93625, abs=0.005)
    assert forces.times[forces.lift.argmax()] == pytest.approx(5.693125, abs=0.005)
    assert_within(1e-2, "pressure difference", pressure_difference(run), -0.1116)


def test_3d1z_steady_flow(tmp_path):
    forces = simulate("dfg_3d1", tmp_path).forces["cylinder"]
    assert_within(1e-2, "drag", forces.drag[-1], 6.18533)


def test_a_saved_model_gives_the_forces_without_fenicsx(shedding, tmp_path):
    cr.build(shedding, modes=20).save(tmp_path / "model.h5")
    command = [sys.executable, "-c", WITHOUT_FENICSX, tmp_path / "model.h5"]
    predicted = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    forces = shedding.forces["cylinder"]
    for name, value in zip(("max_drag", "max_lift", "strouhal"), predicted, strict=True):
        assert_within(5e-3, f"ROM's {name}", value, getattr(forces, name))


def test_a_model_follows_an_inflow_that_it_was_not_trained_on(tmp_path):
    steady = cr.Case.read(CASES / "dfg_2d1.toml", degree=4, dt=0.005, t_end=10, t_transient=0)

    def run(name, amplitude):
        inlet = {**steady.boundaries["inlet"], "amplitude": amplitude}
        case = replace(steady, boundaries={**steady.boundaries, "inlet": inlet})
        return cr.simulate(case, tmp_path / name)

    other = "(1 - exp(-t^2)) * (0.9 + 0.2*sin(1.3*t) + 0.1*cos(3*t))"
    model = cr.build(run("training", "(1 - exp(-t^2)) * (1 + 0.4*sin(0.2*t^2))"), modes=20)
    predicted = model.predict(method="galerkin", amplitudes={"inlet": other}).forces["cylinder"]
    simulated = run("test", other).forces["cylinder"]

    def error(forces):
        drag = np.interp(forces.times, simulated.times, simulated.drag)
        return np.abs(forces.drag - drag)[forces.times > 0].max() / drag.max()

    print(f"largest error of the drag, over the largest drag: {error(predicted):.4%}")
    assert error(predicted) < 0.02
    assert error(model.predict(method="galerkin").forces["cylinder"]) > 0.2
