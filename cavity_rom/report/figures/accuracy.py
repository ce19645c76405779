"""Figures of a ROM's accuracy as one of its settings varies."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from cavity_rom.analysis.accuracy import Accuracy, Convergence, Refinement
from cavity_rom.analysis.stability import Stability
from cavity_rom.core import checks
from cavity_rom.plot.curves import LineStyle, against_modes, curve, finish, level, mark, start
from cavity_rom.report.style import GUIDE, METHODS, other

QUANTITIES = {
    "mean_h1": "H¹ error of the mean",
    "mean_l2": "L² error of the mean",
    "tke": "mean TKE",
    "tke_variance": "variance of the TKE",
    "galerkin_share": "steps inside the box",
}
_SETTINGS = {"epsilon": "the box's margin ε", "dt": "the ROM's time step"}


def plot_accuracy(accuracy: Accuracy, ax: Axes | None = None, *, quantity: str = "mean_h1") -> Axes:
    """Draw a ROM's accuracy against the box's margin or the time step.

    Args:
        accuracy: From `analyses.epsilon_sensitivity` or `analyses.dt_sensitivity`.
        ax: The axes to draw on; by default new ones.
        quantity: "mean_h1", "mean_l2", "tke", "tke_variance" or "galerkin_share".

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity.

    Example:
        >>> from cavity_rom.report import figures
        >>> table = cr.analyses.epsilon_sensitivity(model, epsilons=[0.01, 0.1])
        >>> figures.plot_accuracy(table).get_ylabel()
        'H¹ error of the mean'
    """
    return _plot([(accuracy, METHODS[accuracy.method])], ax, quantity)


def plot_convergence(
    convergence: Convergence, ax: Axes | None = None, *, quantity: str = "mean_h1"
) -> Axes:
    """Draw the accuracy of the plain and the constrained ROM against the number of modes.

    Args:
        convergence: From `analyses.convergence`.
        ax: The axes to draw on; by default new ones.
        quantity: "mean_h1", "mean_l2", "tke", "tke_variance" or "galerkin_share".

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity.

    Example:
        >>> from cavity_rom.report import figures
        >>> table = cr.analyses.convergence(model, modes=[4, 8])
        >>> figures.plot_convergence(table, quantity="tke").get_ylabel()
        'mean TKE'
    """
    tables = (convergence.constrained, convergence.galerkin)
    return _plot([(table, METHODS[table.method]) for table in tables], ax, quantity)


def plot_refinement(
    refinement: Refinement,
    ax: Axes | None = None,
    *,
    quantity: str = "mean_h1",
    method: str = "constrained",
) -> Axes:
    """Draw the accuracy against the number of modes, for a run's own basis and two shared ones.

    Args:
        refinement: An item of `analyses.refinement`.
        ax: The axes to draw on; by default new ones.
        quantity: "mean_h1", "mean_l2", "tke", "tke_variance" or "galerkin_share".
        method: "constrained" or "galerkin".

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity or method.

    Example:
        >>> from cavity_rom.report import figures
        >>> first, _ = cr.analyses.refinement([run.first(20)] * 2, modes=1, sizes=[1])
        >>> figures.plot_refinement(first).get_title()
        'Re = 500'
    """
    method = checks.option("method", method, ("constrained", "galerkin"))
    bases = {"own": "its own basis", "joined": "joined bases", "pooled": "pooled snapshots"}
    series = [
        (getattr(getattr(refinement, basis), method), other(k, label))
        for k, (basis, label) in enumerate(bases.items())
    ]
    ax = _plot(series, ax, quantity)
    ax.set_title(f"Re = {refinement.re:g}")
    return ax


def plot_stability(stability: Stability, ax: Axes | None = None, *, quantity: str = "mean") -> Axes:
    """Draw a ROM's error over the least that its modes allow.

    Args:
        stability: From `analyses.stability`.
        ax: The axes to draw on; by default new ones.
        quantity: "mean" for the paper's m, or "tke" for its σ.

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity.

    Example:
        >>> from cavity_rom.report import figures
        >>> table = cr.analyses.convergence(model, run, modes=[2, 4])
        >>> figures.plot_stability(cr.analyses.stability(model, run, table)).get_ylabel()
        "m: error of the mean / best fit's"
    """
    quantity = checks.option("quantity", quantity, ("mean", "tke"))
    ax = start(ax)
    for method in ("constrained", "galerkin"):
        ratios = getattr(stability, f"{method}_{quantity}")
        curve(ax, stability.modes, ratios, METHODS[method])
    level(ax, stability.modes, 1.0, GUIDE.named("the best fit"))
    label = "m: error of the mean" if quantity == "mean" else "σ: error of the TKE"
    return against_modes(ax, f"{label} / best fit's", log=True)


def _plot(series: Sequence[tuple[Accuracy, LineStyle]], ax: Axes | None, quantity: str) -> Axes:
    quantity = checks.option("quantity", quantity, QUANTITIES)
    ax = start(ax)
    last = series[-1][0]
    for table, look in series:
        curve(ax, table.values, getattr(table, quantity), look)
        failure = LineStyle(f"{look.label}: blew up", look.colour, "x")
        mark(ax, table.values[table.blew_up], failure, top=True)
    if quantity in ("tke", "tke_variance"):
        level(ax, last.values, getattr(last, f"{quantity}_reference"), METHODS["dns"])
    elif quantity == "mean_h1" and last.noise:
        level(ax, last.values, last.noise, GUIDE.named("the DNS's noise"), ":")
    log = quantity != "galerkin_share"
    percent = not quantity.startswith("tke")
    if last.setting == "modes":
        return against_modes(ax, QUANTITIES[quantity], log=log, percent=percent)
    if last.values.min() > 0:
        ax.set_xscale("log")
        ax.set_xticks(last.values, [f"{value:g}" for value in last.values])
        ax.set_xticks([], minor=True)
    return finish(ax, _SETTINGS[last.setting], QUANTITIES[quantity], log=log, percent=percent)
