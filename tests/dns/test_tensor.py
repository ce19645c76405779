"""The tensor stepper, held to the FEniCSx one, to exact solutions and to its plain twins."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cavity_rom.core.parallel import world
from cavity_rom.dns.backends import make_stepper
from cavity_rom.dns.stepper import BlowUp
from cavity_rom.dns.tensor import line, memory
from cavity_rom.dns.tensor.basis import Basis
from cavity_rom.dns.tensor.convection import Convection
from cavity_rom.dns.tensor.folding import Folding
from cavity_rom.dns.tensor.slabs import Slabs
from cavity_rom.dns.tensor.stepper import TensorStepper
from cavity_rom.dns.tensor.transform import Transform
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Mesh
from cavity_rom.problem.posing import pose
from tests.dns.manufactured import Manufactured
from tests.mpi import mpirun

PROBES = np.array([[0.0, -0.8], [0.31, 0.77], [-1.0, 0.2], [0.5, 1.0]])
SETTINGS = {"re": 400, "dt": 0.005, "lid": "regularized", "probes": PROBES}


def tensor(cells, degree, grading=0.8, **changes):
    edges = Mesh.graded(cells, grading).symmetric_edges()
    return TensorStepper(edges, degree, world(), **SETTINGS | changes)


def fenicsx(cells, degree, **changes):
    case = Case(cells=cells, degree=degree, backend="fenicsx", **SETTINGS | changes)
    return make_stepper(case, pose(case, Mesh.graded(cells, 0.8)), world(), dt=case.dt)


def nodes(cells, degree, grading=0.8):
    axis = line.nodes(Mesh.graded(cells, grading).symmetric_edges(), degree)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize(
    ("cells", "degree", "lid"),
    [(4, 4, "regularized"), (5, 3, "regularized"), (3, 4, "uniform"), (2, 3, "uniform")],
)
@pytest.mark.parametrize(("coupled", "tolerance"), [(True, 1e-8), (False, 1e-4)])
def test_it_agrees_with_fenicsx(cells, degree, lid, coupled, tolerance):
    ours = tensor(cells, degree, lid=lid, coupled=coupled).advance(60)
    theirs = fenicsx(cells, degree, lid=lid).advance(60)
    for name in ("velocity", "pressure", "probes", "velocity_sum", "pressure_sum"):
        scale = 60 if name.endswith("_sum") else 1
        assert np.abs(getattr(ours, name) - getattr(theirs, name)).max() / scale < tolerance, name
    assert ours.energy == pytest.approx(theirs.energy, rel=tolerance)


@pytest.mark.parametrize("re", [0.01, 1, 10, 50])
def test_a_viscous_flow_keeps_that_accuracy(re):
    ours = tensor(4, 4, re=re, dt=0.02).advance(200)
    exact = tensor(4, 4, re=re, dt=0.02, coupled=True).advance(200)
    assert np.abs(ours.velocity - exact.velocity).max() < 1e-4


def test_one_step_of_the_pressure_iteration_is_the_direct_solve():
    direct, iterated = fenicsx(4, 4), tensor(4, 4, coupled=True)
    direct.advance(20)
    iterated.restore(direct.state())
    assert np.abs(iterated.advance(1).velocity - direct.advance(1).velocity).max() < 1e-11


@pytest.mark.parametrize(("cells", "degree"), [(2, 2), (3, 3), (5, 4), (3, 8), (19, 2), (10, 3)])
def test_convection_equals_its_plain_twin(cells, degree):
    edges = Mesh.graded(cells, 0.7).symmetric_edges()
    basis = Basis(line.diagonalize(edges, degree), Slabs(world()))
    side = cells * degree + 1
    inside = np.pad(
        np.random.default_rng(1).normal(size=(2, side - 2, side - 2)), [(0, 0), (1, 1), (1, 1)]
    )
    walls = np.zeros((2, side, side))
    walls[:, -1, 1:-1] = np.random.default_rng(2).normal(size=(2, side - 2))
    load, probed = np.empty_like(basis.laplacian), np.empty((len(PROBES), 2))
    convection = Convection(basis, Folding(edges, degree), walls[:, -1], PROBES, np.float64)
    convection(basis.mass_load(inside), load, probed)

    reference, weights = np.polynomial.legendre.leggauss(2 * degree)
    half = np.diff(edges)[:, None] / 2
    points, weights = (edges[:-1, None] + half * (reference + 1)).ravel(), (half * weights).ravel()
    phi, slope = (line.sampling(edges, degree, points, derivative) for derivative in (0, 1))
    field = inside + walls
    u, v = phi @ field @ phi.T
    flux = u * (phi @ field @ slope.T) + v * (slope @ field @ phi.T)
    nodal = phi.T @ (weights[:, None] * flux * weights) @ phi
    inverse_mass = np.linalg.inv(basis.line.mass)
    expected = basis.mass_load(inverse_mass @ nodal @ inverse_mass)
    np.testing.assert_allclose(load, expected, atol=1e-12 * np.abs(expected).max())
    across, up = (line.sampling(edges, degree, axis) for axis in PROBES.T)
    np.testing.assert_allclose(probed, np.einsum("py,cyx,px->pc", up, field, across), atol=1e-12)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("rows", [3, 16, 17, 18, 19, 20, 21, 57])
def test_a_transform_is_two_matrix_products(rows, dtype):
    random = np.random.default_rng(rows)
    along_y = random.normal(size=(4, 2, rows, 19))
    along_x = random.normal(size=(4, 2, rows + 5, 33))
    source = random.normal(size=(4, 2, 19, 33))
    result = Transform(Slabs(world()), along_y, along_x, dtype)(memory.copy(source, dtype))
    expected = along_y @ source @ along_x.swapaxes(2, 3)
    assert np.abs(result - expected).max() < 20 * np.finfo(dtype).eps * np.abs(expected).max()


@pytest.mark.parametrize(("cells", "re"), [(4, 400), (9, 2000), (4, 1)])
def test_mixed_precision_stays_near_double(cells, re):
    double = tensor(cells, 4, re=re).advance(400)
    mixed = tensor(cells, 4, re=re, precision="mixed").advance(400)
    assert 0 < np.abs(mixed.velocity - double.velocity).max() < 2e-6
    assert np.abs(mixed.probes - double.probes).max() < 2e-6
    assert np.abs(mixed.pressure_sum - double.pressure_sum).max() / 400 < 2e-6
    assert mixed.velocity.dtype == np.float64


@pytest.mark.parametrize(("first", "then"), [("double", "mixed"), ("mixed", "double")])
def test_either_precision_resumes_the_other(first, then):
    unbroken = tensor(4, 4, precision=first)
    resumed = tensor(4, 4, precision=then)
    unbroken.advance(50)
    resumed.restore(unbroken.state())
    assert np.abs(resumed.advance(50).velocity - unbroken.advance(50).velocity).max() < 1e-6


def test_a_state_sets_the_step_and_the_clock():
    flow = Manufactured(re=100, frequency=3)
    points = nodes(4, 8)
    stepper = tensor(4, 8, re=flow.re, dt=0.5, forcing=flow.forcing)
    dt = 2e-3
    stepper.restore(replace(flow.history(points, dt), step=40, dt=dt, origin=-40 * dt))
    assert np.abs(stepper.advance(50).velocity - flow.velocity(points, 50 * dt)).max() < 1e-5
    state = stepper.state()
    assert (state.step, state.dt, state.origin) == (90, dt, -40 * dt)


@pytest.mark.validate
@pytest.mark.parametrize("ranks", [2, 3, 4, 6])
def test_mixed_precision_on_ranks_stays_near_double_on_one(ranks):
    script = """
