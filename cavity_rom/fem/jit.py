"""A cache of compiled forms that survives kills and concurrent processes.

FFCx claims a form by creating its C file, and others wait for it to finish: after a kill they
wait in vain. Here each form compiles in a private folder, which is published by one rename.
"""

import hashlib
import logging
import shutil
import sysconfig
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import basix
import cffi
import ffcx
import ufl

from cavity_rom.core.errors import DependencyError

T = TypeVar("T")


def cached(root: Path, signature: str, compile_in: Callable[[Path], T]) -> T:
    """Call `compile_in(folder)` on a folder that is either complete or this process's own."""
    toolchain = [library.__version__ for library in (basix, ffcx, ufl)]
    toolchain += sysconfig.get_config_vars("SOABI", "CFLAGS")
    published = root / hashlib.sha256(f"{signature}{toolchain}".encode()).hexdigest()[:32]
    if any(published.glob("*.c.cached")):  # FFCx's mark of a finished compilation
        return compile_in(published)
    private = _private_folder(root)
    try:
        with _quiet_compiler():
            compiled = compile_in(private)
        with suppress(OSError):  # another process was first, or the cache is read-only
            private.rename(published)
    except (cffi.VerificationError, RuntimeError, OSError) as error:
        raise DependencyError(
            "FFCx could not compile a form. It needs a C compiler and Python's headers (on "
            f"Debian: gcc and python3-dev), and room in {private.parent}. It said: {error}"
        ) from error
    finally:
        shutil.rmtree(private, ignore_errors=True)
    return compiled


@contextmanager
def _quiet_compiler() -> Iterator[None]:
    """Setuptools logs its commands through the root logger, which it reconfigures to show them."""
    root, disabled = logging.getLogger(), logging.root.manager.disable
    level, handlers = root.level, root.handlers.copy()
    logging.disable(max(disabled, logging.INFO))
    try:
        with warnings.catch_warnings():
            # Old FFCx advises fewer points than exact integration takes.
            warnings.filterwarnings("ignore", "Number of integration points")
            yield
    finally:
        logging.disable(disabled)
        root.setLevel(level)
        root.handlers[:] = handlers


def _private_folder(root: Path) -> Path:
    """A new folder in the cache, or among the temporary files if the cache is read-only."""
    try:
        root.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="compiling-", dir=root))
    except OSError:
        return Path(tempfile.mkdtemp(prefix="cavity-rom-"))
