"""Checks and habits that the public functions share."""

import warnings
from typing import Any, TypeVar

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.core.progress import Progress, silent

T = TypeVar("T")


def instance(name: str, value: Any, kind: type[T], remedy: str) -> T:
    """`value`, if it is of that kind."""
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
    """Warn at the line that called the public function."""
    warnings.warn(message, CavityRomWarning, stacklevel=3)
