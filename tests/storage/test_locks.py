"""One writer for a folder, within a process and between processes."""

import errno
import fcntl

import pytest

import cavity_rom as cr
from cavity_rom.storage import files
from tests import tiny

TRY_A_POSIX_LOCK = (
    "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
)


def is_free_for_another_process(folder):
    return tiny.python("-S", "-c", TRY_A_POSIX_LOCK, folder / files.LOCK).returncode == 0


def test_a_refused_writer_in_the_same_process_does_not_drop_the_lock(tmp_path):
    (tmp_path / "alias").symlink_to(tmp_path / "run")
    with files.lock(tmp_path / "run"):
        for name in ("run", "alias"):
            with pytest.raises(cr.InputError, match="is writing"):
                files.lock(tmp_path / name)
        assert not is_free_for_another_process(tmp_path / "run")
    assert is_free_for_another_process(tmp_path / "run")
    files.lock(tmp_path / "alias").close()


def test_another_process_is_refused(tmp_path):
    script = "import sys, pathlib, cavity_rom.storage.files as f; f.lock(pathlib.Path(sys.argv[1]))"
    with files.lock(tmp_path):
        assert "Another process is writing" in tiny.python("-c", script, tmp_path).stderr


def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "lockf", unsupported)
    with pytest.warns(cr.CavityRomWarning, match="cannot be locked"):
        files.lock(tmp_path).close()
