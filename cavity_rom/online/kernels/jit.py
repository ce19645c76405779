"""How the kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

from cavity_rom.core import jit


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function for other compiled code alone. Python cannot call it.

    It is inlined, since a call copies every record that it takes, which outweighs a small step.
    """
    return jit.kernel_part(error_model="numpy", forceinline=True)(function)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it with the kernels that it uses."""
    return jit.kernel(function, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
