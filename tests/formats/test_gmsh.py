"""Gmsh files of any domain. Those in gmsh_files/bend are one domain, saved in many ways."""

from contextlib import suppress
from pathlib import Path

import meshio
import numpy as np
import pytest

from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.formats.gmsh import mesh_text
from cavity_rom.problem.mesh import Mesh, facet_keys
from cavity_rom.workflows.meshes import read_mesh
from tests.formats.geometry import group_points, volumes

FILES = Path(__file__).with_name("gmsh_files")
BENDS = sorted(path.stem for path in FILES.glob("bend/*.msh"))
NAMES = {1: "in", 2: "way out", 3: "inner", 5: "cut", 6: "arcs"}

pytestmark = [
    pytest.mark.filterwarnings("error::cavity_rom.core.errors.CavityRomWarning"),
    pytest.mark.filterwarnings("ignore:.*quadrilaterals are each split"),
]


def bend(name):
    return read_mesh(FILES / "bend" / f"{name}.msh")


def bend_area(order):
    """Return the area between two arcs, each of two polynomials through evenly spaced points."""
    steps = np.linspace(0, 1, order + 1)
    x, y = (
        np.polynomial.Polynomial.fit(steps, f(np.pi / 4 * steps), order) for f in (np.cos, np.sin)
    )
    sector = (x * y.deriv() - y * x.deriv()).integ() / 2
    return (2**2 - 1) * 2 * (sector(1) - sector(0))


@pytest.fixture
def reread(tmp_path):
    def reread(mesh):
        (tmp_path / "mesh.msh").write_text(mesh_text(mesh))
        return read_mesh(tmp_path / "mesh.msh")

    return reread


@pytest.mark.parametrize("name", BENDS)
def test_every_way_of_saving_gives_the_same_domain(name, capfd):
    shape, order, *_ = name.replace("mixed", "triangle").split("-")
    mesh = bend(name)
    assert (mesh.shape.name, mesh.geometry.order) == (shape, int(order))
    assert volumes(mesh).min() > 0
    if shape == "tetrahedron" and int(order) > 2:  # its diagonals' nodes are not evenly spaced
        assert volumes(mesh).sum() == pytest.approx(3 * np.pi / 4, rel=2e-4)
    else:
        assert volumes(mesh).sum() == pytest.approx(bend_area(int(order)), rel=1e-7)
    assert capfd.readouterr() == ("", "")

    assert mesh.group_names == NAMES
    facets = 2 if shape == "tetrahedron" else 1
    counts = {number: len(members) / facets for number, members in mesh.groups.items()}
    assert counts == {1: 1, 2: 1, 3: 2, 4: 2, 5: 1, 6: 4}
    x = {number: group_points(mesh, number)[:, 0] for number in counts}
    y = {number: group_points(mesh, number)[:, 1] for number in counts}
    zeros = [y[1], x[2], np.hypot(x[3], y[3]) - 1, np.hypot(x[4], y[4]) - 2, x[5] - y[5]]
    assert np.abs(np.concatenate(zeros)).max() < 1e-12
    assert not np.isin(facet_keys(mesh.groups[5]), facet_keys(mesh.boundary_facets)).any()


@pytest.mark.parametrize("name", [name for name in BENDS if "-1" not in name])
def test_neighbours_share_their_points_and_the_vertices_come_first(name):
    mesh = bend(name)
    geometry = mesh.geometry
    # Two parts of order p make a lattice of (2p + 1) × (p + 1) points, and p + 1 layers of it.
    order = geometry.order
    assert len(geometry.points) == (2 * order + 1) * (order + 1) ** (mesh.dimension - 1)
    corners = mesh.shape.lattice_numbers(order, order * np.array(mesh.shape.corners))
    assert np.array_equal(geometry.cells[:, corners], mesh.cells)
    assert np.array_equal(geometry.points[: len(mesh.vertices)], mesh.vertices)


@pytest.mark.parametrize("name", ["triangle-5", "quadrilateral-1", "tetrahedron-4", "hexahedron-3"])
def test_a_written_mesh_reads_back(reread, name):
    mesh = bend(name)
    again = reread(mesh)
    assert np.array_equal(again.geometry.points, mesh.geometry.points)
    assert np.array_equal(again.geometry.cells, mesh.geometry.cells)
    assert again.group_names == NAMES
    assert all(np.array_equal(again.groups[n], facets) for n, facets in mesh.groups.items())


def test_splitting_is_noted():
    with pytest.warns(CavityRomWarning, match="1 quadrilaterals are each split into two"):
        bend("mixed-3-incomplete")


