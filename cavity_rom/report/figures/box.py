"""Figures of the coefficients and their box."""

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.coefficients import (
    CoefficientBounds,
    CoefficientStatistics,
    GalerkinShares,
)
from cavity_rom.core import checks
from cavity_rom.plot.curves import against_modes, curve, finish, level, start
from cavity_rom.report.style import GUIDE, METHODS

_UPPER = GUIDE.named("the box")
_LOWER = GUIDE.named("the box, lower bound", listed=False)


def plot_coefficient_statistics(
    statistics: CoefficientStatistics, ax: Axes | None = None, *, quantity: str = "mean"
) -> Axes:
    """Draw each coefficient's mean or variance, in the DNS and in the ROM.

    Args:
        statistics: From `analyses.coefficient_statistics`.
        ax: The axes to draw on; by default new ones.
        quantity: "mean", which is drawn with the box, or "variance".

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity.

    Example:
        >>> from cavity_rom.report import figures
        >>> statistics = cr.analyses.coefficient_statistics(model, model.predict())
        >>> figures.plot_coefficient_statistics(statistics).get_ylabel()
        'mean of the coefficient'
    """
    quantity = checks.option("quantity", quantity, ("mean", "variance"))
    ax = start(ax)
    modes = statistics.modes
    for source, method in (("dns", "dns"), ("rom", statistics.method)):
        look = METHODS[method]
        values = getattr(statistics, f"{source}_{quantity}")
        curve(ax, modes, values, look, marker=look.marker, markersize=2.5, linewidth=0.8)
    if quantity == "mean":
        ax.fill_between(modes, statistics.lower, statistics.upper, color="#eeeeee", zorder=0)
        for bound, look in ((statistics.upper, _UPPER), (statistics.lower, _LOWER)):
            curve(ax, modes, bound, look, marker="", linewidth=0.7, zorder=1)
        # The first coefficient carries the mean flow, and on a linear scale hides the others.
        reach = np.maximum(abs(statistics.lower), abs(statistics.upper))
        linear_up_to = 10 ** np.ceil(np.log10(max(np.median(reach), 1e-3)))
        if reach.max() > 2 * linear_up_to:
            ax.set_yscale("symlog", linthresh=linear_up_to)
    return against_modes(ax, f"{quantity} of the coefficient", x="mode", log=quantity == "variance")


def plot_galerkin_shares(shares: GalerkinShares, ax: Axes | None = None) -> Axes:
    """Draw the share of steps on which each coefficient, and all together, needed no correction.

    Args:
        shares: From `analyses.galerkin_shares`.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: `ax` is not Matplotlib axes.

    Example:
        >>> from cavity_rom.report import figures
        >>> ax = figures.plot_galerkin_shares(cr.analyses.galerkin_shares(model.predict()))
        >>> [line.get_label() for line in ax.lines]
        ['each coefficient', 'all together']
    """
    ax = start(ax)
    look = METHODS["constrained"]
    curve(ax, shares.modes, shares.by_mode, look.named("each coefficient"))
    level(ax, shares.modes, shares.overall, look.named("all together"))
    return against_modes(ax, "steps inside the box", x="mode", percent=True)


def plot_coefficient_bounds(
    bounds: CoefficientBounds, ax: Axes | None = None, *, mode: int = 1
) -> Axes:
    """Draw the range of one coefficient in the DNS at each Reynolds number, with the box.

    Args:
        bounds: From `analyses.coefficient_bounds`.
        ax: The axes to draw on; by default new ones.
        mode: The coefficient's number, from 1.

    Returns:
        The axes.

    Raises:
        InputError: The model has no such mode.

    Example:
        >>> from cavity_rom.report import figures
        >>> bounds = cr.analyses.coefficient_bounds(model, [run])
        >>> figures.plot_coefficient_bounds(bounds, mode=2).get_ylabel()
        'coefficient 2'
    """
    column = checks.integer("mode", mode, maximum=len(bounds.modes)) - 1
    ax = start(ax)
    dns = METHODS["dns"]
    curve(ax, bounds.res, bounds.maximum[:, column], dns.named("DNS, greatest"), marker="^")
    curve(ax, bounds.res, bounds.minimum[:, column], dns.named("DNS, least"), marker="v")
    level(ax, bounds.res, bounds.upper[column], _UPPER)
    level(ax, bounds.res, bounds.lower[column], _LOWER)
    return finish(ax, "Re", f"coefficient {column + 1}", crowded=True)
