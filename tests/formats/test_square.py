"""A Gmsh mesh as the cavity's, which must fill a square."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.problem.mesh import Mesh
from cavity_rom.workflows.meshes import read_cavity

ROOT = Path(__file__).parents[2]
FILES = Path(__file__).with_name("gmsh_files")
LATTICE = Mesh.graded(2, 1.0)  # vertices 0 to 8, row after row
POINTS, QUADS = LATTICE.vertices.tolist(), LATTICE.cells.tolist()
TRIANGLE, QUAD, LINE, TETRAHEDRON, QUAD8 = 2, 3, 1, 4, 16

pytestmark = pytest.mark.filterwarnings("ignore:The mesh .* is rescaled")


@pytest.fixture
def read(tmp_path):
    """Reads points and cells by way of a file of format 2.2, with sparse numbers and no tags."""

    def read(points, cells, kind=None):
        kinds = {2: LINE, 3: TRIANGLE, 4: QUAD}
        nodes = [[10 * i + 5, *point, 0][:4] for i, point in enumerate(np.array(points).tolist())]
        elements = [
            [i + 1, kind or kinds[len(cell)], 0, *(10 * vertex + 5 for vertex in cell)]
            for i, cell in enumerate(cells)
        ]
        lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
        for name, rows in (("Nodes", nodes), ("Elements", elements)):
            body = [" ".join(map(str, row)) for row in rows]
            lines += [f"${name}", str(len(rows)), *body, f"$End{name}"]
        (tmp_path / "mesh.msh").write_text("\n".join(lines))
        return read_cavity(tmp_path / "mesh.msh")

    return read


def areas(mesh):
    x, y = mesh.vertices[mesh.cells].T
    return (x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0) / 2


def moved(vertex, place):
    return [*POINTS[:vertex], place, *POINTS[vertex + 1 :]]


READABLE = sorted(path.name for path in FILES.glob("[24]*.msh"))


@pytest.mark.parametrize("name", READABLE)
def test_every_form_that_gmsh_writes(name, capfd):
    with pytest.warns(CavityRomWarning, match=r"covers \(2, 5\) × \(-1, 2\). It is rescaled"):
        mesh = read_cavity(FILES / name)
    assert mesh.vertices.tolist() == POINTS
    assert areas(mesh).tolist() == ([1.0] * 4 if "quads" in name else [0.5] * 8)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["22.msh", "41.msh"])
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8-sig", " \n\n")]
)
def test_text_that_an_editor_saved(tmp_path, name, encoding, line_end):
    text = (FILES / name).read_text().replace("\n", line_end).replace("lid", "côté")
    (tmp_path / "mesh.txt").write_bytes(text.encode(encoding))
    assert np.array_equal(read_cavity(tmp_path / "mesh.txt").cells, read_cavity(FILES / name).cells)


@pytest.mark.filterwarnings("error")
def test_the_projects_meshes():
    paper, built_in = read_cavity(ROOT / "meshes/paper.msh"), Mesh.graded(16, 0.9)
    np.testing.assert_allclose(paper.symmetric_edges(), built_in.symmetric_edges(), atol=1e-14)
    triangles = read_cavity(ROOT / "meshes/triangles.msh")
    assert triangles.triangular
    assert areas(triangles).sum() == pytest.approx(4, abs=1e-13)


def test_round_off_and_unshared_nodes_leave_a_symmetric_mesh(read):
    graded = Mesh.graded(5, 0.7)
    corners = graded.vertices[graded.cells].reshape(-1, 2)
    corners += np.random.default_rng(0).uniform(-1e-8, 1e-8, corners.shape)
    mesh = read(corners, np.arange(100).reshape(25, 4))
    np.testing.assert_allclose(mesh.symmetric_edges(), graded.symmetric_edges(), atol=5e-8)
    assert mesh.symmetric_edges()[-1] == 1


def test_the_lid_stays_on_top(read):
    mesh = read(1e-3 * np.array(moved(4, [0.25, 0.5])) + [7, 3], QUADS)
    np.testing.assert_allclose(mesh.vertices[5], [0.25, 0.5], atol=1e-10)


THIRDS = Mesh.graded(3, 1.0)
TURNED = np.array(POINTS) @ [[0.8, 0.6], [-0.6, 0.8]]
HALVES = [half for a, b, c, d in QUADS for half in ([a, b, c], [a, c, d])]


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        (np.array(POINTS) * [2, 1], QUADS, "not a square: it is 4 wide and 2 high"),
        (TURNED, QUADS, "not a square"),
        (POINTS, QUADS[:3], "not a square: its boundary passes through"),
        (THIRDS.vertices, np.delete(THIRDS.cells, 4, axis=0), "has a hole"),
        (POINTS, [*QUADS, [0, 2, 8, 6]], "cells overlap"),
        (moved(4, [0.9, -0.5]), HALVES, "cells overlap"),
        (POINTS, [*QUADS[:2], [3, 5, 8, 6]], "hanging node near"),
        (moved(4, [0.7, 0.7]), QUADS, r"cell at \(0.675, 0.675\) is not convex"),
        (moved(4, [0.5, 0.5]), QUADS, "three of its corners lie on a line"),
        (moved(4, [0, 1]), HALVES, "has a side shorter than"),
        (moved(4, [0, np.nan]), QUADS, "not finite"),
        (POINTS, [[0, 2, 8, 6]], "no vertex inside"),
        (POINTS, [[0, 1], [1, 2]], "Physical Surface"),
        ([[x, 0, y] for x, y in POINTS], QUADS, "x-y plane"),
        (POINTS, [*QUADS[:3], [4, 5, 8, 6.5]], "cannot be read"),
        (POINTS, [*QUADS[:3], [4, 5, 8, 9]], "cannot be read"),
        (POINTS, [*QUADS[:3], [4, 5, 8, 10**8]], "node 1000000005, which is not in the file"),
    ],
)
def test_a_mesh_that_is_no_cavity_is_refused_by_its_cause(read, points, cells, cause):
    with pytest.raises(InputError, match=f"Cannot use the mesh .*mesh.msh: .*{cause}"):
        read(points, cells)


def test_quadrilaterals_among_triangles_are_split(read):
    with pytest.warns(CavityRomWarning, match="3 quadrilaterals are each split"):
        assert areas(read(POINTS, [*QUADS[1:], *HALVES[:2]])).tolist() == [0.5] * 8


def test_another_domain_is_pointed_to_boundaries():
    with pytest.raises(InputError, match=r"give `boundaries`: `cavity-rom init`"):
        read_cavity(FILES / "bend/quadrilateral-1.msh")


def test_solid_and_curved_cells_are_refused(read):
    with pytest.raises(InputError, match="three-dimensional"):
        read(POINTS, QUADS, TETRAHEDRON)
    with pytest.raises(InputError, match=r"through \(0, -0.9\) is curved"):
        read(moved(1, [0, -0.9]), [[0, 2, 8, 6, 1, 5, 7, 3]], QUAD8)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("halves.geo", "not a Gmsh .msh file"),
        ("refused-40.msh", "it has format '4'"),
        ("missing.msh", "Cannot read the mesh file"),
    ],
)
def test_other_files_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read_cavity(FILES / name)


@pytest.mark.parametrize("name", ["22.msh", "41.msh", "22-binary.msh", "41-binary-quads.msh"])
def test_a_file_cut_anywhere_is_refused_in_silence(tmp_path, name, capfd):
    content = (FILES / name).read_bytes()
    for length in range(0, len(content) - 2, 37):
        (tmp_path / name).write_bytes(content[:length])
        with pytest.raises(InputError):
            read_cavity(tmp_path / name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["22.msh", "41.msh"])
def test_a_lost_line_never_gives_another_mesh(tmp_path, name):
    lines, whole = (FILES / name).read_text().splitlines(keepends=True), read_cavity(FILES / name)
    for lost in range(len(lines)):
        (tmp_path / name).write_text("".join(lines[:lost] + lines[lost + 1 :]))
        with suppress(InputError):
            mesh = read_cavity(tmp_path / name)
            assert np.array_equal(mesh.vertices[mesh.cells], whole.vertices[whole.cells])


def test_one_mesh_saved_four_ways_gives_one_flow(tmp_path):
    energies = []
    for name in ("plain", "ghost_cells", "first_node_tag", "incomplete_cubic"):
        path = FILES / "square" / f"{name}.msh"
        case = cr.Case(re=50, mesh=path, degree=3, dt=0.02, t_end=2, t_transient=1)
        energies.append(cr.simulate(case, tmp_path / name).energy[-1])
    assert np.ptp(energies) < 1e-9
    assert energies[0] == pytest.approx(0.04787, abs=1e-5)