import numpy as np
from cavity_rom.core.parallel import world
from tests.dns.test_tensor import SETTINGS, Mesh, TensorStepper

edges = Mesh.graded(9, 0.8).symmetric_edges()
alone = TensorStepper(edges, 4, world().Split(world().rank), **SETTINGS).advance(30)
shared = TensorStepper(edges, 4, world(), precision="mixed", **SETTINGS).advance(30)
assert np.abs(shared.velocity - alone.velocity).max() < 1e-6
assert np.abs(shared.probes - alone.probes).max() < 1e-6
"""
    done = mpirun(ranks, "-c", script)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("coupled", [True, False])
def test_it_is_third_order_in_time(coupled):
    flow, points = Manufactured(re=100, frequency=3), nodes(4, 8)
    errors = []
    for steps in (100, 200):
        dt = 0.25 / steps
        stepper = tensor(4, 8, re=flow.re, dt=dt, forcing=flow.forcing, coupled=coupled)
        stepper.restore(flow.history(points, dt))
        errors.append(np.abs(stepper.advance(steps).velocity - flow.velocity(points, 0.25)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_it_has_the_design_order_in_space(degree):
    from cavity_rom import Field
    from cavity_rom.fem.fields import make_grid

    flow, errors = Manufactured(re=1), []
    points = np.random.default_rng(0).uniform(-1, 1, (4000, 2))
    for cells in (8, 16):
        grid = make_grid(Mesh.graded(cells, 1.0), degree)
        stepper = tensor(cells, degree, 1.0, re=1, dt=0.05, forcing=flow.forcing)
        stepper.restore(flow.history(grid.nodes, 0.05))
        error = Field(grid, stepper.advance(10).velocity).at(points) - flow.velocity(points, 0)
        errors.append(np.sqrt(np.mean(error**2)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.2)


@pytest.mark.parametrize("first", [0, 1, 2, 25])
@pytest.mark.parametrize(("degree", "precision"), [(3, "double"), (4, "mixed")])
def test_restoring_continues_bit_for_bit(first, degree, precision):
    unbroken = tensor(5, degree, precision=precision)
    resumed = tensor(5, degree, precision=precision)
    if first:
        unbroken.advance(first)
    resumed.restore(unbroken.state())
    np.testing.assert_array_equal(resumed.advance(15).velocity, unbroken.advance(15).velocity)


def test_modes_of_another_basis_are_not_trusted():
    unbroken, resumed = tensor(4, 4), tensor(4, 4)
    unbroken.advance(25)
    state = unbroken.state()
    resumed.restore(replace(state, native={name: -modes for name, modes in state.native.items()}))
    assert np.abs(resumed.advance(15).velocity - unbroken.advance(15).velocity).max() < 1e-12


def test_a_blow_up_is_placed_at_its_own_step():
    with pytest.raises(BlowUp) as at_once:
        tensor(4, 4, re=1e6, dt=0.5).advance(200)
    stepper = tensor(4, 4, re=1e6, dt=0.5)
    assert np.isfinite(stepper.advance(at_once.value.step - 1).velocity).all()
    with pytest.raises(BlowUp):
        stepper.advance(1)


def test_a_stepper_that_blew_up_can_be_restored():
    stepper = tensor(5, 4, re=1e6, dt=0.5)
    start = replace(stepper.state(), dt=0.01)
    with pytest.raises(BlowUp):
        stepper.advance(200)
    stepper.restore(start)
    expected = tensor(5, 4, re=1e6, dt=0.01).advance(20)
    np.testing.assert_array_equal(stepper.advance(20).velocity, expected.velocity)


def test_the_papers_case_starts_with_the_reference_energy():
    table = Path(__file__).parents[1] / "reference" / "early_energy.csv"
    expected = np.genfromtxt(table, delimiter=",", names=True)
    stepper = tensor(16, 8, 0.9, re=15000)
    energy = [stepper.advance(200).energy for _ in expected]
    np.testing.assert_allclose(energy, expected["taylor_hood"], rtol=1e-4)
    np.testing.assert_allclose(energy, expected["nek5000"], rtol=5e-3)
