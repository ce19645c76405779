"""The direct and the iterative solver, against a dense solve of the assembled equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cavity_rom.core import limits
from cavity_rom.core.errors import InputError, SolverError
from cavity_rom.fem import assembly, fields, forms
from cavity_rom.fem.systems import System, method_name
from cavity_rom.fem.unknowns import Helmholtz
from cavity_rom.problem.mesh import Mesh
from cavity_rom.problem.parameters import Parameters
from tests.fem.meshes import block
from tests.fem.problems import cavity, conditions_of, on_block, petsc_options
from tests.fem.test_operators import MESHES, sparse

OPEN = {"right": {"kind": "outflow"}, "top": {"kind": "slip"}}
PROBLEMS = {
    "closed": cavity(*MESHES["congruent quadrilaterals"]),
    "open": on_block(*MESHES["curved triangles"], Parameters(1.0), **OPEN),
    "open, in 3-D": on_block(*MESHES["tetrahedra"], Parameters(1.0), **OPEN),
}


def dense_solution(unknowns, operator, load, given):
    space = unknowns.space
    nodes, degree, axes = space.velocity, space.linear_degree, space.mesh.dimension
    block = operator.mass * sparse(assembly.matrix(forms.mass, nodes, degree))
    block += operator.stiffness * sparse(assembly.matrix(forms.stiffness, nodes, degree))
    if operator.wind is not None:
        block += sparse(assembly.convection(nodes, operator.wind))
    parts = [sparse(each).toarray() for each in assembly.divergence(nodes, space.pressure, degree)]
    divergence = np.stack(parts, axis=2).reshape(len(parts[0]), -1)
    none = np.zeros((len(divergence),) * 2)
    matrix = np.block(
        [[np.kron(block.toarray(), np.eye(axes)), -divergence.T], [-divergence, none]]
    )
    free = np.append(~unknowns.fixed.ravel(), np.ones(len(none), dtype=bool))
    free[-1] = not unknowns.is_closed
    solution = np.append(given, none[0])
    residual = np.append(load, none[0]) - matrix @ solution
    solution[free] = np.linalg.solve(matrix[np.ix_(free, free)], residual[free])
    return unknowns.split(solution)


@pytest.mark.parametrize("method", ["direct", "iterative"])
@pytest.mark.parametrize("terms", ["mass", "stiffness", "all"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_stokes_problem_is_solved(name, terms, method):
    conditions = conditions_of(PROBLEMS[name])
    unknowns, space = conditions.flow, conditions.space
    load, wind = np.random.default_rng(0).normal(size=(2, *unknowns.fixed.shape))
    given = unknowns.fixed * np.roll(space.velocity.points, 1, axis=1)  # it has no net flux
    operator = Helmholtz(
        terms != "stiffness", 0.3 * (terms != "mass"), wind if terms == "all" else None
    )
    load = space.mass @ load
    with petsc_options(cavity_rom_solver=method), System(unknowns, operator, "test") as system:
        found = system.solve(load, given=given)
        many = system.solve(np.dstack([load, 0 * load]), given=np.dstack([0 * given, given]))
    assert system.method == method
    velocity, pressure = dense_solution(unknowns, operator, load, given)
    tolerance = 1e-10 if method == "direct" else 1e-5
    assert_allclose(found.field, velocity, atol=tolerance)
    assert_allclose(many.field.sum(axis=2), velocity, atol=tolerance)
    shift = found.pressure[-1] if unknowns.is_closed else 0
    assert_allclose(found.pressure - shift, pressure, atol=10 * tolerance)


def test_petsc_options_steer_a_solver_and_its_failure_is_reported():
    flow = conditions_of(PROBLEMS["closed"]).flow
    options = {"cavity_rom_test_ksp_type": "gmres", "cavity_rom_test_pc_type": "none"}
    with petsc_options(**options, cavity_rom_test_ksp_max_it=2):
        system = System(flow, Helmholtz(0.0, 1.0), "test")
    with pytest.raises(SolverError, match=r"DIVERGED.* after 2 iterations.*-cavity_rom_test_"):
        system.solve(flow.space.velocity.points**2)


def test_a_factor_that_would_not_fit_is_not_tried(monkeypatch):
    space = fields.space_on(block(9, 3), 2, None)
    assert method_name(space) == "direct"
    monkeypatch.setattr(limits, "free_memory", lambda: 10**7)
    assert method_name(space) == "iterative"
    with petsc_options(cavity_rom_solver="fast"), pytest.raises(InputError, match="iterative"):
        method_name(space)


def test_one_cell_is_too_few_for_stokes():
    with pytest.raises(InputError, match="at least 3"):
        fields.lifting_functions(cavity(Mesh.graded(1, 1.0), 3))
