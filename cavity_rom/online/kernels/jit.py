"""How the kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

from numba import njit

from cavity_rom.core import jit

# Without Numba's runtime, taking a view of an array costs no atomic reference count.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function for other compiled code alone. Python cannot call it.

    It is inlined, since a call copies every record that it takes, which outweighs a small step.
    """
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return njit(**options)(function)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it with the kernels that it uses."""
    return jit.kernel(function, nogil=True, **_OPTIONS)
