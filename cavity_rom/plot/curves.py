"""Curves on Matplotlib axes: lines, levels, bands and marks, and their labels and legend."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from cavity_rom.plot.axes import axes_or_new, tick_text

CURVE_SIZE = (5.2, 3.5)  # inches
_MOST_MARKERS = 30
_LOG_DECADES = (0.5, 15)  # a narrower range reads better on a linear scale; a wider holds round-off
_UNLISTED = "unlisted"  # the id of a line that the legend leaves out


@dataclass(frozen=True)
class LineStyle:
    """A series' name, its colour and its marker, and whether the legend lists it."""

    label: str
    colour: str
    marker: str
    listed: bool = True

    def named(self, label: str, *, listed: bool = True) -> "LineStyle":
        """Return the same colour and marker under another name."""
        return replace(self, label=label, listed=listed)


def start(ax: Axes | None) -> Axes:
    """Return the axes to draw curves on."""
    return axes_or_new(ax, CURVE_SIZE)


def curve(ax: Axes, x: ArrayLike, y: ArrayLike, look: LineStyle, **style: Any) -> None:
    """Draw a line, with markers if it has few points. What is not finite is left out."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    marker = look.marker if len(x) <= _MOST_MARKERS else ""
    style = {"marker": marker, "markersize": 4, "linewidth": 1.4, **style}
    style["gid"] = None if look.listed else _UNLISTED
    ax.plot(x, np.where(np.isfinite(y), y, np.nan), color=look.colour, label=look.label, **style)


def level(ax: Axes, x: ArrayLike, y: float, look: LineStyle, linestyle: str = "--") -> None:
    """Draw a value to hold the curves against, over the range of `x`."""
    ends = np.unique([np.min(np.asarray(x)), np.max(np.asarray(x))])
    curve(ax, ends, y, look, marker="" if len(ends) > 1 else "_", linestyle=linestyle, linewidth=1)


def band(ax: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, look: LineStyle) -> None:
    """Shade between two bounds. They are faint lines too, so that a CSV file has them."""
    ax.fill_between(x, low, high, color=look.colour, alpha=0.15, linewidth=0, zorder=0.8)
    for name, bound in (("least", low), ("greatest", high)):
        edge = look.named(f"{look.label}, {name}", listed=False)
        curve(ax, x, bound, edge, marker="", linewidth=0.3, alpha=0.3, zorder=0.9)


def mark(ax: Axes, x: ArrayLike, look: LineStyle, *, top: bool = False) -> None:
    """Mark places along the bottom or the top edge. A CSV file gives them no height."""
    x = np.asarray(x, float)
    if len(x):
        style: dict[str, Any] = {"linestyle": "", "marker": look.marker, "clip_on": False}
        style |= {"color": look.colour, "label": look.label, "zorder": 5}
        ax.plot(x, np.full(len(x), float(top)), transform=ax.get_xaxis_transform(), **style)


def finish(
    ax: Axes, x: str, y: str, *, log: bool = False, percent: bool = False, crowded: bool = False
) -> Axes:
    """Label the axes and add the legend: in room made for it above curves that are `crowded`.

    With `log`, the scale is logarithmic if the range of the values suits that. Every text may be
    the user's, so none is read as mathematics.
    """
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    if log:
        _try_log_scale(ax)
    if percent:
        ax.yaxis.set_major_formatter(lambda value, _: f"{tick_text(100 * value)}%")
    elif ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", scilimits=(-4, 5), useOffset=False)
    else:
        ax.yaxis.set_major_formatter(lambda value, _: tick_text(value))
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    _add_legend(ax, [line for line in ax.lines if line.get_gid() != _UNLISTED], crowded)
    return ax


def against_modes(ax: Axes, y: str, *, x: str = "modes N", **options: bool) -> Axes:
    """Do as `finish` does, with whole numbers along the horizontal axis."""
    whole = ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    ax.xaxis.set_major_locator(whole)
    return finish(ax, x, y, **options)


def _try_log_scale(ax: Axes) -> None:
    lines = [line for line in ax.lines if line.get_transform() == ax.transData]
    heights = np.concatenate([np.empty(0), *(np.asarray(line.get_ydata()) for line in lines)])
    decades = np.ptp(np.log10(heights[heights > 0])) if (heights > 0).any() else 0.0
    if _LOG_DECADES[0] < decades < _LOG_DECADES[1]:
        ax.set_yscale("log", nonpositive="mask")
        if decades < 2.5:
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))


def _add_legend(ax: Axes, lines: list[Line2D], crowded: bool) -> None:
    lines = [line for line in lines if not str(line.get_label()).startswith("_child")]
    style: dict[str, Any] = _make_room(ax, len(lines)) if crowded else {"loc": "best"}
    style |= {"fontsize": 8.5, "edgecolor": "none", "handlelength": 1.6, "columnspacing": 1.1}
    # The names are set afterwards, since some versions drop one that starts with an underscore.
    legend = ax.legend(lines, ["series"] * len(lines), **style)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set(text=line.get_label(), parse_math=False)


def _make_room(ax: Axes, entries: int) -> dict[str, Any]:
    """Raise the top of the axes, and return the options that put the legend there."""
    columns = 3 if entries <= 3 else 2
    rows = min(-(-entries // columns), 4)
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    high += (0.04 + 0.1 * rows) * (high - low)
    ax.set_ylim(*scale.inverted().transform(np.array([low, high])))
    return {"loc": "upper left", "ncols": columns}
