import numpy as np
import pytest

from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.formats.nek_cavity import open_cavity
from tests.formats.nek_files import EDGES, element_nodes, swirl, write_fields, write_swirl

NODES = element_nodes()
FLOW = swirl(*np.moveaxis(NODES, -1, 0))
POINTS = np.unique(NODES.reshape(-1, 2).round(13), axis=0)
SHUFFLED = np.random.default_rng(1).permutation(9)


@pytest.fixture
def first(tmp_path):
    return tmp_path / "cav0.f00001"


@pytest.fixture
def second(tmp_path):
    return tmp_path / "cav0.f00002"


def velocities(*paths, lid="regularized"):
    return [snapshot.velocity for snapshot in open_cavity(paths, lid).snapshots(POINTS)]


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", ">f8"])
def test_any_precision_byte_order_element_order_and_units(first, second, dtype, capfd):
    units = {"origin": np.array([0.05, 0.3]), "length": 0.05, "speed": 0.3, "dtype": dtype}
    write_swirl(first, 0.5, 1, letters="XUPT", order=SHUFFLED, **units)
    write_swirl(second, 2.0, -2, letters="UP", order=SHUFFLED[::-1], **units)
    with pytest.warns(CavityRomWarning) as notes:
        series = open_cavity([second, first], "regularized")
    assert "(0, 0.1) × (0.25, 0.35), with a lid speed of 0.3" in str(notes[0].message)
    assert "temperature is ignored" in str(notes[1].message)

    tolerance = 1e-5 if "4" in dtype else 1e-12
    assert series.times.tolist() == [3.0, 12.0]
    assert series.degree == 5
    np.testing.assert_allclose(series.elements.mesh.vertices[:4, 0], EDGES, atol=tolerance)
    for snapshot, strength in zip(series.snapshots(POINTS), (1, -2), strict=True):
        np.testing.assert_allclose(snapshot.velocity, swirl(*POINTS.T, strength), atol=tolerance)
        np.testing.assert_allclose(snapshot.pressure, POINTS.prod(axis=1) + 3, atol=tolerance)
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("error")
def test_elements_turned_renumbered_or_evenly_spaced(first, second):
    turned = np.array([np.rot90(element, k) for k, element in enumerate(NODES)])
    write_swirl(first, 0, nodes=turned[SHUFFLED])
    write_swirl(second, 1, nodes=element_nodes(even=True))
    np.testing.assert_allclose(velocities(first, second), [swirl(*POINTS.T)] * 2, atol=1e-12)


@pytest.mark.parametrize("start", [{"X": NODES}, {"X": NODES, "U": 0 * FLOW}])
def test_a_file_with_no_flow_gives_only_its_coordinates(first, second, start):
    write_fields(first, 0, start)
    write_swirl(second, 0, letters="U")
    with pytest.warns(CavityRomWarning, match="f00001 holds no flow"):
        np.testing.assert_allclose(velocities(first, second), [swirl(*POINTS.T)], atol=1e-12)
    with pytest.raises(InputError, match="no other file holds a flow"):
        velocities(first)


@pytest.mark.parametrize("flag", ["T", "T 0000"])
def test_a_pressure_on_its_own_mesh_is_left_out(first, flag):
    write_swirl(first, 1, letters="XUP", header={"pressure_mesh": flag})
    assert next(open_cavity([first], "regularized").snapshots(POINTS)).pressure is None


def test_the_lids_profile_is_checked_and_its_ripples_and_corners_are_not(first, second):
    flow = np.zeros_like(FLOW)
    flow[-3:, -1, :, 0] = 2.0
    flow[-1, -1, -2, 0] = 2.01
    write_fields(first, 1, {"X": NODES, "U": flow})
    with pytest.warns(CavityRomWarning, match="rescaled"):
        assert open_cavity([first], "uniform").speed == 2
    with pytest.raises(InputError, match=r"its lid is uniform, not regularized.*--lid uniform"):
        velocities(first)
    with pytest.raises(InputError, match="its lid is regularized, not uniform"):
        velocities(write_swirl(second, 1), lid="uniform")


def changed(field, index, value):
    field = field.copy()
    field[index] = value
    return field


@pytest.mark.parametrize(
    ("nodes", "flow", "cause"),
    [
        (NODES * [2, 1], FLOW, "not a square: it is 4 wide and 2 high"),
        (NODES[1:], FLOW[1:], "not a square: its boundary"),
        (np.delete(NODES, 4, 0), np.delete(FLOW, 4, 0), "has a hole"),
        (np.sin(np.pi / 2 * NODES), FLOW, "is curved, or its nodes are stretched"),
        (NODES, -FLOW, "top wall moves toward -x"),
        (NODES * [1, -1], FLOW, "top wall does not move"),
        (NODES, changed(FLOW, (0, 2, 0), [0.5, 0]), r"velocity at \(-1, .*\) is \(0.5, 0\)"),
        (NODES, changed(FLOW, (4, 2, 2), np.nan), "not finite"),
    ],
)
def test_what_is_no_square_cavity_is_refused(first, nodes, flow, cause):
    with pytest.raises(InputError, match=f"f00001: .*{cause}"):
        velocities(write_fields(first, 1, {"X": nodes, "U": flow}))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"header": {"mark": "#v002"}}, "not a Nek5000 field file"),
        ({"header": {"word": 2}}, "header .* is damaged"),
        ({"header": {"time": "*****"}}, "header .* is damaged"),
        ({"header": {"time": -1}}, "time is -1"),
        ({"header": {"nodes": "3 3 3", "word": 4}}, 'three-dimensional.*geometry="any"'),
        ({"header": {"nodes": "2 2 1"}}, "2 × 2 nodes"),
        ({"header": {"elements": "9 18"}}, "one part of a split output"),
        ({"header": {"elements": "999999999 999999999"}}, "cut short"),
        ({"order": [0, 1, 2, 3, 4, 5, 6, 7, 7]}, "element map"),
        ({"order": [-1] * 9}, "element map"),
        ({"letters": "U"}, "None of the files holds coordinates"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_in_silence(first, options, cause, capfd):
    with pytest.raises(InputError, match=cause):
        velocities(write_swirl(first, 1, **options))
    assert capfd.readouterr() == ("", "")


def test_a_file_cut_anywhere_or_with_no_byte_order_is_refused(first):
    content = write_swirl(first, 1, letters="XUP").read_bytes()
    cuts = [content[:length] for length in (0, 3, 60, 133, 150, 5000, -1)]
    marks = [content[:132] + mark + content[136:] for mark in (bytes(4), b"\xff" * 4)]
    for damaged in cuts + marks:
        first.write_bytes(damaged)
        with pytest.raises(InputError, match="Cannot import"):
            velocities(first)


@pytest.mark.parametrize(
    ("time", "options", "cause"),
    [
        (1, {}, "both have the time 1"),
        (0, {"nodes": element_nodes(degree=6)}, "9 elements of order 5 .* 9 .* order 6"),
        (2, {"nodes": element_nodes(-EDGES[::-1])}, "mesh differs"),
        (0, {"speed": 0.5}, "one steady lid"),
    ],
)
def test_files_of_different_simulations_are_refused(first, second, time, options, cause):
    with pytest.raises(InputError, match=cause):
        velocities(write_swirl(first, 1), write_swirl(second, time, **options))
