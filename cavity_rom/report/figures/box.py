"""Figures of the coefficients and their box."""

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.coefficients import (
    CoefficientBounds,
    CoefficientStatistics,
    GalerkinShares,
)
from cavity_rom.core import checks
from cavity_rom.report.style import GUIDE, METHODS, against_modes, curve, finish, level, start

_UPPER, _LOWER = GUIDE.named("the box"), GUIDE.named("_the box, lower bound")


def plot_coefficient_statistics(
    statistics: CoefficientStatistics, ax: Axes | None = None, *, quantity: str = "mean"
) -> Axes:
    """Each coefficient's "mean", with the box, or its "variance", in the DNS and in the ROM."""
    quantity = checks.option("quantity", quantity, ("mean", "variance"))
    ax, modes = start(ax), statistics.modes
    for source, method in (("dns", "dns"), ("rom", statistics.method)):
        look, values = METHODS[method], getattr(statistics, f"{source}_{quantity}")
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
    """The share of steps on which each coefficient, and all together, needed no correction."""
    ax, look = start(ax), METHODS["constrained"]
    curve(ax, shares.modes, shares.by_mode, look.named("each coefficient"))
    level(ax, shares.modes, shares.overall, look.named("all together"))
    return against_modes(ax, "steps inside the box", x="mode", percent=True)


def plot_coefficient_bounds(
    bounds: CoefficientBounds, ax: Axes | None = None, *, mode: int = 1
) -> Axes:
    """The range of one coefficient, numbered from 1, in the DNS at each Reynolds number."""
    column = checks.integer("mode", mode, maximum=len(bounds.modes)) - 1
    ax, dns = start(ax), METHODS["dns"]
    curve(ax, bounds.res, bounds.maximum[:, column], dns.named("DNS, greatest"), marker="^")
    curve(ax, bounds.res, bounds.minimum[:, column], dns.named("DNS, least"), marker="v")
    level(ax, bounds.res, bounds.upper[column], _UPPER)
    level(ax, bounds.res, bounds.lower[column], _LOWER)
    return finish(ax, "Re", f"coefficient {column + 1}", crowded=True)
