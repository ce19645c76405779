"""Figures of a study's anchors over its range."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.parametric import choice
from cavity_rom.parametric.choice import CANDIDATES
from cavity_rom.parametric.history import GreedyStep
from cavity_rom.plot.curves import LineStyle, curve, finish, mark, start
from cavity_rom.report.style import METHODS, other

_QUANTITIES = {
    "mean_h1": "H¹ error of the mean",
    "indicator": "indicator Δ",
    "error_estimate": "estimated H¹ error",
    "effectivity": "effectivity: Δ / error",
    "corrected_effectivity": "estimated / true error",
    "tke": "mean TKE",
}


def plot_anchor_errors(
    errors: AnchorErrors,
    ax: Axes | None = None,
    *,
    quantity: str = "mean_h1",
    anchors: int | None = None,
    symbol: str = "Re",
) -> Axes:
    """Draw a curve for each anchor's ROM over the range of a study.

    Args:
        errors: From `analyses.anchor_errors`.
        ax: The axes to draw on; by default new ones.
        quantity: "mean_h1", "indicator", "error_estimate", "effectivity", "corrected_effectivity"
            or "tke".
        anchors: How many of the first anchors to show; by default all.
        symbol: The name of the study's parameter, "Re" or "Ra".

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity, or there are fewer anchors.

    Example:
        >>> from cavity_rom.report import figures
        >>> ax = figures.plot_anchor_errors(cr.analyses.anchor_errors(study, [run]), anchors=1)
        >>> len(ax.lines)  # the curve, and the mark of its anchor
        2
    """
    quantity = checks.option("quantity", quantity, _QUANTITIES)
    count = len(errors.anchors)
    count = count if anchors is None else checks.integer("anchors", anchors, maximum=count)
    ax = start(ax)
    for k, values in enumerate(getattr(errors, quantity)[:count]):
        curve(ax, errors.res, values, _look(k, symbol, errors.anchors[k]))
    if quantity == "tke":
        curve(ax, errors.res, errors.tke_reference, METHODS["dns"])
    percent = quantity in ("mean_h1", "error_estimate")
    return against_re(
        ax, errors.anchors[:count], _QUANTITIES[quantity], percent=percent, symbol=symbol
    )


def plot_greedy_step(
    history: Sequence[GreedyStep],
    ax: Axes | None = None,
    *,
    quantity: str = "indicator",
    errors: AnchorErrors | None = None,
    symbol: str = "Re",
) -> Axes:
    """Draw a study as it was after a step of the greedy.

    Args:
        history: The steps up to that one, such as `study.history[:2]`.
        ax: The axes to draw on; by default new ones.
        quantity: "indicator" for each anchor's, or "error" for the estimated error of `predict`.
        errors: From `analyses.anchor_errors`, to add the true error where there is a DNS.
        symbol: The name of the study's parameter, "Re" or "Ra".

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity, or `history` is empty.

    Example:
        >>> from cavity_rom.report import figures
        >>> figures.plot_greedy_step(study.history[:2]).get_title()
        'After step 2'
    """
    quantity = checks.option("quantity", quantity, ("indicator", "error"))
    if not history:
        raise InputError("The history has no step. Give that of a study which greedy made.")
    anchors = [step.anchor for step in history]
    train = history[0].train
    ax = start(ax)
    ax.set_title(f"After step {len(history)}")
    if quantity == "indicator":
        for k, step in enumerate(history):
            curve(ax, train, step.indicator, _look(k, symbol, step.anchor))
        return against_re(ax, anchors, _QUANTITIES["indicator"], symbol=symbol)
    look = METHODS["constrained"]
    estimated = answered(history, "error_estimate")
    curve(ax, train, estimated, look.named("estimated"), linestyle="--", marker="")
    if errors is not None:
        true = errors.chosen_error(anchors=len(history), candidates=CANDIDATES)
        curve(ax, errors.res, true, look.named("true"), linestyle="", marker=look.marker)
    return against_re(ax, anchors, _QUANTITIES["mean_h1"], percent=True, symbol=symbol)


def answered(history: Sequence[GreedyStep], name: str) -> Array:
    """Return the answering anchor's "error_estimate" or "tke" at each training value."""
    train = history[0].train
    indicators = np.array([step.indicator for step in history])
    chosen = choice.chosen([step.anchor for step in history], train, indicators, CANDIDATES)
    return np.array([getattr(step, name) for step in history])[chosen, np.arange(len(train))]


def against_re(
    ax: Axes,
    anchors: ArrayLike,
    y: str,
    *,
    log: bool = True,
    percent: bool = False,
    symbol: str = "Re",
) -> Axes:
    """Finish a figure against a study's parameter, with the anchors marked on that axis."""
    mark(ax, anchors, LineStyle("anchors", METHODS["dns"].colour, "^"))
    if not log:
        ax.set_ylim(bottom=0)
    return finish(ax, symbol, y, log=log, percent=percent, crowded=True)


def _look(position: int, symbol: str, anchor: float) -> LineStyle:
    return other(position, f"ROM of {symbol} = {anchor:g}")
