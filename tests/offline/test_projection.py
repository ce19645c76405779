import numpy as np
import pytest
import ufl
from dolfinx import fem
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.stats import chi2

from cavity_rom.fem import assembly, fields
from cavity_rom.fem.jit import compile_form
from cavity_rom.offline.riesz import SKETCH_SIZE
from cavity_rom.online.indicator import weights
from cavity_rom.online.integrate import integrate
from cavity_rom.problem.schedule import Schedule
from tests.fem.test_operators import sparse
from tests.offline.flows import CAVITIES, CHANNELS, DT, RE, Reduction

STEPS = 6
_REDUCTIONS = {}


def reduction(name):
    if name not in _REDUCTIONS:
        flow = Reduction((CAVITIES | CHANNELS)[name], STEPS)
        _REDUCTIONS[name] = flow, flow.project()
    return _REDUCTIONS[name]


def direct_dual_norm(flow, velocities):
    """Δ from a vector UFL form, step by step, on a dense basis of the divergence-free fields."""
    space, grid = flow.space, flow.space.grid
    old = fields.function(grid, velocities[0])
    new, v = fem.Function(old.function_space), ufl.TestFunction(old.function_space)
    integrand = ufl.dot((new - old) / DT + ufl.grad(new) * old, v)
    convective = integrand * ufl.dx(degree=3 * grid.degree)
    viscous = ufl.inner(ufl.grad(new), ufl.grad(v)) / RE * ufl.dx(degree=2 * grid.degree + 1)
    form = compile_form(convective + viscous)
    dofs = np.empty(len(grid.nodes), dtype=int)
    dofs[space.velocity.of_cells] = space.velocity.cell_dofs(old.function_space)
    loads = []
    for step in range(1, len(velocities)):
        old.x.array.reshape(-1, 2)[dofs] = space.local(velocities[step - 1])
        new.x.array.reshape(-1, 2)[dofs] = space.local(velocities[step])
        loads.append(fem.assemble_vector(form).array.reshape(-1, 2)[dofs])

    inside = np.abs(space.velocity.points).max(axis=1) < 1
    blocks = assembly.divergence(space.velocity, space.pressure, space.linear_degree)
    solenoidal = null_space(np.hstack([sparse(block).toarray()[:, inside] for block in blocks]))
    load = solenoidal.T @ np.mean(loads, axis=0)[inside].T.ravel()
    nodes = space.velocity.numbers[inside]
    stiffness = np.kron(np.eye(2), fields.gram(grid, "h1")[nodes][:, nodes].toarray())
    return np.sqrt(load @ np.linalg.solve(solenoidal.T @ stiffness @ solenoidal, load))


@pytest.mark.parametrize("name", CAVITIES | CHANNELS)
def test_the_galerkin_rom_reproduces_a_trajectory_that_its_basis_spans(name):
    flow, reduced = reduction(name)
    schedule = Schedule(DT, STEPS, transient_steps=0, steps_per_sample=1)
    parameters, inputs = flow.problem.parameters, [each.amplitude for each in flow.problem.inputs]
    (trajectory,) = integrate(
        reduced.operators, [parameters], schedule, start=flow.coefficients[0], inputs=inputs
    )
    assert_allclose(trajectory.samples, flow.coefficients[1:], rtol=0, atol=1e-10)
    theta = weights(trajectory, parameters, reduced.operators)
    assert_allclose(theta, flow.theta(flow.coefficients), rtol=0, atol=1e-10)
    assert_allclose(
        flow.project(None).operators.convection, reduced.operators.convection, atol=1e-12
    )


