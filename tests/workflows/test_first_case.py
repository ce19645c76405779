"""The case file that `cavity-rom init` writes must run as it is, or say why it cannot."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.formats.gmsh import mesh_text
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Mesh
from cavity_rom.problem.posing import pose
from cavity_rom.workflows.first_case import write_first_case
from cavity_rom.workflows.meshes import case_mesh

ROOT = Path(__file__).parents[2]
BEND = ROOT / "tests/formats/gmsh_files/bend"

pytestmark = pytest.mark.filterwarnings("error::cavity_rom.core.errors.CavityRomWarning")


@pytest.fixture
def first_case(tmp_path):
    """Writes the case for a mesh or its file, and gives it with its problem."""

    def first_case(mesh):
        if isinstance(mesh, Mesh):
            (tmp_path / "mesh.msh").write_text(mesh_text(mesh))
            mesh = tmp_path / "mesh.msh"
        path = tmp_path / "cases" / "case.toml"
        guessed = write_first_case(path, mesh, None, force=True)
        strict = tomllib.loads(path.read_text())
        assert strict["boundaries"] == {str(key): value for key, value in guessed.items()}
        case = Case.read(path)
        return case, pose(case, case_mesh(case))

    return first_case


def box(ends, names):
    """Return a box whose sides, from −x to +z, have these names."""
    case = Case(re=1, box=ends, cells=2, boundaries={"top": "wall"}, t_end=1, sample_every=1)
    named = {number: name for number, name in enumerate(names, start=1) if name}
    return replace(case_mesh(case), group_names=named)


def kinds(problem):
    return {boundary.key: boundary.kind for boundary in problem.boundaries}


@pytest.mark.parametrize(
    ("mesh", "shipped"), [("cylinder.msh", "cylinder.toml"), ("cylinder_3d.msh", "dfg_3d1.toml")]
)
def test_the_guess_for_the_cylinder_is_the_benchmarks_flow(first_case, mesh, shipped):
    case, problem = first_case(ROOT / "meshes" / mesh)
    benchmark = Case.read(ROOT / "cases" / shipped)
    expected = pose(benchmark, problem.mesh)
    assert kinds(problem) == kinds(expected)
    assert (case.re, case.length, case.forces) == (benchmark.re, 0.1, benchmark.forces)
    assert case.area == pytest.approx(benchmark.area)
    points = problem.mesh.vertices
    np.testing.assert_allclose(
        benchmark.speed * problem.boundaries[0].velocity(points),
        expected.boundaries[0].velocity(points),
        atol=1e-12,
    )


@pytest.mark.parametrize(
    ("ends", "names", "expected"),
    [
        ([[0, 4], [-1, 1]], [], ["velocity", "outflow", "wall", "wall"]),
        ([[0, 1], [0, 1]], [], ["wall", "wall", "wall", "velocity"]),
        ([[0, 4], [0, 1]], ["a", "b", "c", "Lid"], ["wall", "wall", "wall", "velocity"]),
        ([[0, 1], [0, 1]], ["a", "b", "c", "fluidInlet"], ["wall", "wall", "outflow", "velocity"]),
        (
            [[0, 1], [0, 1]],
            ["OUT", "in_1", "symmetry", "no-slip"],
            ["outflow", "velocity", "slip", "wall"],
        ),
        ([[0, 1], [0, 1], [0, 3]], [], ["wall"] * 4 + ["velocity", "outflow"]),
    ],
)
def test_names_decide_and_then_places(first_case, ends, names, expected):
    _, problem = first_case(box(ends, names))
    assert list(kinds(problem).values()) == expected


def test_an_inflow_points_inward_and_has_the_mean_one(first_case):
    _, problem = first_case(box([[2, 3], [-1, 3]], ["outlet", "inlet"]))
    y, weights = np.polynomial.legendre.leggauss(2)
    velocity = problem.boundaries[1].velocity(np.column_stack([[3, 3], 1 + 2 * y]))
    np.testing.assert_allclose(weights @ velocity / 2, [-1, 0])


def test_groups_inside_and_unions_of_groups_get_no_condition(first_case, tmp_path):
    _, problem = first_case(BEND / "triangle-5.msh")
    assert kinds(problem) == {"in": "velocity", "way out": "outflow", "inner": "wall", 4: "wall"}
    text = (tmp_path / "cases/case.toml").read_text()
    assert "# cut needs no condition: it lies inside" in text
    assert "# arcs needs no condition: it is covered" in text


def test_names_stay_text(first_case):
    names = ['inlet" = "wall" # \\', "outlet.re = 1\x1b[2J", "re", "[côté]"]
    case, problem = first_case(box([[0, 4], [0, 1]], names))
    assert list(kinds(problem)) == names
    assert case.re == 100


def test_groups_that_share_a_name_go_by_number(first_case):
    _, problem = first_case(box([[0, 4], [0, 1]], ["inlet", "outlet", "wall", "wall"]))
    assert list(kinds(problem)) == ["inlet", "outlet", 3, 4]


def test_what_is_left_to_mend_is_said(tmp_path):
    path = tmp_path / "case.toml"
    with pytest.warns(CavityRomWarning, match="4 facets of the boundary, at x from 0 to 2"):
        write_first_case(path, BEND / "hexahedron-1.msh", None, force=False)
    assert "are in no group" in path.read_text()
    with pytest.raises(InputError, match="already exists"):
        write_first_case(path, BEND / "triangle-5.msh", None, force=False)
    with pytest.raises(InputError, match="no groups of boundary facets"):
        write_first_case(path, ROOT / "meshes/paper.msh", None, force=True)
    with pytest.raises(InputError, match="is the mesh itself"):
        write_first_case(path, path, None, force=True)
