"""Figures of the flow itself: histories, profiles, and the noise in its statistics."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.probes import Autocorrelation, ProbeHistory
from cavity_rom.analysis.sampling import SamplingError
from cavity_rom.api.field import Field
from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.report.style import (
    GUIDE,
    METHODS,
    LineStyle,
    curve,
    finish,
    level,
    mark,
    other,
    start,
)

_PROFILE_POINTS = 401
_LINEAR_SPREAD = 8  # series whose means differ by more get a logarithmic scale
_DASHES = {"dns": "-", "galerkin": ":", "estimate": "-."}


def plot_tke(series: Mapping[str, tuple[Array, Array]], ax: Axes | None = None) -> Axes:
    """TKE against time, from {name: (times, tke)}.

    The names "dns", "constrained" and "galerkin" get those methods' colours.
    """
    ax = start(ax)
    for k, (name, (times, tke)) in enumerate(series.items()):
        curve(ax, times, tke, _look(k, name), linewidth=1, zorder=3 - k / 100)
    means = [float(np.mean(tke)) for _, tke in series.values()]
    log = max(means) > _LINEAR_SPREAD * min(means)
    if not log:
        ax.set_ylim(bottom=0)
    return finish(ax, "time", "TKE", log=log, crowded=True)


def plot_energy(
    times: Array, energy: Array, ax: Axes | None = None, *, t_transient: float | None = None
) -> Axes:
    """A DNS's ½‖u‖² against time, with a mark where its statistics start."""
    ax = start(ax)
    curve(ax, times, energy, METHODS["dns"])
    if t_transient is not None and times[0] <= t_transient:
        ax.axvspan(t_transient, times[-1], color="#f0f0f0", zorder=0)
        mark(ax, [t_transient], GUIDE.named("the statistics start"))
    return finish(ax, "time", "energy ½‖u‖²")


def plot_centreline(
    velocities: Mapping[str, Field], ax: Axes | None = None, *, component: str = "u"
) -> Axes:
    """Profiles of "u" along x = 0, or of "v" along y = 0. The names are as in `plot_tke`."""
    column = _column(component)
    ax, along = start(ax), -np.cos(np.linspace(0, np.pi, _PROFILE_POINTS))  # dense at the walls
    points = np.zeros((len(along), 2))
    points[:, 1 - column] = along
    for k, (name, velocity) in enumerate(velocities.items()):
        profile = velocity.at(points)[:, column]
        curve(ax, along, profile, _look(k, name), linestyle=_DASHES.get(name, "--"))
    ax.set_xticks([-1, -0.5, 0, 0.5, 1])
    return finish(ax, *(("y", "u at x = 0"), ("x", "v at y = 0"))[column])


def plot_probe_history(
    history: ProbeHistory, ax: Axes | None = None, *, component: str = "u"
) -> Axes:
    """The component "u" or "v" at each probe, against time."""
    column, ax = _column(component), start(ax)
    for k, point in enumerate(history.points):
        curve(ax, history.times, history.velocity[:, k, column], _probe(k, point), linewidth=0.6)
    return finish(ax, "time", "uv"[column], crowded=True)


def plot_autocorrelation(
    correlation: Autocorrelation, ax: Axes | None = None, *, component: str = "u"
) -> Axes:
    """The autocorrelation of "u" or "v" at each probe, against the lag."""
    column, ax = _column(component), start(ax)
    for k, point in enumerate(correlation.points):
        curve(ax, correlation.lags, correlation.values[:, k, column], _probe(k, point))
    level(ax, correlation.lags, np.exp(-1), GUIDE.named("1/e"), ":")
    return finish(ax, "lag", f"autocorrelation of {'uv'[column]}")


def plot_sampling_error(error: SamplingError, ax: Axes | None = None) -> Axes:
    """The standard errors of a DNS's statistics, beside the size of their drift."""
    ax, places = start(ax), [0, 1, 2]
    noise = np.array([error.mean_error, error.tke_error, None], float)
    drift = np.abs(np.array([error.mean_drift, error.tke_drift, error.energy_drift], float))
    curve(ax, places, noise, other(0, "standard error"), linestyle="", markersize=7)
    curve(ax, places, drift, other(1, "drift between the halves"), linestyle="", markersize=7)
    ax.set_xticks(places, ["mean flow, in H¹", "mean TKE", "energy"])
    ax.set(xlim=(-0.5, 2.5), ylim=(0, None))
    return finish(ax, "statistic", "relative size", percent=True, crowded=True)


def _column(component: str) -> int:
    return "uv".index(checks.option("component", component, ("u", "v")))


def _look(position: int, name: str) -> LineStyle:
    return METHODS.get(name) or other(position, name)


def _probe(position: int, point: Array) -> LineStyle:
    return other(position, f"at ({point[0]:g}, {point[1]:g})")
