"""Numba's `njit` with a cache that heals: a bad entry costs one compilation.

Numba's own cache has one index for all versions of a function, on which processes race, and it
trusts whatever it reads. Here each version has its own index, and a checksum.
"""

import functools
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from cavity_rom.core import caches
from cavity_rom.core.errors import Interrupted

_SETTINGS: Any = numba.config  # its attributes are made from the environment, at import


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function as `numba.njit(**options)` does, and cache it on disk.

    Use it as `@kernel` or `@kernel(fastmath=...)`. An entry is renewed when any source file in
    the function's folder changes, or `vectors`, or this one. So a kernel may call those of the
    files beside it.
    """
    if function is None:
        return functools.partial(kernel, **options)
    dispatcher = numba.njit(**options)(function)
    if Path(function.__code__.co_filename).is_file() and not _SETTINGS.DISABLE_JIT:
        dispatcher._cache = _HealingCache(function, options)
    return dispatcher


def kernel_part(**options: Any) -> Any:
    """Return the decorator of a function that only kernels call.

    Without Numba's runtime, a view of an array costs no atomic reference count. A function that
    allocates needs `_nrt=True`.
    """
    plain: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**plain | options)


class _HealingCache(NullCache):
    """The compiled versions of one function. Numba's dispatcher calls the two public methods."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._sources = _source_digest(Path(function.__code__.co_filename).parent)
        self._options = sorted(
            (name, sorted(value) if isinstance(value, set) else value)
            for name, value in options.items()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The cached code for these argument types, or None if no folder has it whole."""
        rtsys.initialize(context)  # Numba would load its whole compiler, in 0.3 s
        name = self._entry_name(signature, context.codegen())
        for folder in caches.kernel_folders():
            try:
                checksum, content = _entry(folder, name).load(name)
                if checksum == hashlib.sha256(name.encode() + content).digest():
                    return CompileResult._rebuild(context, *pickle.loads(content))
            except Interrupted:
                raise
            except Exception:  # a missing or damaged pickle can fail in any way
                pass
            if caches.write_fault(folder) is None:
                break  # the entry belongs here, and will be made here
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the code in the first folder that takes it, or warn that none does."""
        if compiled.library.has_dynamic_globals:  # its addresses hold in this process alone
            return
        name = self._entry_name(signature, compiled.codegen)
        content = dumps(compiled._reduce())
        folders = caches.kernel_folders()
        for folder in folders:
            entry = _entry(folder, name)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                entry.flush()  # `save` would read the old index, which may be damaged
                entry.save(name, (hashlib.sha256(name.encode() + content).digest(), content))
            except OSError:
                continue
            return
        caches.warn_uncached(folders[0], "NUMBA_CACHE_DIR")

    def _entry_name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        digest = caches.entry_name(
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            (self._sources, self._options, closure, str(signature)),
            (numba.__version__, llvmlite.__version__, np.__version__),
            (codegen.magic_tuple(), _SETTINGS.BOUNDSCHECK),
        )
        return f"{function.__name__}-{digest}"


def _entry(folder: Path, name: str) -> IndexDataCacheFile:
    return IndexDataCacheFile(str(folder), name, source_stamp=name)


@functools.cache
def _source_digest(folder: Path) -> str:
    paths = [*sorted(folder.glob("*.py")), Path(__file__).with_name("vectors.py"), Path(__file__)]
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources).hexdigest()
