"""What pictures of fields and of curves share."""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError


class FieldImage(AxesImage):
    """An image that remembers the values behind it, as `columns` for a CSV file."""

    columns: dict[str, Array]


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return `ax`, or new axes. They are pyplot's only in a notebook or where pyplot is in use."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(f"ax must be Matplotlib axes or None, not {checks.shown(ax)}.")
    if sys.modules.keys() & {"ipykernel", "matplotlib.pyplot"}:
        from matplotlib import pyplot  # importing it would otherwise choose a window system

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    return Figure(figsize=size, layout="constrained").add_subplot()


def tick_text(value: float, smallest: float = 1e-4) -> str:
    """Return such as 0.25, or 2e−5 for a value below `smallest`."""
    plain = value == 0 or smallest <= abs(value) < 1e5
    text = f"{value:.5g}" if plain else np.format_float_scientific(value, 2, trim="-", exp_digits=1)
    return text.replace(".e", "e").replace("-", "−")
