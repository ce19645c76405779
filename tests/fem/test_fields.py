import basix
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cavity_rom.core.errors import InputError
from cavity_rom.core.limits import MAX_DEGREE
from cavity_rom.fem import assembly, fields, states
from cavity_rom.problem.cavity import lid_velocity
from cavity_rom.problem.mesh import Grid, Mesh
from tests.fem.meshes import SMALL, block
from tests.fem.problems import cavity, conditions_of
from tests.fem.test_operators import MESHES, sparse


@pytest.fixture(params=SMALL)
def grid(request):
    return fields.make_grid(*SMALL[request.param])


def quadratic(points):
    x, y = points.T
    return x**2 + 3 * x * y - y


def test_nodes_are_gauss_lobatto_points_in_reading_order():
    nodes = fields.make_grid(Mesh.graded(2, 1.0), 3).nodes
    half = (1 + np.array([-(5**-0.5), 5**-0.5, 1])) / 2
    line = np.concatenate([-half[::-1], [0], half])
    assert_allclose(nodes, Mesh.tensor(line, line).vertices, atol=1e-14)


def test_gram_matrices_integrate_a_polynomial(grid):
    f = quadratic(grid.nodes)
    assert f @ fields.gram(grid, "l2") @ f == pytest.approx(4 / 5 + 4 + 4 / 3, rel=1e-13)
    assert f @ fields.gram(grid, "h1") @ f == pytest.approx(16 / 3 + 12 + 12 + 4, rel=1e-12)


def test_sampling_is_exact_inside_on_edges_and_on_walls(grid):
    random = np.random.default_rng(1).uniform(-1.2, 1.2, (9000, 2)).clip(-1, 1)
    points = np.concatenate([random, grid.nodes])
    x, y = points.T
    for derivative, exact in [(None, quadratic(points)), (0, 2 * x + 3 * y), (1, 3 * x - 1)]:
        matrix = fields.sampling_matrix(grid, points, derivative)
        assert_allclose(matrix @ quadratic(grid.nodes), exact, atol=1e-11)


@pytest.mark.parametrize("name", MESHES)
def test_sampling_takes_the_cell_that_holds_the_point(name):
    space = fields.space_on(*MESHES[name], None)
    nodes, random = space.velocity, np.random.default_rng(2)
    values = random.normal(size=nodes.count)
    reference = random.dirichlet([0.3] * (space.mesh.dimension + 1), 20)[:, 1:]
    exact = values[nodes.numbers[nodes.of_cells]] @ nodes.element.values(reference).T
    found = fields.sampling_matrix(space.grid, space.domain.place(reference)) @ values
    assert_allclose(found, exact.ravel(), atol=1e-9)


@pytest.mark.parametrize("name", MESHES)
def test_the_gradient_of_a_linear_field_and_the_nodes_of_a_facet(name):
    grid = fields.make_grid(*MESHES[name])
    matrix = np.random.default_rng(0).normal(size=(grid.mesh.dimension,) * 2)
    assert_allclose(fields.gradient(grid, grid.nodes @ matrix.T) - matrix, 0, atol=1e-11)
    facets = grid.mesh.boundary_facets[::-1]
    gaps = grid.nodes[fields.facet_nodes(grid, facets)][:, None] - grid.mesh.vertices[facets, None]
    assert np.abs(gaps).sum(axis=3).min(axis=2).max() < 1e-14


def test_a_point_outside_gets_nothing_or_the_nearest_value_if_asked(grid):
    points, values = np.array([[0.0, 0.5], [1.001, 0.5]]), quadratic(grid.nodes)
    assert fields.inside(grid, points).tolist() == [True, False]
    assert_allclose(fields.sampling_matrix(grid, points, outside="zero") @ values, [-0.5, 0])
    nearest = fields.sampling_matrix(grid, points, outside="nearest") @ values
    assert_allclose(nearest, [-0.5, 2], atol=0.005)


def test_no_points_give_no_rows(grid):
    assert fields.sampling_matrix(grid, np.empty((0, 2))).shape == (0, len(grid.nodes))


