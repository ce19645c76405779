"""Figures of a study's anchors over the range of Reynolds numbers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.parametric import choice
from cavity_rom.parametric.choice import CANDIDATES
from cavity_rom.parametric.history import GreedyStep
from cavity_rom.report.style import METHODS, LineStyle, curve, finish, mark, other, start

"""As in `ParametricModel.predict`."""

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
) -> Axes:
    """A curve against Re for each of the first `anchors`, by default all.

    `quantity` is "mean_h1", "indicator", "error_estimate", "effectivity", "corrected_effectivity"
    or "tke".
    """
    quantity, count = checks.option("quantity", quantity, _QUANTITIES), len(errors.anchors)
    count = count if anchors is None else checks.integer("anchors", anchors, maximum=count)
    ax = start(ax)
    for k, values in enumerate(getattr(errors, quantity)[:count]):
        curve(ax, errors.res, values, _look(k, errors.anchors[k]))
    if quantity == "tke":
        curve(ax, errors.res, errors.tke_reference, METHODS["dns"])
    percent = quantity in ("mean_h1", "error_estimate")
    return against_re(ax, errors.anchors[:count], _QUANTITIES[quantity], percent=percent)


def plot_greedy_step(
    history: Sequence[GreedyStep],
    ax: Axes | None = None,
    *,
    quantity: str = "indicator",
    errors: AnchorErrors | None = None,
) -> Axes:
    """A study after the last step of `history`, such as `study.history[:2]`.

    The "indicator" is each anchor's. The "error" is that of `predict`: its estimate and, where
    `errors` has a DNS, the true one.
    """
    quantity = checks.option("quantity", quantity, ("indicator", "error"))
    ax, anchors, train = start(ax), [step.anchor for step in history], history[0].train
    ax.set_title(f"After step {len(history)}")
    if quantity == "indicator":
        for k, step in enumerate(history):
            curve(ax, train, step.indicator, _look(k, step.anchor))
        return against_re(ax, anchors, _QUANTITIES["indicator"])
    look = METHODS["constrained"]
    estimated = answered(history, "error_estimate")
    curve(ax, train, estimated, look.named("estimated"), linestyle="--", marker="")
    if errors is not None:
        true = errors.chosen_error(anchors=len(history), candidates=CANDIDATES)
        curve(ax, errors.res, true, look.named("true"), linestyle="", marker=look.marker)
    return against_re(ax, anchors, _QUANTITIES["mean_h1"], percent=True)


def answered(history: Sequence[GreedyStep], name: str) -> Array:
    """At each training value, the "error_estimate" or the "tke" of the anchor that answers."""
    train, indicators = history[0].train, np.array([step.indicator for step in history])
    chosen = choice.chosen([step.anchor for step in history], train, indicators, CANDIDATES)
    return np.array([getattr(step, name) for step in history])[chosen, np.arange(len(train))]


def against_re(
    ax: Axes, anchors: ArrayLike, y: str, *, log: bool = True, percent: bool = False
) -> Axes:
    """Finish a figure whose horizontal axis is Re, with the anchors marked on it."""
    mark(ax, anchors, LineStyle("anchors", METHODS["dns"].colour, "^"))
    if not log:
        ax.set_ylim(bottom=0)
    return finish(ax, "Re", y, log=log, percent=percent, crowded=True)


def _look(position: int, anchor: float) -> LineStyle:
    return other(position, f"ROM of Re = {anchor:g}")