@pytest.mark.parametrize("name", CHANNELS)
def test_the_outputs_are_the_dns_forces_and_nusselt_numbers(name):
    flow, reduced = reduction(name)
    outputs, parameters = reduced.outputs, flow.problem.parameters
    linear = sum(parameters.coefficient(term.coefficient) * term.matrix for term in outputs.linear)
    a = np.hstack([flow.amplitudes, flow.coefficients])
    assert (outputs.bodies, outputs.heated) == (("bottom", "left"), ("left", "bottom"))
    for old, new, batch in zip(a, a[1:], flow.batches, strict=False):
        quadratic = np.einsum("ijr,i,j->r", outputs.convection, old[: len(flow.basis)], new)
        found = outputs.mass @ (new - old) / DT + linear @ new + quadratic
        assert_allclose(
            found, np.append(batch.forces, parameters.diffusivity * batch.nusselt), atol=1e-11
        )


@pytest.mark.parametrize("name", CAVITIES)
@pytest.mark.parametrize("disturbance", [None, 0.1])
def test_indicator_against_a_direct_assembly(name, disturbance):
    """None stands for the disturbance that puts Δ at 1000 times the floor."""
    flow, reduced = reduction(name)
    indicator = reduced.indicator
    noise = np.random.default_rng(0).normal(size=flow.coefficients.shape)
    if disturbance is None:
        trial = flow.theta(flow.coefficients + 1e-4 * noise)
        disturbance = 1e-4 * 1000 * indicator.floor(trial) / indicator(trial)
    coefficients = flow.coefficients + disturbance * noise
    velocities = flow.basis[0] + np.tensordot(coefficients, flow.basis[1:], axes=1)
    direct = direct_dual_norm(flow, velocities)
    assert indicator(flow.theta(coefficients)) == pytest.approx(direct, rel=1e-6)
    assert flow.residual(coefficients).norm == pytest.approx(direct, rel=1e-9)


@pytest.mark.parametrize("name", CAVITIES | CHANNELS)
def test_a_spanned_trajectory_has_no_residual_and_gives_back_its_mean_pressure(name):
    flow, reduced = reduction(name)
    theta = flow.theta(flow.coefficients)
    assert reduced.indicator(theta) <= reduced.indicator.floor(theta) < 1e-7
    found = flow.residual(flow.coefficients)
    assert found.norm < 1e-13
    assert_allclose(found.pressure, flow.pressures.mean(axis=0), atol=1e-12)


def test_viscous_functionals_are_represented_by_the_modes_and_the_lifting_functions_by_zero():
    operators, indicator = (
        getattr(reduction("triangles")[1], n) for n in ("operators", "indicator")
    )
    modes = operators.modes
    sigma = np.zeros((modes**2 + 4 * modes + 2,) * 2)
    sigma[np.tril_indices(len(sigma))] = indicator.matrix
    viscous = slice(modes + 1, 2 * modes + 1)
    assert_allclose(sigma[modes, : modes + 1], 0, atol=1e-12)
    assert_allclose(sigma[viscous, viscous], np.tril(operators.stiffness[1:, 1:]), atol=1e-12)
    assert_allclose(sigma[viscous, :modes], operators.mass[1:, 1:], atol=1e-12)
    assert_allclose(
        sigma[viscous.stop :, viscous], operators.convection.reshape(-1, modes), atol=1e-12
    )


@pytest.mark.parametrize("name", ["triangles", "channel"])
def test_the_sketch_has_its_stated_distribution(name):
    flow, reduced = reduction(name)
    theta = np.random.default_rng(1).normal(size=len(flow.theta(flow.coefficients)))
    sketches = [flow.project("sketch", seed).indicator for seed in range(12)]
    ratios = np.array([sketch(theta) for sketch in sketches]) / reduced.indicator(theta)
    assert len(set(ratios)) == 12
    assert np.abs(ratios - 1).max() < 0.15
    assert 0.001 < chi2.cdf(SKETCH_SIZE * np.sum(ratios**2), 12 * SKETCH_SIZE) < 0.999
    assert sketches[0](flow.theta(flow.coefficients)) < 1e-13


def test_the_sketchs_stated_chance_of_a_large_error():
    within = np.diff(chi2.cdf(SKETCH_SIZE * np.array([0.85, 1.15]) ** 2, SKETCH_SIZE)).item()
    assert 1 - within < 4e-5
