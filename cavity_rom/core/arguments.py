"""Checks and habits that the public functions share."""

import os
import sys
import traceback
import warnings
from pathlib import Path
from typing import Any, TypeVar

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.core.progress import Progress, silent

T = TypeVar("T")
_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


def instance(name: str, value: Any, kind: type[T], remedy: str) -> T:
    """Return the argument `value` if it is of that kind; else refuse it, with the remedy."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {checks.shown(value)}. {remedy}")
    return value


def callback(progress: Progress | None) -> Progress:
    """The `progress` argument, where None is as good as leaving it out."""
    if progress is not None and not callable(progress):
        raise InputError(
            f"progress must be a function of (task, done, total), not {checks.shown(progress)}."
        )
    return progress or silent


def read_only(array: Array) -> Array:
    """A view through which a cached or shared array cannot be changed by accident."""
    view = array.view()
    view.flags.writeable = False
    return view


def warn(message: str) -> None:
    """Issue a CavityRomWarning at the user's line that called into the package."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe())]
    ours = [depth for depth, file in enumerate(files) if file.startswith(_PACKAGE)]
    warnings.warn(message, CavityRomWarning, stacklevel=max(ours, default=0) + 2)
