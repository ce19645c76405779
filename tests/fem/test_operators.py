"""The operators that work cell by cell, against DOLFINx's assembly of the UFL forms."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_matrix

from cavity_rom.fem import assembly, fields, forms
from cavity_rom.fem.cellwise import CellOperator
from cavity_rom.fem.element import rule
from cavity_rom.fem.surface import Surface
from cavity_rom.fem.unknowns import Helmholtz
from cavity_rom.problem.mesh import Mesh, node_count
from tests.fem.meshes import block

MESHES = {
    "curved triangles": (block(2, simplex=True, order=2, bend=0.08), 3),
    "congruent quadrilaterals": (Mesh.graded(5, 0.7), 3),
    "tetrahedra": (block(2, 3, simplex=True, bend=0.08), 2),
    "curved hexahedra": (block(2, 3, order=2, bend=0.08), 2),
}


@pytest.fixture(params=MESHES)
def space(request):
    return fields.space_on(*MESHES[request.param], None)


def sparse(matrix):
    return csr_matrix(matrix.getValuesCSR()[::-1], shape=matrix.size)


def noise(space, *shape):
    return np.random.default_rng(len(shape)).normal(size=(space.velocity.count, *shape))


def test_the_linear_terms_are_the_ufl_forms(space):
    nodes, pressure, degree = space.velocity, space.pressure, space.linear_degree
    u = noise(space, space.mesh.dimension)
    for operator, form in [(space.mass, forms.mass), (space.stiffness, forms.stiffness)]:
        assert_allclose(operator @ u, sparse(assembly.matrix(form, nodes, degree)) @ u, atol=1e-11)
    blocks = assembly.divergence(nodes, pressure, degree)
    divergence = CellOperator(
        space.divergence, pressure.of_cells, space.velocity_unknowns(), pressure.count
    )
    expected = sum(sparse(each) @ component for each, component in zip(blocks, u.T, strict=True))
    assert_allclose(divergence @ u.ravel(), expected, atol=1e-12)


def test_convection_is_the_ufl_form_as_a_load_a_matrix_and_a_tensor(space):
    axes = space.mesh.dimension
    winds, convected, tests = noise(space, axes, 2), noise(space, 4, 3), noise(space, 4, 5)
    matrices = [sparse(assembly.convection(space.velocity, winds[:, :, k])) for k in range(2)]
    wind, flat = winds[:, :, 0], convected.reshape(len(convected), -1)
    assert_allclose(space.convection.load(flat, wind), matrices[0] @ flat, atol=1e-11)
    assert_allclose(space.convection.load(wind), matrices[0] @ wind, atol=1e-11)
    cellwise = space.operator(Helmholtz(0.0, 0.0, wind).cell_matrices(space))
    assert_allclose(cellwise @ flat, matrices[0] @ flat, atol=1e-11)
    loads = np.reshape([matrix @ flat for matrix in matrices], (2, *convected.shape))
    expected = np.einsum("incj,ncm->ijm", loads, tests)
    assert_allclose(space.convection.tensor(winds, convected, tests), expected, atol=1e-10)


def test_a_kernel_is_never_given_a_field_of_another_size(space):
    short = noise(space, space.mesh.dimension)[:-1]
    for apply in (space.convection.load, space.mass.__matmul__):
        with pytest.raises(ValueError, match=f"{len(short)} nodes"):
            apply(short)


def test_surface_integrals_obey_gausss_theorem(space):
    surface, x = Surface(space, space.mesh.boundary_facets), space.velocity.points
    volume = np.sum(space.mass @ np.ones(len(x)))
    assert surface.integral(surface.normal_part(x)) == pytest.approx(x.shape[1] * volume, rel=1e-11)
    first = surface.places()[..., 0]
    assert surface.normal_derivative_load(first) @ x[:, 0] == pytest.approx(volume, rel=1e-11)


def test_congruent_cells_share_their_matrices():
    assert (
        len(fields.space_on(*MESHES["congruent quadrilaterals"], None).mass_matrices.distinct) == 9
    )


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("degree", [2, 5])
def test_neighbours_agree_on_their_nodes_and_the_count_is_known_beforehand(name, degree):
    grid = fields.make_grid(MESHES[name][0], degree)
    nodes = fields.space_of(grid).velocity
    assert len(grid.nodes) == node_count(grid.mesh, degree)
    assert_allclose(
        nodes.points[nodes.of_cells], nodes.domain.place(nodes.element.nodes), atol=1e-14
    )


@pytest.mark.parametrize("simplex", [True, False])
@pytest.mark.parametrize("dimension", [2, 3])
def test_every_rule_in_use_has_positive_weights(dimension, simplex):
    for order, degree in product([1, 2, 3], range(2, 9)):
        mesh = block(1, dimension, simplex=simplex, order=order)
        for each in (forms.linear_degree(mesh, degree), forms.convection_degree(degree)):
            assert rule(mesh.shape.name, each)[1].min() > 0