def test_a_dart_among_triangles_is_split_through_its_inner_corner(tmp_path):
    points = [[0, 0, 0], [2, 0, 0], [0.5, 0.5, 0], [0, 2, 0], [-1, 0, 0]]
    for quadrilateral in ([0, 1, 2, 3], [1, 2, 3, 0]):
        cells = [("quad", [quadrilateral]), ("triangle", [[0, 3, 4]])]
        meshio.Mesh(points, cells).write(tmp_path / "dart.msh", file_format="gmsh22")
        assert sorted(volumes(read_mesh(tmp_path / "dart.msh"))) == pytest.approx([0.5, 0.5, 1])


def test_straight_cells_of_higher_order_are_kept_at_order_one():
    mesh = read_mesh(FILES / "square/incomplete_cubic.msh")
    assert mesh.curved is None
    assert mesh.matches(read_mesh(FILES / "square/plain.msh"))


def test_groups_that_save_all_dropped_are_noted():
    with pytest.warns(CavityRomWarning, match="no facet is in one.*-save_all"):
        assert not read_mesh(FILES / "bend-22-all.msh").groups


@pytest.mark.parametrize("name", ["triangle-5", "quadrilateral-4", "tetrahedron-4", "hexahedron-3"])
def test_a_curved_cell_that_crosses_itself_is_refused(reread, name):
    mesh = bend(name)
    on_first_edge = mesh.curved.cells[0, 1]
    mesh.curved.points[on_first_edge] = mesh.curved.points[mesh.curved.cells[0, 3]] + 0.01
    with pytest.raises(InputError, match=r"the cell at \(.*\) is tangled.*optimize_ho"):
        reread(mesh)


def test_an_inverted_cell_is_refused_with_its_place(reread):
    square = Mesh.graded(2, 1.0)
    square.vertices[4] = [0.9, -0.5]
    halves = np.concatenate([square.cells[:, [0, 1, 2]], square.cells[:, [0, 2, 3]]])
    with pytest.raises(InputError, match=r"overlap near \(0.\d+, -0.\d+\): one is inverted"):
        reread(Mesh(square.vertices, halves))
    square.vertices[4] = [0, -1]
    with pytest.raises(InputError, match="degenerate"):
        reread(Mesh(square.vertices, halves))


def test_an_inverted_tetrahedron_is_refused(reread):
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0.1, 0.1, 0.5]])
    with pytest.raises(InputError, match=r"overlap near \(0.333333, 0.333333, 0\)"):
        reread(Mesh(points, np.array([[0, 1, 2, 3], [0, 2, 1, 4]])))


def test_parts_that_touch_are_joined_unless_a_tagged_wall_parts_them(reread):
    points = np.array([[0, 0], [1, 0], [0, 1], [1, 0], [1, 1], [0, 1]], dtype=float)
    cells = np.arange(6).reshape(2, 3)
    assert len(reread(Mesh(points, cells)).boundary_facets) == 4
    with pytest.warns(CavityRomWarning, match=r"no thickness at \(0.5, 0.5\)"):
        parted = reread(Mesh(points, cells, groups={1: np.array([[1, 2], [3, 5]])}))
    assert len(parted.boundary_facets) == 6


def test_tagged_facets_of_no_cell_are_dropped(reread):
    square = Mesh.graded(2, 1.0)
    groups = {1: np.array([[0, 1], [0, 8]]), 2: np.array([[2, 6]])}
    with pytest.warns(CavityRomWarning, match="2 tagged facets that no cell has"):
        mesh = reread(Mesh(square.vertices, square.cells, groups=groups))
    assert {number: facets.tolist() for number, facets in mesh.groups.items()} == {1: [[0, 1]]}


def test_prisms_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"prisms or pyramids.*tetrahedra alone"):
        read_mesh(FILES / "refused-prisms.msh")


@pytest.mark.filterwarnings("ignore::cavity_rom.core.errors.CavityRomWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", [name for name in BENDS if name.startswith("triangle-2")])
def test_damage_gives_a_sound_mesh_or_an_input_error(tmp_path, name):
    content = (FILES / "bend" / f"{name}.msh").read_bytes()
    random = np.random.default_rng(0)
    for _ in range(40):
        damaged = bytearray(content)
        place = random.integers(len(content))
        damaged[place : place + random.integers(3)] = random.choice([b"9", b"-", b" ", b"\xff"])
        (tmp_path / "mesh.msh").write_bytes(damaged)
        with suppress(InputError):
            assert volumes(read_mesh(tmp_path / "mesh.msh")).min() > 0
