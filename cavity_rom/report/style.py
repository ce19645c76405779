"""How curves look. Colours are Okabe and Ito's and Paul Tol's, which colour-blind readers tell
apart, and each series has a marker of its own too."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from cavity_rom.plot.fields import axes_or_new

CURVE_SIZE = (5.2, 3.5)  # inches
_MOST_MARKERS = 30
_LOG_DECADES = (0.5, 15)  # a narrower range reads better on a linear scale; a wider holds round-off


@dataclass(frozen=True)
class LineStyle:
    """A series' name in the legend, its colour and its marker."""

    label: str
    colour: str
    marker: str

    def named(self, label: str) -> "LineStyle":
        """The same colour and marker under another name."""
        return replace(self, label=label)


METHODS = {
    "dns": LineStyle("DNS", "#222222", "o"),
    "constrained": LineStyle("constrained ROM", "#0072B2", "s"),
    "galerkin": LineStyle("Galerkin ROM", "#D55E00", "^"),
    "estimate": LineStyle("estimate", "#009E73", "D"),
}
GUIDE = LineStyle("", "#777777", "x")
_OTHERS = [("#332288", "o"), ("#CC6677", "s"), ("#999933", "^"), ("#88CCEE", "D"), ("#AA4499", "v")]


def other(index: int, label: str) -> LineStyle:
    """The look of a series that is not a method."""
    return LineStyle(label, *_OTHERS[index % len(_OTHERS)])


def start(ax: Axes | None) -> Axes:
    """The axes to draw curves on."""
    return axes_or_new(ax, CURVE_SIZE)


def curve(ax: Axes, x: ArrayLike, y: ArrayLike, look: LineStyle, **style: Any) -> None:
    """A line, with markers if it has few points. What is not finite is left out."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    marker = look.marker if len(x) <= _MOST_MARKERS else ""
    style = {"marker": marker, "markersize": 4, "linewidth": 1.4, **style}
    ax.plot(x, np.where(np.isfinite(y), y, np.nan), color=look.colour, label=look.label, **style)


def level(ax: Axes, x: ArrayLike, y: float, look: LineStyle, linestyle: str = "--") -> None:
    """A value to hold the curves against, over the range of `x`."""
    ends = np.unique([np.min(np.asarray(x)), np.max(np.asarray(x))])
    curve(ax, ends, y, look, marker="" if len(ends) > 1 else "_", linestyle=linestyle, linewidth=1)


def mark(ax: Axes, x: ArrayLike, look: LineStyle, *, top: bool = False) -> None:
    """Places along the bottom or the top edge. They have no height, so a CSV file gives none."""
    x = np.asarray(x, float)
    if len(x):
        style: dict[str, Any] = {"linestyle": "", "marker": look.marker, "clip_on": False}
        style |= {"color": look.colour, "label": look.label, "zorder": 5}
        ax.plot(x, np.full(len(x), float(top)), transform=ax.get_xaxis_transform(), **style)


def finish(
    ax: Axes, x: str, y: str, *, log: bool = False, percent: bool = False, crowded: bool = False
) -> Axes:
    """Label the axes and add the legend: in room made for it above curves that are `crowded`.

    With `log`, the scale is logarithmic if the range of the values suits that.
    """
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    if log:
        _try_log_scale(ax)
    if percent:
        ax.yaxis.set_major_formatter(lambda value, _: f"{_short(100 * value)}%")
    elif ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", scilimits=(-2, 4), useOffset=False)
    else:
        ax.yaxis.set_major_formatter(lambda value, _: _short(value))
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    place: dict[str, Any] = _make_room(ax) if crowded else {"loc": "best"}
    legend = ax.legend(fontsize=8.5, edgecolor="none", handlelength=1.6, columnspacing=1.1, **place)
    for name in legend.get_texts():
        name.set_parse_math(False)  # it may be the user's
    return ax


def against_modes(
    ax: Axes, y: str, *, x: str = "modes N", log: bool = False, percent: bool = False
) -> Axes:
    """`finish`, for whole numbers along the horizontal axis."""
    whole = ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    ax.xaxis.set_major_locator(whole)
    return finish(ax, x, y, log=log, percent=percent)


def _try_log_scale(ax: Axes) -> None:
    lines = [line for line in ax.lines if line.get_transform() == ax.transData]
    heights = np.concatenate([np.empty(0), *(np.asarray(line.get_ydata()) for line in lines)])
    decades = np.ptp(np.log10(heights[heights > 0])) if (heights > 0).any() else 0.0
    if _LOG_DECADES[0] < decades < _LOG_DECADES[1]:
        ax.set_yscale("log", nonpositive="mask")
        if decades < 2.5:
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))


def _make_room(ax: Axes) -> dict[str, Any]:
    """Raise the top of the axes, and give the options that put the legend there."""
    entries = len(ax.get_legend_handles_labels()[1])
    columns = 3 if entries <= 3 else 2
    rows, scale = min(-(-entries // columns), 4), ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    high += (0.04 + 0.1 * rows) * (high - low)
    ax.set_ylim(*scale.inverted().transform(np.array([low, high])))
    return {"loc": "upper left", "ncols": columns}


def _short(value: float) -> str:
    plain = value == 0 or 1e-3 <= abs(value) < 1e5
    text = f"{value:.5g}" if plain else np.format_float_scientific(value, 2, trim="-", exp_digits=1)
    return text.replace(".e", "e").replace("-", "−")
