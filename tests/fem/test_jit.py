"""Whatever befalls the forms' cache costs one compilation at most."""

import errno
import os
import signal
import subprocess
import sys

import dolfinx
import pytest
import ufl
from mpi4py import MPI

from cavity_rom.core import caches
from cavity_rom.core.errors import CavityRomWarning, DependencyError
from cavity_rom.fem import jit
from tests.mpi import environment, mpirun

AREA = """
from cavity_rom.fem import jit
import dolfinx, ufl
from mpi4py import MPI
mesh = dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, 2, 2)
area = dolfinx.fem.assemble_scalar(jit.compile_form(1 * ufl.dx(mesh)))
assert abs(mesh.comm.allreduce(area) - 1) < 1e-14
"""
KILL_IN_THE_COMPILER = """
import cffi, os, signal
cffi.FFI.compile = lambda *args, **kwargs: os.kill(os.getpid(), signal.SIGKILL)
"""
FILES = ("form.c", "form.c.cached", "form.so")


@pytest.fixture(autouse=True)
def no_warning_yet(monkeypatch):
    monkeypatch.setattr(caches, "_failures", [])


def compiles(root, signature="form"):
    """Use the cache as FFCx would, and return whether there was anything to compile."""

    def compile_in(folder):
        if (folder / "form.c").exists():
            assert (folder / "form.so").read_text() == "machine code"
            assert (folder / "form.c.cached").exists()
            return False
        for name in FILES:
            (folder / name).write_text("machine code")
        return True

    return jit.cached(root, signature, compile_in)


def test_two_ranks_get_past_a_killed_compilation_and_a_truncated_library(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    victim = subprocess.run([sys.executable, "-c", KILL_IN_THE_COMPILER + AREA], env=environment())
    assert victim.returncode == -signal.SIGKILL
    assert list(tmp_path.rglob("*.c"))
    job = mpirun(2, "-c", AREA)
    assert (job.returncode, job.stdout) == (0, "")
    assert "libffcx" not in job.stderr  # the compiler is quiet
    (library,) = tmp_path.rglob("*.so")
    os.truncate(library, 5000)
    subprocess.run([sys.executable, "-c", AREA], env=environment(), check=True)
    assert library.stat().st_size > 5000


def test_a_finished_compilation_is_used_again(tmp_path):
    assert [compiles(tmp_path), compiles(tmp_path)] == [True, False]
    assert len(list(tmp_path.iterdir())) == 1
    assert compiles(tmp_path, "another form")


@pytest.mark.parametrize("name", [*FILES, "checksums"])
@pytest.mark.parametrize("content", [None, b"machine", b"\xff foreign"])
def test_a_damaged_entry_is_compiled_once_more(tmp_path, name, content):
    compiles(tmp_path)
    (path,) = tmp_path.rglob(name)
    path.unlink()
    if content:
        path.write_bytes(content)
    assert [compiles(tmp_path), compiles(tmp_path)] == [True, False]


def test_the_users_options_and_the_processor_have_their_own_entries(tmp_path, monkeypatch):
    compiles(tmp_path)
    options = dolfinx.jit.get_options({"cffi_extra_compile_args": ["-O0"]})
    monkeypatch.setattr(dolfinx.jit, "get_options", lambda: options)
    assert compiles(tmp_path)
    monkeypatch.setattr(caches, "_machine", lambda: ("another processor",))
    assert compiles(tmp_path)


def test_an_unwritable_cache_gives_way_to_a_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(CavityRomWarning, match="set XDG_CACHE_HOME"):
        assert compiles(tmp_path / "file" / "cache")


def test_a_full_cache_gives_way_and_no_room_at_all_is_explained(tmp_path):
    def full_at(place):
        def compile_in(folder):
            if folder.is_relative_to(place):
                raise OSError(errno.ENOSPC, "No space left on device")
            return "compiled"

        return compile_in

    with pytest.warns(CavityRomWarning, match="Cannot write the cache"):
        assert jit.cached(tmp_path, "form", full_at(tmp_path)) == "compiled"
    with pytest.raises(DependencyError, match=r"room in .* No space left"):
        jit.cached(tmp_path, "form", full_at("/"))
    assert not list(tmp_path.iterdir())


def test_a_missing_compiler_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    monkeypatch.setenv("CC", str(tmp_path / "no-compiler"))
    with pytest.raises(DependencyError, match="needs a C compiler"):
        jit.compile_form(1 * ufl.dx(dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 1, 1)))
