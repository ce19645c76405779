"""Figures of the flow itself: histories, profiles, and the noise in its statistics."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.probes import Autocorrelation, ProbeHistory
from cavity_rom.analysis.sampling import SamplingError
from cavity_rom.api.field import Field
from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.plot.curves import LineStyle, curve, finish, level, mark, start
from cavity_rom.plot.view import AXES, middle_of
from cavity_rom.problem.components import velocity_components
from cavity_rom.report.figures.signals import Signals, checked_signals
from cavity_rom.report.style import GUIDE, METHODS, other, overlaid, style_of

_PROFILE_POINTS = 401
_LINEAR_SPREAD = 8  # series whose means differ by more get a logarithmic scale


def plot_tke(series: Signals, ax: Axes | None = None) -> Axes:
    """Draw the turbulent kinetic energy against time.

    Args:
        series: {name: (times, tke)}. The names "dns", "constrained" and "galerkin" get those
            methods' colours.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: A series has not one value for each time.

    Example:
        >>> from cavity_rom.report import figures
        >>> ax = figures.plot_tke({"dns": (run.sample_times, run.tke)})
        >>> list(figures.data(ax))
        ['series', 'time', 'TKE']
    """
    series = checked_signals(series)
    ax = start(ax)
    coincide = _coincide(list(series.values()))
    for k, (name, (times, tke)) in enumerate(series.items()):
        style = overlaid(name, len(series)) if coincide else {"linewidth": 1, "zorder": 3 - k / 100}
        curve(ax, times, tke, style_of(k, name), **style)
    means = [float(np.mean(tke)) for _, tke in series.values()]
    log = max(means) > _LINEAR_SPREAD * min(means)
    if not log:
        ax.set_ylim(bottom=0)
    return finish(ax, "time", "TKE", log=log, crowded=True)


def plot_energy(
    times: Array, energy: Array, ax: Axes | None = None, *, t_transient: float | None = None
) -> Axes:
    """Draw a DNS's energy against time.

    Args:
        times: Such as `run.times`.
        energy: ½‖u‖² at those times.
        ax: The axes to draw on; by default new ones.
        t_transient: Where the statistics start. The time after it is shaded.

    Returns:
        The axes.

    Raises:
        InputError: `ax` is not Matplotlib axes.

    Example:
        >>> from cavity_rom.report import figures
        >>> figures.plot_energy(run.times, run.energy, t_transient=2).get_ylabel()
        'energy ½‖u‖²'
    """
    ax = start(ax)
    curve(ax, times, energy, METHODS["dns"])
    if t_transient is not None and times[0] <= t_transient:
        ax.axvspan(t_transient, times[-1], color="#f0f0f0", zorder=0)
        mark(ax, [t_transient], GUIDE.named("the statistics start"))
    return finish(ax, "time", "energy ½‖u‖²")


def plot_centreline(
    velocities: Mapping[str, Field],
    ax: Axes | None = None,
    *,
    component: str = "u",
    along: str | None = None,
) -> Axes:
    """Draw a component of velocities on a line through the middle of the domain.

    Args:
        velocities: {name: field}, with names as in `plot_tke`.
        ax: The axes to draw on; by default new ones.
        component: "u", "v" or, in three dimensions, "w".
        along: The line's direction: "x", "y" or "z". By default "y" for u, and else "x".

    Returns:
        The axes. A curve has a gap where the line leaves the fluid.

    Raises:
        InputError: The fields have no such component or axis.

    Example:
        >>> from cavity_rom.report import figures
        >>> figures.plot_centreline({"dns": run.mean}, component="v").get_ylabel()
        'v at y = 0'
    """
    from cavity_rom.fem.fields import sampling_matrix  # the other figures need no FEniCSx

    grid = next(iter(velocities.values())).grid
    axes = AXES[: grid.mesh.dimension]
    column = _column(component, len(axes))
    axis = int(column == 0) if along is None else axes.index(checks.option("along", along, axes))
    centre = middle_of(grid)
    points = np.tile(centre, (_PROFILE_POINTS, 1))
    crowded_at_the_ends = -np.cos(np.linspace(0, np.pi, _PROFILE_POINTS))
    points[:, axis] += np.ptp(grid.nodes[:, axis]) / 2 * crowded_at_the_ends
    ax = start(ax)
    for k, (name, velocity) in enumerate(velocities.items()):
        if k == 0 or not velocity.grid.matches(grid):
            grid = velocity.grid
            matrix = sampling_matrix(grid, points, outside="zero")
        profile = np.where(matrix.getnnz(axis=1) > 0, matrix @ velocity.values[:, column], np.nan)
        curve(ax, points[:, axis], profile, style_of(k, name), **overlaid(name, len(velocities)))
    place = ", ".join(f"{name} = {centre[k]:.4g}" for k, name in enumerate(axes) if k != axis)
    return finish(ax, axes[axis], f"{'uvw'[column]} at {place}")


def plot_probe_history(
    history: ProbeHistory, ax: Axes | None = None, *, component: str = "u"
) -> Axes:
    """Draw a component of the velocity at each probe, against time.

    Args:
        history: From `analyses.probe_history`.
        ax: The axes to draw on; by default new ones.
        component: "u", "v" or, in three dimensions, "w".

    Returns:
        The axes.

    Raises:
        InputError: The flow has no such component.

    Example:
        >>> from cavity_rom.report import figures
        >>> ax = figures.plot_probe_history(cr.analyses.probe_history(run))
        >>> len(ax.lines) == len(run.case.probes)
        True
    """
    column = _column(component, history.points.shape[1])
    ax = start(ax)
    for k, point in enumerate(history.points):
        curve(ax, history.times, history.velocity[:, k, column], _probe(k, point), linewidth=0.6)
    return finish(ax, "time", "uvw"[column], crowded=True)


def plot_autocorrelation(
    correlation: Autocorrelation, ax: Axes | None = None, *, component: str = "u"
) -> Axes:
    """Draw the autocorrelation of a component at each probe, against the lag.

    Args:
        correlation: From `analyses.autocorrelation`.
        ax: The axes to draw on; by default new ones.
        component: "u", "v" or, in three dimensions, "w".

    Returns:
        The axes.

    Raises:
        InputError: The flow has no such component.

    Example:
        >>> from cavity_rom.report import figures
        >>> figures.plot_autocorrelation(cr.analyses.autocorrelation(run)).get_ylabel()
        'autocorrelation of u'
    """
    column = _column(component, correlation.points.shape[1])
    ax = start(ax)
    for k, point in enumerate(correlation.points):
        curve(ax, correlation.lags, correlation.values[:, k, column], _probe(k, point))
    level(ax, correlation.lags, np.exp(-1), GUIDE.named("1/e"), ":")
    return finish(ax, "lag", f"autocorrelation of {'uvw'[column]}", crowded=True)


def plot_sampling_error(error: SamplingError, ax: Axes | None = None) -> Axes:
    """Draw the standard errors of a DNS's statistics, beside the size of their drift.

    Args:
        error: From `analyses.sampling_error`.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: `ax` is not Matplotlib axes.

    Example:
        >>> from cavity_rom.report import figures
        >>> figures.data(figures.plot_sampling_error(run.sampling_error))["series"][0]
        'standard error'
    """
    places = [0, 1, 2]
    noise = np.array([error.mean_error, error.tke_error, None], float)
    drift = np.abs(np.array([error.mean_drift, error.tke_drift, error.energy_drift], float))
    ax = start(ax)
    curve(ax, places, noise, other(0, "standard error"), linestyle="", markersize=7)
    curve(ax, places, drift, other(1, "drift between the halves"), linestyle="", markersize=7)
    ax.set_xticks(places, ["mean flow, in H¹", "mean TKE", "energy"])
    ax.set(xlim=(-0.5, 2.5), ylim=(0, None))
    return finish(ax, "statistic", "relative size", percent=True, crowded=True)


def _coincide(series: list[tuple[Array, Array]]) -> bool:
    """Return whether one series would hide another, which is within 2% of it throughout."""
    return any(
        np.abs(np.interp(times, *second) - first).max() <= 0.02 * np.abs(first).max()
        for (times, first), second in combinations(series, 2)
    )


def _column(component: str, dimension: int) -> int:
    names = velocity_components(dimension)
    return names.index(checks.option("component", component, names))


def _probe(position: int, point: Array) -> LineStyle:
    return other(position, f"at ({', '.join(f'{coordinate:g}' for coordinate in point)})")
