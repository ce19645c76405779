"""The built-in box, and a case's words resolved on a mesh."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.problem.box import box_mesh
from cavity_rom.problem.case import Case
from cavity_rom.problem.groups import facet_points
from cavity_rom.problem.mesh import Geometry, Mesh, facet_keys
from cavity_rom.problem.posing import pose
from cavity_rom.workflows.meshes import read_mesh
from tests.problem.flows import channel

MESH = box_mesh(channel(grading=1))
CUT = np.array([[2, 7], [7, 12]])  # the line x = 1
BENDS = Path(__file__).parents[1] / "formats" / "gmsh_files" / "bend"


def with_groups(names=None, **groups):
    """`MESH` with more groups, which are numbered from 5."""
    numbers = dict(enumerate(groups, start=5))
    return replace(
        MESH,
        groups=dict(MESH.groups) | {number: groups[name] for number, name in numbers.items()},
        group_names=dict(MESH.group_names) | numbers | (names or {}),
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_box_has_its_cells_and_a_group_on_each_side(dimension):
    box = np.array([[0.1, 2], [-1, 0.7], [3, 4]])[:dimension]
    cells = [4, 3, 1][:dimension]
    mesh = box_mesh(channel(box=box, cells=cells, grading=0.5))
    np.testing.assert_allclose(
        np.diff(np.unique(mesh.vertices[:, 0])), np.divide([1, 2, 2, 1], 6 / 1.9)
    )
    corners = mesh.vertices[mesh.cells]
    np.testing.assert_array_equal(
        corners > corners[:, :1], np.broadcast_to(mesh.shape.corners, corners.shape)
    )
    assert len(mesh.cells) == np.prod(cells)
    names = ["left", "right", "bottom", "top", "back", "front"][: 2 * dimension]
    assert list(mesh.group_names.values()) == names
    for number, facets in mesh.groups.items():
        axis, far = divmod(number - 1, 2)
        assert (mesh.vertices[facets, axis] == box[axis, far]).all()
    grouped = facet_keys(np.concatenate(list(mesh.groups.values())))
    assert np.sort(grouped).tolist() == np.sort(facet_keys(mesh.boundary_facets)).tolist()


def test_the_problem_holds_what_the_case_says():
    case = channel(
        boundaries={
            "TOP": {"type": "slip", "heat_flux": "x"},
            3: {"temperature": 0.5},
            "right": "outflow",
            "Left": {"velocity": ["y^2", 3], "amplitude": "2*t"},
        },
        pr=1,
        forces={"walls": ["top", "Bottom", 3]},
        body_force=["x*t", 1],
        initial=[0, "x"],
        probes=[1, 0.5],
    )
    problem = pickle.loads(pickle.dumps(pose(case, MESH)))
    left, _, bottom, top = problem.boundaries
    kinds = {each.key: each.kind for each in problem.boundaries}
    assert kinds == {"Left": "velocity", "right": "outflow", 3: "wall", "TOP": "slip"}
    point = np.array([[2.0, 0.5]])
    assert left.velocity(point).tolist() == [[0.25, 3]]
    assert left.amplitude(np.array([4.0])).tolist() == [8]
    assert (bottom.temperature(point), top.heat_flux(point)) == (0.5, 2)
    assert top.normal_axis.tolist() == [1] * 4
    assert (MESH.vertices[top.facets, 1] == 1).all()
    assert len(problem.bodies["walls"]) == 8
    assert (problem.body_force(point, 3.0).tolist(), problem.force_varies) == ([[6, 1]], True)
    assert problem.initial(point).tolist() == [[0, 2]]
    assert (problem.gravity, problem.initial_temperature) == ((0, -1), None)
    assert problem.probes.tolist() == [[1, 0.5]]


def test_the_cavity_has_forces_on_its_lid_and_walls():
    problem = pose(Case(re=1, forces=["Lid", "walls"]), Mesh.graded(3, 1))
    assert {key: len(facets) for key, facets in problem.bodies.items()} == {"Lid": 3, "walls": 9}


def test_groups_may_be_inside_or_overlap_where_they_agree():
    mesh = with_groups(cut=CUT, sides=np.concatenate([MESH.groups[3], MESH.groups[4]]))
    for case in (channel(), channel({"sides": "wall"}), channel({"sides": "wall", "top": None})):
        facets = np.concatenate([each.facets for each in pose(case, mesh).boundaries])
        assert len(facets) == len(np.unique(facet_keys(facets))) == 12


def test_gravity_of_another_length_warns():
    with pytest.warns(CavityRomWarning, match="multiplies the buoyancy by 9.81"):
        pose(channel(pr=1, gravity=[0, -9.81]), MESH)


def test_an_import_leaves_its_measured_data_open():
    left = pose(channel({"left": {"type": "measured", "temperature": "measured"}}, pr=1), MESH)
    assert left.boundaries[0].kind == "velocity"
    assert left.boundaries[0].velocity is left.boundaries[0].temperature is None


UNTAGGED = replace(MESH, groups={number: MESH.groups[number] for number in (1, 2, 4)})
TILTED = replace(MESH, vertices=MESH.vertices @ [[1, 0.01], [0, 1]])
PART = with_groups(part=MESH.groups[4][:1])


@pytest.mark.parametrize(
    ("case", "mesh", "cause"),
    [
        (channel({"top": None}), MESH, r"no condition for .* 'top' \(4\), at x from 0 to 2, y = 1"),
        (channel({"bottom": None}), UNTAGGED, "4 facets .* in no group.* x from 0 to 2, y = 0"),
        (channel({"tops": "wall"}), MESH, r"Did you mean 'top'.*'left' \(1\), 'right' \(2\)"),
        (channel({9: "wall"}), MESH, "holds 9, which is not a group"),
        (channel(), replace(MESH, groups={}), "no groups of facets"),
        (channel(forces=["wing"]), MESH, "forces holds 'wing', which is not a group"),
        (channel({4: "slip"}), MESH, "'top' and 4 share 4 facets.* differ"),
        (channel({"part": "slip"}), PART, "share 1 facets, at x from 0 to 0.5, y = 1"),
        (
            channel({"top": {"temperature": 1}, "part": {"temperature": 1}}, pr=1),
            PART,
            "needs its facets to itself",
        ),
        (channel({"cut": "wall"}), with_groups(cut=CUT), "lies inside the domain, at x = 1,"),
        (channel(forces="cut"), with_groups(cut=CUT), "lies inside the domain"),
        (channel({"mixed": "wall"}), with_groups(mixed=np.vstack([CUT, [0, 1]])), "2 facets lie"),
        (channel({"Top": "wall"}), with_groups(TOP=CUT), "may mean any of"),
        (channel(forces=[1]), with_groups({5: "1"}, cut=CUT), "may mean any of"),
        (channel({"top": "slip"}), TILTED, "'top' is 'slip'.* tilted or curved"),
        (channel({"top": "unknown"}), MESH, "No model can be built.*'top'"),
        (channel({"top": {"velocity": [1, 0, 0]}}), MESH, "2-D, but the velocity of 'top' has 3"),
        (channel({"top": {"velocity": ["z", 0]}}), MESH, "'z' for the velocity of 'top'"),
        (channel({"top": {"velocity": ["1/x", 0]}}), MESH, "'1/x' .*'top' is not finite at x = 0"),
        (
            channel({"top": {"velocity": [1, 0], "amplitude": "1/(t - 1.5)"}}),
            MESH,
            "amplitude of 'top' is not finite at t = 1.5",
        ),
        (channel(body_force=["sqrt(1 - t)", 0]), MESH, "body_force is not finite"),
        (channel(initial=[0, 0, 0]), MESH, "initial has 3"),
        (channel(probes=[0, 0, 0]), MESH, "each probe has 3"),
        (channel(pr=1, gravity=[0, 0, -1]), MESH, "gravity has 3"),
        (channel(pr=1, initial_temperature="log(y)"), MESH, "initial_temperature is not finite"),
    ],
)
def test_refusals(case, mesh, cause):
    with pytest.raises(InputError, match=cause):
        pose(case, mesh)


def test_slip_is_refused_on_a_facet_that_bulges_between_level_corners():
    vertices = np.array([[0.0, 0], [1, 0], [0, 1]])
    points = np.vstack([vertices, [[0.5, -0.1], [0, 0.5], [0.5, 0.5]]])
    curved = Geometry(2, points, np.array([[0, 3, 1, 4, 5, 2]]))
    groups = {1: np.array([[0, 1]]), 2: np.array([[1, 2]]), 3: np.array([[0, 2]])}
    mesh = Mesh(vertices, np.array([[0, 1, 2]]), curved, groups)
    problem = pose(channel(boundaries={1: "wall", 2: "wall", 3: "slip"}), mesh)
    assert problem.boundaries[2].normal_axis.tolist() == [0]
    with pytest.raises(InputError, match="tilted or curved"):
        pose(channel(boundaries={1: "slip", 2: "wall", 3: "wall"}), mesh)


@pytest.mark.parametrize("name", ["triangle-5", "quadrilateral-4", "tetrahedron-4", "hexahedron-3"])
def test_the_points_of_curved_facets_lie_on_them(name):
    mesh = read_mesh(BENDS / f"{name}.msh")
    points = facet_points(mesh, mesh.groups[4])
    assert points.shape[1] > mesh.groups[4].shape[1]
    np.testing.assert_allclose(np.hypot(points[..., 0], points[..., 1]), 2, rtol=1e-6)
