"""The container: what it holds, what it verifies, and what harm does to it."""

import math
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import checksums, container, hdf5
from cavity_rom.workflows.meshes import read_mesh
from tests import tiny

ARRAYS = {"a": np.array([1.0, np.nan]), "group/b": np.zeros((2, 3))}


def written(path, details=None, arrays=ARRAYS):
    container.write(path, "model", tiny.case(), details or {}, arrays)
    return path


def test_the_same_data_in_other_bytes_is_the_same(tmp_path):
    one = written(tmp_path / "one")
    other = written(tmp_path / "other", arrays=dict(reversed(ARRAYS.items())))
    assert one.read_bytes() != other.read_bytes()
    assert container.hold_the_same(one, other)


@pytest.mark.parametrize(
    "change",
    [
        {"details": {"modes": 3}},
        {"arrays": ARRAYS | {"group/b": np.ones((2, 3))}},
        {"arrays": ARRAYS | {"group/b": np.zeros((3, 2))}},
        {"arrays": ARRAYS | {"group/c": np.zeros(1)}},
    ],
)
def test_any_change_makes_a_difference(tmp_path, change):
    one, other = written(tmp_path / "one"), written(tmp_path / "other", **change)
    assert not container.hold_the_same(one, other)
    assert not container.hold_the_same(other, one)


def test_a_strange_file_is_never_the_same(tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert not container.hold_the_same(written(tmp_path / "one"), tmp_path / "notes")


ROWS = np.random.default_rng(0).standard_normal((40, 5000))  # 25 blocks


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    streamed = container.Streamed(ROWS.shape, np.array_split(ROWS, 7))
    return written(tmp_path_factory.mktemp("large") / "large.h5", {"a": 1}, {"rows": streamed})


def test_plain_hdf5_reads_the_file_and_the_documented_checksums_hold(large):
    with hdf5.File(large, "r") as file:
        np.testing.assert_array_equal(file["rows"], ROWS)
        assert file.attrs["format_version"] == 2
    content = large.read_bytes()
    blocks = math.ceil((len(content) - 512) / 65540)
    body, table = content[512 : -4 * blocks], content[-4 * blocks :]
    seal = b"cavity-rom blocks=%08x bytes=%d\n" % (zlib.crc32(table), len(content))
    assert content[:512].rstrip(b"\0") == seal
    expected = [zlib.crc32(body[k : k + 65536]) for k in range(0, len(body), 65536)]
    assert np.frombuffer(table, "<u4").tolist() == expected


def test_reading_a_row_verifies_that_row_alone_and_once(large, monkeypatch):
    checked = []
    crc32 = zlib.crc32
    monkeypatch.setattr(zlib, "crc32", lambda block: checked.append(len(block)) or crc32(block))
    file = container.StoredFile(large)
    for most in (4 * checksums.BLOCK_BYTES, 0):
        checked.clear()
        with file.open() as contents:
            np.testing.assert_array_equal(contents.array("rows", slice(20, 21)), ROWS[20:21])
        assert min(most, ROWS[20].nbytes) <= sum(checked) <= most


def harmed(content, random):
    """The bytes with a flipped bit, a run of noise, a cut, or something inserted."""
    content = bytearray(content)
    ends = [random.integers(3000), len(content) - 1 - random.integers(200)]
    place = random.choice([*ends, random.integers(len(content))])
    match random.integers(4):
        case 0:
            content[place] ^= 1 << random.integers(8)
        case 1:
            content[place : place + 16] = random.bytes(16)
        case 2:
            del content[place:]
        case 3:
            content[place:place] = random.bytes(random.integers(1, 9))
    return content


def test_a_harmed_file_gives_the_right_rows_or_an_error_and_never_verifies(large, tmp_path):
    random, content, path = np.random.default_rng(1), large.read_bytes(), tmp_path / "harmed.h5"
    refused = 0
    for _ in range(150):
        path.write_bytes(harmed(content, random))
        rows = slice(*np.sort(random.integers(41, size=2)))
        try:
            with container.StoredFile(path).open() as contents:
                found = contents.details, contents.case, contents.array("rows", rows)
        except cr.DamagedFileError:
            refused += 1
        else:
            assert found[:2] == ({"a": 1}, tiny.case())
            np.testing.assert_array_equal(found[2], ROWS[rows])
        with pytest.raises(cr.DamagedFileError):
            container.StoredFile(path).verify()
    assert 100 < refused < 150


def test_a_streamed_dataset_is_never_whole_in_memory(tmp_path):
    streamed = container.Streamed((100, 10_000), (np.full((1, 10_000), k) for k in range(100)))
    tracemalloc.start()
    written(tmp_path / "streamed.h5", arrays={"rows": streamed})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "streamed.h5").stat().st_size / 10


def test_a_stream_that_ends_early_leaves_no_file(tmp_path):
    with pytest.raises(ValueError, match="1 of its 2 rows"):
        written(tmp_path / "short.h5", arrays={"a": container.Streamed((2, 3), [np.ones((1, 3))])})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["triangle-5", "quadrilateral-4", "tetrahedron-4", "hexahedron-3"])
def test_a_curved_tagged_grid_comes_back_whole(tmp_path, name):
    mesh = read_mesh(Path(__file__).parents[1] / "formats" / "gmsh_files" / "bend" / f"{name}.msh")
    path = written(tmp_path / "grid.h5", arrays=container.grid_arrays(Grid(mesh, 4, mesh.vertices)))
    with container.StoredFile(path).open() as contents:
        found = contents.grid().mesh
    assert (found.curved.order, found.group_names) == (int(name[-1]), mesh.group_names)
    assert len(mesh.groups) > len(mesh.group_names) > 0
    np.testing.assert_equal(vars(found.curved), vars(mesh.curved))
    np.testing.assert_equal(dict(found.groups), dict(mesh.groups))
    np.testing.assert_equal([found.vertices, found.cells], [mesh.vertices, mesh.cells])