@pytest.mark.parametrize("point", [[0.0, 1.001], [np.nan, 0.0]])
def test_a_point_outside_is_refused(grid, point):
    with pytest.raises(InputError, match="outside the domain"):
        fields.sampling_matrix(grid, np.array([point]))


def test_a_hole_in_the_mesh_is_reported():
    mesh, degree = SMALL["triangles"]
    grid = fields.make_grid(Mesh(mesh.vertices, mesh.cells[1:]), degree)
    with pytest.raises(InputError, match="clear of any body"):
        fields.sampling_matrix(grid, mesh.vertices[mesh.cells[:1]].mean(axis=1))


def test_foreign_nodes_and_unknown_products_are_refused(grid):
    with pytest.raises(InputError, match="not those of degree"):
        fields.gram(Grid(grid.mesh, grid.degree, grid.nodes[::-1]), "l2")
    with pytest.raises(InputError, match="h2"):
        fields.gram(grid, "h2")


def test_functions_have_their_values_where_dolfinx_puts_the_nodes(grid):
    for field in (quadratic, lambda points: points[:, ::-1] ** 2):
        function = fields.function(grid, field(grid.nodes))
        points = function.function_space.tabulate_dof_coordinates()[:, :2]
        assert_allclose(function.x.array, field(points).ravel(), atol=1e-13)


def test_cell_nodes_follow_the_cells_vertices(grid):
    nodes, reference = fields.cell_nodes(grid)
    for vertex, place in [(0, [0, 0]), (1, [1, 0]), (-1, [0, 1])]:
        local = np.abs(reference - place).sum(axis=1).argmin()
        expected = grid.mesh.vertices[grid.mesh.cells[:, vertex]]
        assert_allclose(grid.nodes[nodes[:, local]], expected, atol=1e-14)


@pytest.mark.parametrize("lid", ["regularized", "uniform"])
def test_lift_and_projection_are_the_nearest_solenoidal_fields(grid, lid):
    space, problem = fields.space_of(grid), cavity(grid.mesh, grid.degree, lid=lid)
    noise = np.random.default_rng(3).normal(size=grid.nodes.shape)
    lift, conditions = fields.lifting_functions(problem)[0], conditions_of(problem)
    with states.projection_system(conditions) as projection:
        nearest = space.gather(states.nearest_flow(conditions, projection, space.local(noise), 0.0))
    along_x, along_y = assembly.divergence(space.velocity, space.pressure, space.linear_degree)
    wall = np.abs(grid.nodes).max(axis=1) == 1
    for velocity in (lift, nearest):
        assert np.array_equal(velocity[wall], lid_velocity(lid, grid.nodes)[wall])
        u, v = space.local(velocity).T
        assert np.abs(sparse(along_x) @ u + sparse(along_y) @ v).max() < 1e-13
    assert abs(np.vdot(nearest - lift, fields.gram(grid, "h1") @ lift)) < 1e-11
    assert abs(np.vdot(nearest - lift, fields.gram(grid, "l2") @ (noise - nearest))) < 1e-12


def test_streamfunction_of_a_flow_through_the_domain():
    grid = fields.make_grid(block(2, simplex=True), 3)
    x, y = grid.nodes.T
    psi = fields.streamfunction(grid, np.column_stack([1 + 2 * x * y, -(y**2)]))
    assert_allclose(psi, y + x * y**2, atol=1e-13)


def test_streamfunction_of_a_polynomial_vortex():
    grid = fields.make_grid(Mesh.graded(3, 0.7), 3)
    x, y = grid.nodes.T
    velocity = np.column_stack([(x - x**3) * -2 * y, -(1 - 3 * x**2) * (1 - y**2)])
    assert_allclose(fields.streamfunction(grid, velocity), (x - x**3) * (1 - y**2), atol=1e-13)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_the_dofmap_alone_orders_a_cells_nodes_at_the_highest_degree(cell):
    family, variant = basix.ElementFamily.P, basix.LagrangeVariant.gll_warped
    element = basix.create_element(family, getattr(basix.CellType, cell), MAX_DEGREE, variant)
    assert element.dof_transformations_are_permutations
