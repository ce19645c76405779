import numpy as np
import pytest
import ufl
from dolfinx import fem
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.sparse import hstack
from scipy.stats import chi2

from cavity_rom.core.errors import InputError
from cavity_rom.fem import compat, fields
from cavity_rom.offline.pod import pod
from cavity_rom.offline.projection import project
from cavity_rom.offline.residual import residual
from cavity_rom.offline.riesz import SKETCH_SIZE
from cavity_rom.online.indicator import weights
from cavity_rom.online.integrate import integrate
from cavity_rom.problem.schedule import Schedule
from tests.fem.meshes import SMALL
from tests.offline.flows import DT, RE, euler_trajectory, spanning_basis, theta

STEPS = 6


class Study:
    """An `euler` trajectory, a basis that spans it, and the projection on that basis."""

    def __init__(self, name):
        self.grid = fields.make_grid(*SMALL[name])
        self.space = fields.serial_space(self.grid)
        self.lift, self.velocities, self.pressures = euler_trajectory(self.space, STEPS)
        self.basis, self.coefficients = spanning_basis(self.lift, self.velocities)
        self.reduced = project(self.space, self.basis, indicator="exact")


@pytest.fixture(scope="module", params=SMALL)
def study(request):
    return Study(request.param)


def direct_dual_norm(grid, velocities):
    """Δ from a vector UFL form, step by step, on a dense basis of the divergence-free fields."""
    patch = fields.serial_space(grid).whole
    old = fields.function(grid, velocities[0])
    new, v = fem.Function(old.function_space), ufl.TestFunction(old.function_space)
    integrand = ufl.dot((new - old) / DT + ufl.grad(new) * old, v)
    convective = integrand * ufl.dx(degree=3 * grid.degree)
    viscous = ufl.inner(ufl.grad(new), ufl.grad(v)) / RE * ufl.dx(degree=2 * grid.degree + 1)
    form, dofs = compat.compile_form(convective + viscous), patch.velocity.dofs(old.function_space)
    loads = []
    for step in range(1, len(velocities)):
        old.x.array.reshape(-1, 2)[dofs], new.x.array.reshape(-1, 2)[dofs] = velocities[
            step - 1 : step + 1
        ]
        loads.append(fem.assemble_vector(form).array.reshape(-1, 2)[dofs])

    inside = ~patch.velocity.on_wall
    solenoidal = null_space(hstack([part[:, inside] for part in patch.divergence]).toarray())
    load = solenoidal.T @ np.mean(loads, axis=0)[inside].T.ravel()
    stiffness = np.kron(np.eye(2), patch.stiffness[inside][:, inside].toarray())
    return np.sqrt(load @ np.linalg.solve(solenoidal.T @ stiffness @ solenoidal, load))


def test_the_tensor_is_the_ufl_form(study):
    for wind, slab in zip(study.basis, study.reduced.operators.convection, strict=True):
        matrix = study.space.whole.convection(wind).toarray()
        assert_allclose(
            slab, np.einsum("nac,mac->nm", matrix @ study.basis, study.basis[1:]), atol=1e-13
        )


def test_the_galerkin_rom_reproduces_a_trajectory_that_its_basis_spans(study):
    schedule = Schedule(DT, STEPS, transient_steps=0, steps_per_sample=1)
    (trajectory,) = integrate(study.reduced.operators, [RE], schedule)
    velocities = study.lift + np.tensordot(trajectory.samples, study.basis[1:], axes=1)
    assert_allclose(velocities, study.velocities[1:], rtol=0, atol=1e-10)
    assert_allclose(weights(trajectory, RE), theta(study.coefficients), rtol=0, atol=1e-10)


@pytest.mark.parametrize("disturbance", [None, 0.1])
def test_indicator_against_a_direct_assembly(study, disturbance):
    """None stands for the disturbance that puts Δ at 1000 times the floor."""
    indicator = study.reduced.indicator
    noise = np.random.default_rng(0).normal(size=study.coefficients.shape)
    if disturbance is None:
        trial = theta(study.coefficients + 1e-4 * noise)
        disturbance = 1e-4 * 1000 * indicator.floor(trial) / indicator(trial)
    coefficients = study.coefficients + disturbance * noise
    velocities = study.lift + np.tensordot(coefficients, study.basis[1:], axes=1)
    direct = direct_dual_norm(study.grid, velocities)
    assert indicator(theta(coefficients)) == pytest.approx(direct, rel=1e-6)
    assert residual(study.space, study.basis, theta(coefficients)).norm == pytest.approx(
        direct, rel=1e-9
    )


def test_a_spanned_trajectory_has_no_residual_and_gives_back_its_mean_pressure(study):
    means = theta(study.coefficients)
    assert study.reduced.indicator(means) <= study.reduced.indicator.floor(means) < 1e-7
    found = residual(study.space, study.basis, means)
    assert found.norm < 1e-13
    assert_allclose(found.pressure, study.pressures.mean(axis=0), atol=1e-12)


def test_viscous_functionals_are_represented_by_the_modes_and_the_lifts_by_zero(study):
    def read(start, stop):
        return study.velocities[start:stop]

    modes = pod(study.space, read, STEPS + 1, study.lift, modes=3).modes
    reduced = project(study.space, np.concatenate([study.lift[None], modes]), indicator="exact")
    assert_allclose(reduced.operators.stiffness[1:], np.eye(4)[1:], atol=1e-12)
    sigma = np.zeros((23, 23))
    sigma[np.tril_indices(23)] = reduced.indicator.matrix
    assert_allclose(sigma[3:7, 3:7], np.diag([0, 1, 1, 1]), atol=1e-12)
    assert_allclose(sigma[4:7, :3], reduced.operators.mass[1:, 1:], atol=1e-12)
    assert_allclose(sigma[7:, 4:7], reduced.operators.convection.reshape(16, 3), atol=1e-12)


def test_the_sketch_has_its_stated_distribution(study):
    exact = study.reduced.indicator
    means = np.random.default_rng(1).normal(size=len(theta(study.coefficients)))
    sketches = [
        project(study.space, study.basis, indicator="sketch", seed=seed).indicator
        for seed in range(12)
    ]
    ratios = np.array([sketch(means) for sketch in sketches]) / exact(means)
    assert len(set(ratios)) == 12
    assert np.abs(ratios - 1).max() < 0.15
    assert 0.001 < chi2.cdf(SKETCH_SIZE * np.sum(ratios**2), 12 * SKETCH_SIZE) < 0.999
    assert sketches[0](theta(study.coefficients)) < 1e-13


def test_the_sketchs_stated_chance_of_a_large_error():
    within = np.diff(chi2.cdf(SKETCH_SIZE * np.array([0.85, 1.15]) ** 2, SKETCH_SIZE)).item()
    assert 1 - within < 4e-5


def test_an_unknown_indicator_is_refused(study):
    with pytest.raises(InputError, match="'fast' is unknown"):
        project(study.space, study.basis, indicator="fast")
