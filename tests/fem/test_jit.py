import errno
import os
import signal
import subprocess
import sys

import pytest

from cavity_rom.core.errors import DependencyError
from cavity_rom.fem import compat, fields, jit
from cavity_rom.problem.mesh import Mesh
from tests.mpi import environment

AREA = """
from cavity_rom.fem import fields
from cavity_rom.problem.mesh import Mesh
print(fields.gram(fields.make_grid(Mesh.graded(1, 1.0), 2), "l2").sum())
"""
KILL_IN_THE_COMPILER = """
import cffi, os, signal
cffi.FFI.compile = lambda *args, **kwargs: os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_killed_compilation_harms_no_later_process_even_two_at_once(tmp_path):
    def start(script):
        settings = environment() | {"XDG_CACHE_HOME": str(tmp_path)}
        command = [sys.executable, "-c", script]
        return subprocess.Popen(
            command, env=settings, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )

    with start(KILL_IN_THE_COMPILER + AREA) as victim:
        assert victim.wait() == -signal.SIGKILL
    assert list(tmp_path.rglob("*.c"))
    for process in [start(AREA), start(AREA)]:
        assert float(process.communicate()[0]) == pytest.approx(4)  # and no compiler's chatter


def test_a_finished_compilation_is_used_again(tmp_path):
    def compile_in(folder):
        (folder / "form.c.cached").touch()
        return folder

    first, second, third = (jit.cached(tmp_path, "form", compile_in) for _ in range(3))
    assert first != second == third
    assert list(tmp_path.iterdir()) == [second]
    assert jit.cached(tmp_path, "another form", compile_in) != second


def test_an_unusable_cache_folder_falls_back_on_a_temporary_one(tmp_path):
    (tmp_path / "file").touch()
    assert jit.cached(
        tmp_path / "file" / "cache", "form", lambda folder: os.access(folder, os.W_OK)
    )


def test_a_missing_compiler_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(compat, "_cache", lambda: tmp_path)
    monkeypatch.setenv("CC", str(tmp_path / "no-compiler"))
    with pytest.raises(DependencyError, match="needs a C compiler"):
        fields.gram(fields.make_grid(Mesh.graded(1, 1.0), 2), "l2")


def test_a_form_has_one_place_in_the_cache_for_each_set_of_the_users_options(tmp_path):
    def folders_after(script):
        settings = environment() | {"XDG_CACHE_HOME": str(tmp_path)}
        subprocess.run([sys.executable, "-c", script], env=settings, cwd=tmp_path, check=True)
        return len(list((tmp_path / "fenics" / "cavity-rom").iterdir()))

    once = folders_after(AREA)
    assert folders_after(AREA + AREA) == once
    name = "parameters" if compat.VERSION < (0, 6) else "options"
    (tmp_path / f"dolfinx_jit_{name}.json").write_text('{"cffi_extra_compile_args": ["-O0"]}')
    assert folders_after(AREA) == 2 * once


def test_a_full_disk_is_explained(tmp_path):
    def compile_in(folder):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(DependencyError, match=r"room in .* No space left"):
        jit.cached(tmp_path, "form", compile_in)
