"""Truncated and corrupted files."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import cavity_rom as cr
from cavity_rom.storage import container, hdf5, runs
from tests import tiny


def flip(path, where=0.5):
    content = bytearray(path.read_bytes())
    content[int(where * (len(content) - 1))] ^= 0x10
    path.write_bytes(content)


def truncate(path, where=0.5):
    path.write_bytes(path.read_bytes()[: int(where * (path.stat().st_size - 1))])


@pytest.mark.parametrize("harm", [flip, truncate, lambda path: path.unlink()])
def test_a_damaged_segment_is_named_and_the_rest_is_usable(tiny_run, run_copy, harm):
    harm(run_copy / "segments" / "000002.h5")
    with pytest.warns(cr.CavityRomWarning, match=r"000002\.h5"):
        run = cr.load(run_copy)
    assert not run.complete
    for read in (lambda: run.mean, lambda: run.energy, lambda: run.snapshot(60)):
        with pytest.raises(cr.DamagedFileError, match=r"000002\.h5.* 7 < t ≤ 12"):
            read()
    for window in [(2, 7), (12, 16)]:
        sound, expected = run.window(*window), tiny_run.window(*window)
        np.testing.assert_array_equal(sound.mean.values, expected.mean.values)
    assert cr.build(run.window(12, 16), modes=2, indicator=None).case.t_transient == 12

    with pytest.warns(cr.CavityRomWarning, match="set-aside-1"):
        tiny.assert_same_run(cr.simulate(tiny.case(), run_copy), tiny_run)
    assert (run_copy / "set-aside-1" / "000003.h5").exists()


@pytest.mark.parametrize("name", ["mesh.h5", "case.toml"])
@pytest.mark.parametrize("harm", [flip, truncate])
def test_the_segments_stand_in_for_a_damaged_mesh_or_case(tiny_run, run_copy, name, harm):
    harm(run_copy / name)
    with pytest.warns(cr.CavityRomWarning, match=name):
        tiny.assert_same_run(cr.load(run_copy), tiny_run)
    assert cr.simulate(tiny.case(), run_copy).damage == []


def test_a_segment_from_elsewhere_is_not_believed(run_copy):
    shutil.copy(run_copy / "segments" / "000001.h5", run_copy / "segments" / "000002.h5")
    with pytest.warns(cr.CavityRomWarning, match=r"000002\.h5 belongs elsewhere"):
        assert not cr.load(run_copy).complete


def test_damage_after_loading_is_found_too(run_copy):
    run = cr.load(run_copy)
    flip(run_copy / "segments" / "000001.h5")
    with pytest.raises(cr.DamagedFileError, match=r"000001\.h5"):
        run.snapshot(0)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(harm=st.sampled_from([flip, truncate]), where=st.floats(0, 1))
def test_any_harm_to_a_model_is_detected(tiny_model, tmp_path_factory, harm, where):
    path = tmp_path_factory.getbasetemp() / "harmed.h5"
    tiny_model.save(path, force=True)
    harm(path, where)
    with pytest.raises(cr.DamagedFileError, match=r"harmed\.h5"):
        cr.load(path)


def test_a_newer_format_asks_for_an_upgrade(tiny_model, run_copy, tmp_path, monkeypatch):
    with hdf5.File(run_copy / "mesh.h5", "r+") as file:
        file.attrs["format_version"] = 3
    with monkeypatch.context() as patch:
        patch.setattr(container, "FORMAT_VERSION", 3)
        tiny_model.save(tmp_path / "new.h5")
    for path in (run_copy, tmp_path / "new.h5"):
        with pytest.raises(cr.InputError, match=r"format 3.*Upgrade"):
            cr.load(path)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    arrays=st.dictionaries(
        st.from_regex(r"[a-c]/[a-z]{1,3}", fullmatch=True),
        hnp.arrays(st.sampled_from([np.float64, np.int64]), hnp.array_shapes(min_side=0)),
        max_size=3,
    ),
    details=st.dictionaries(st.text(), st.text() | st.floats(allow_nan=False) | st.none()),
    re=st.floats(1e-3, 1e9),
)
def test_a_file_gives_back_what_it_was_given(tmp_path_factory, arrays, details, re):
    path, case = tmp_path_factory.getbasetemp() / "trip.h5", cr.Case(re=re, mesh='a "b"\n.msh')
    container.write(path, "model", case, details, arrays)
    with container.StoredFile(path).open() as contents:
        assert (contents.kind, contents.case, contents.details) == ("model", case, details)
        for name, array in arrays.items():
            np.testing.assert_array_equal(contents.array(name), array, strict=True)


@pytest.mark.parametrize("name", ["nothing", "empty", "text.h5", "run/mesh.h5"])
def test_loading_something_else_is_a_clear_error(tiny_run, tmp_path, name):
    (tmp_path / "empty").mkdir()
    (tmp_path / "text.h5").write_text("re = 15000")
    (tmp_path / "run").symlink_to(tiny_run.path)
    with pytest.raises(cr.InputError, match=name):
        cr.load(tmp_path / name)


def test_a_large_run_is_verified_as_it_is_read(tiny_run, run_copy, monkeypatch):
    monkeypatch.setattr(runs, "VERIFIED_ON_OPENING", 0)
    flip(run_copy / "segments" / "000001.h5")
    run = cr.load(run_copy)
    np.testing.assert_array_equal(run.snapshots(0, 3), tiny_run.snapshots(0, 3))
    with pytest.raises(cr.DamagedFileError, match=r"000001\.h5.* 2 < t ≤ 7"):
        run.snapshots()
    assert ["000001.h5" in message for message in run.damage] == [True]
    with pytest.warns(cr.CavityRomWarning, match="set-aside-1"):
        tiny.assert_same_run(cr.simulate(tiny.case(), run_copy), tiny_run)


def test_a_segment_of_the_same_case_from_another_start_is_not_believed(tiny_run, tmp_path):
    other = cr.simulate(tiny.case(t_end=2.1), tmp_path, initial=tiny_run)
    shutil.copy(tiny_run.path / "segments" / "000001.h5", other.path / "segments")
    with pytest.warns(cr.CavityRomWarning, match=r"000001\.h5 belongs elsewhere"):
        cr.load(other.path)
