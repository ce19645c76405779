"""Compiling forms, with a cache that heals: a bad entry costs one compilation.

FFCx claims a form by creating its C file, and others wait for it to finish: after a kill they wait
in vain. Here each form compiles in a private folder, which gets a list of checksums and is then
published by one rename. No rank waits for another, so the ranks need not share a disk.
"""

import hashlib
import logging
import os
import shutil
import sysconfig
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import basix
import cffi
import dolfinx
import ffcx
import ufl
from mpi4py import MPI

from cavity_rom.core import caches, dependencies
from cavity_rom.core.errors import DependencyError

T = TypeVar("T")

# By default FFCx rounds table entries within 1e-6 of ±1, which high degrees notice.
_FFCX_OPTIONS: dict[str, Any] = {"table_rtol": 1e-13, "table_atol": 1e-13}
_CHECKSUMS = "checksums"
_ABANDONED_SECONDS = 86_400
_COMPILER_ERRORS = (cffi.VerificationError, RuntimeError, OSError, ImportError)


def compile_form(form: ufl.Form, **options: Any) -> Any:
    """One UFL form, ready to assemble. `options`, such as `entity_maps`, go to DOLFINx's `form`."""

    def compile_in(folder: Path) -> Any:
        with _on_this_rank() as where:
            return dolfinx.fem.form(form, **where, **_options(folder), **options)

    return cached(cache_folder(), f"{form.signature()}{options.get('dtype')}", compile_in)


def cache_folder() -> Path:
    """This user's folder within DOLFINx's cache."""
    return caches.own_folder(Path(dolfinx.jit.get_options()["cache_dir"]))


def cached(root: Path, signature: str, compile_in: Callable[[Path], T]) -> T:
    """Call `compile_in(folder)` on a folder that is either whole or this process's own."""
    published = root / caches.entry_name(signature, _toolchain())
    if _is_whole(published):
        with suppress(ImportError, OSError):  # it cannot be loaded, or was purged just now
            return compile_in(published)
    try:
        with _private_folder(root) as private, _quiet_compiler():
            compiled = compile_in(private)
            _publish(private, published)
            return compiled
    except _COMPILER_ERRORS:
        pass  # the cache may be full or read-only; if the compiler is at fault, it fails again
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, _quiet_compiler():
            compiled = compile_in(Path(folder))
    except _COMPILER_ERRORS as error:
        raise DependencyError(
            "FFCx could not compile a form. It needs a C compiler and Python's headers (on "
            f"Debian: gcc and python3-dev), and room in {root} or in TMPDIR. It said: {error}"
        ) from error
    caches.warn_uncached(root, "XDG_CACHE_HOME")
    return compiled


@contextmanager
def _on_this_rank() -> Iterator[dict[str, Any]]:
    """Yield the arguments with which DOLFINx's `form` compiles here, and waits for no other rank.

    DOLFINx 0.10 has no such argument, so there its compiler is wrapped during the call.
    """
    if dependencies.release(dolfinx.__version__) >= (0, 11):
        yield {"jit_comm": MPI.COMM_SELF}
        return
    collective = dolfinx.jit.ffcx_jit
    dolfinx.jit.ffcx_jit = lambda _, *args, **kwargs: collective(MPI.COMM_SELF, *args, **kwargs)
    try:
        yield {}
    finally:
        dolfinx.jit.ffcx_jit = collective


def _options(folder: Path) -> dict[str, Any]:
    """The arguments that make DOLFINx compile in `folder`; new each time, as it writes in them."""
    return {"form_compiler_options": dict(_FFCX_OPTIONS), "jit_options": {"cache_dir": folder}}


def _toolchain() -> list[object]:
    """All that the compiled code depends on but the form, the user's JSON options included."""
    options = ffcx.get_options(_FFCX_OPTIONS) | dolfinx.jit.get_options() | {"cache_dir": None}
    return [
        [library.__version__ for library in (basix, cffi, ffcx, ufl)],
        sysconfig.get_config_vars("SOABI", "CFLAGS"),
        os.environ.get("CFLAGS"),
        sorted(options.items()),
    ]


def _checksums(folder: Path) -> str:
    """A line for each of FFCx's files in the folder."""
    return "".join(
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n"
        for path in sorted(folder.iterdir())
        if path.name != _CHECKSUMS
    )


def _is_whole(folder: Path) -> bool:
    """Whether the entry is as it was published. Loading a truncated library would be a crash."""
    try:
        listed = (folder / _CHECKSUMS).read_bytes()
        return bool(listed) and listed == os.fsencode(_checksums(folder))
    except OSError:
        return False


def _publish(private: Path, published: Path) -> None:
    """Make a finished compilation the cache's entry, unless another process was first."""
    with suppress(OSError):
        for path in private.iterdir():
            if path.suffix == ".o":
                path.unlink()
            elif path.suffix == ".c":  # large, and FFCx only asks whether it exists
                path.write_bytes(b"")
        (private / _CHECKSUMS).write_text(_checksums(private))
        if not _is_whole(published):
            shutil.rmtree(published, ignore_errors=True)
            with suppress(OSError):
                published.unlink()  # a file in the folder's place
        private.rename(published)


@contextmanager
def _private_folder(root: Path) -> Iterator[Path]:
    """A new folder in the cache. Those that killed processes left long ago are removed."""
    root.mkdir(parents=True, exist_ok=True)
    for abandoned in root.glob("compiling-*"):
        with suppress(OSError):
            if abandoned.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
                shutil.rmtree(abandoned)
    folder = root / f"compiling-{os.urandom(8).hex()}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _quiet_compiler() -> Iterator[None]:
    """Setuptools logs its commands through the root logger, which it reconfigures to show them."""
    root = logging.getLogger()
    disabled = root.manager.disable
    level = root.level
    handlers = root.handlers.copy()
    logging.disable(max(disabled, logging.INFO))
    try:
        with warnings.catch_warnings():
            # FFCx advises fewer points than exact integration takes.
            warnings.filterwarnings("ignore", "Number of integration points")
            yield
    finally:
        logging.disable(disabled)
        root.setLevel(level)
        root.handlers[:] = handlers
