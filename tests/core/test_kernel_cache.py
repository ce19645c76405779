"""Whatever befalls the kernels' cache costs one compilation at most."""

import errno
import os
import pickle
import resource
import warnings

import pytest
from numba.core.caching import IndexDataCacheFile

from cavity_rom.core import caches
from cavity_rom.core.errors import CavityRomWarning
from cavity_rom.core.jit import kernel


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(caches, "_failures", [])


def compiles(factor=3):
    """Call a kernel as a new process would, and return whether it had to be compiled."""

    @kernel(fastmath={"contract", "reassoc"})
    def scaled(x):
        return factor * x

    assert scaled(2) == 2 * factor
    return not scaled.stats.cache_hits


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "flipped": lambda path: path.write_bytes(flipped(path.read_bytes())),
    "foreign": lambda path: path.write_bytes(pickle.dumps(("another", b"program"))),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_compiled_once_more(tmp_path, suffix, damage):
    assert compiles()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    DAMAGE[damage](path)
    assert compiles()
    assert not compiles()


def test_closures_users_and_processors_have_their_own_entries(tmp_path, monkeypatch):
    assert [compiles(3), compiles(4), compiles(3), compiles(4)] == [True, True, False, False]
    monkeypatch.setattr(caches, "_machine", lambda: ("another processor",))
    assert compiles()
    monkeypatch.setattr(os, "getuid", lambda: 54321)
    assert compiles()
    assert len(list(tmp_path.iterdir())) == 2
    assert len(list(tmp_path.rglob("*.nbi"))) == 4


def test_an_unwritable_folder_gives_way_to_the_next(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(caches, "kernel_folders", lambda: [tmp_path / "file/x", tmp_path / "next"])
    assert [compiles(), compiles()] == [True, False]


def test_a_full_disk_gives_one_warning(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caches, "kernel_folders", lambda: [tmp_path])
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert [compiles(), compiles()] == [True, True]
    assert [warning.category for warning in caught] == [CavityRomWarning]
    assert "NUMBA_CACHE_DIR" in str(caught[0].message)


def test_a_folder_with_room_for_only_a_few_bytes_is_not_writable(tmp_path):
    assert caches.write_fault(tmp_path) is None
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
    try:
        fault = caches.write_fault(tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert fault == os.strerror(errno.EFBIG)
