"""Figures of a ROM's accuracy as one of its settings varies."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from cavity_rom.analysis.accuracy import Accuracy, Convergence, Refinement
from cavity_rom.analysis.stability import Stability
from cavity_rom.core import checks
from cavity_rom.report import style
from cavity_rom.report.style import GUIDE, METHODS, LineStyle

QUANTITIES = {
    "mean_h1": "H¹ error of the mean",
    "mean_l2": "L² error of the mean",
    "tke": "mean TKE",
    "tke_variance": "variance of the TKE",
    "galerkin_share": "steps inside the box",
}
_SETTINGS = {"epsilon": "the box's margin ε", "dt": "the ROM's time step"}


def plot_accuracy(accuracy: Accuracy, ax: Axes | None = None, *, quantity: str = "mean_h1") -> Axes:
    """Against the setting: "mean_h1", "mean_l2", "tke", "tke_variance" or "galerkin_share"."""
    return _plot([(accuracy, METHODS[accuracy.method])], ax, quantity)


def plot_convergence(
    convergence: Convergence, ax: Axes | None = None, *, quantity: str = "mean_h1"
) -> Axes:
    """A quantity of `plot_accuracy` against N, for the plain and the constrained ROM."""
    tables = (convergence.constrained, convergence.galerkin)
    return _plot([(table, METHODS[table.method]) for table in tables], ax, quantity)


def plot_refinement(
    refinement: Refinement,
    ax: Axes | None = None,
    *,
    quantity: str = "mean_h1",
    method: str = "constrained",
) -> Axes:
    """A quantity of `plot_accuracy` against N, for a run's own basis and the two shared ones."""
    method = checks.option("method", method, ("constrained", "galerkin"))
    bases = {"own": "its own basis", "joined": "joined bases", "pooled": "pooled snapshots"}
    series = [
        (getattr(getattr(refinement, basis), method), style.other(k, label))
        for k, (basis, label) in enumerate(bases.items())
    ]
    ax = _plot(series, ax, quantity)
    ax.set_title(f"Re = {refinement.re:g}")
    return ax


def plot_stability(stability: Stability, ax: Axes | None = None, *, quantity: str = "mean") -> Axes:
    """The paper's m, for the "mean", or its σ, for the "tke": the error over the least possible."""
    quantity = checks.option("quantity", quantity, ("mean", "tke"))
    ax = style.start(ax)
    for method in ("constrained", "galerkin"):
        ratios = getattr(stability, f"{method}_{quantity}")
        style.curve(ax, stability.modes, ratios, METHODS[method])
    style.level(ax, stability.modes, 1.0, GUIDE.named("the best fit"))
    label = "m: error of the mean" if quantity == "mean" else "σ: error of the TKE"
    return style.against_modes(ax, f"{label} / best fit's", log=True)


def _plot(series: Sequence[tuple[Accuracy, LineStyle]], ax: Axes | None, quantity: str) -> Axes:
    quantity = checks.option("quantity", quantity, QUANTITIES)
    ax, last = style.start(ax), series[-1][0]
    for table, look in series:
        style.curve(ax, table.values, getattr(table, quantity), look)
        failure = LineStyle(f"{look.label}: blew up", look.colour, "x")
        style.mark(ax, table.values[table.blew_up], failure, top=True)
    if quantity in ("tke", "tke_variance"):
        style.level(ax, last.values, getattr(last, f"{quantity}_reference"), METHODS["dns"])
    elif quantity == "mean_h1" and last.noise:
        style.level(ax, last.values, last.noise, GUIDE.named("the DNS's noise"), ":")
    log, percent = quantity != "galerkin_share", not quantity.startswith("tke")
    if last.setting == "modes":
        return style.against_modes(ax, QUANTITIES[quantity], log=log, percent=percent)
    if last.values.min() > 0:
        ax.set_xscale("log")
        ax.set_xticks(last.values, [f"{value:g}" for value in last.values])
        ax.set_xticks([], minor=True)
    return style.finish(ax, _SETTINGS[last.setting], QUANTITIES[quantity], log=log, percent=percent)
