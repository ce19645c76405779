"""Lines over a picture: the streamlines of a velocity, and the isotherms of a temperature."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import binary_erosion, distance_transform_edt, maximum_filter

from cavity_rom.core.arrays import Array
from cavity_rom.fem import fields
from cavity_rom.plot.raster import Raster

_STYLE: dict[str, Any] = {"linewidths": 0.6, "linestyles": "solid", "alpha": 0.8}
_THROUGH = np.linspace(0.04, 0.96, 10)  # shares of the flux that crosses the picture
_VORTEX = np.array([0.02, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 0.96])  # shares of ψ at its centre
_EDDY = np.array([0.04, 0.35, 0.75])
_WEAKEST = 1e-4  # of ψ's range


def draw_streamlines(ax: Axes, raster: Raster, velocity: Array, colour: str) -> None:
    """Draw contours of the stream function or, in a slice, lines along the velocity in it."""
    if raster.view.position is not None:
        _trace_lines(ax, raster, velocity, colour)
        return
    psi = fields.streamfunction(raster.grid, velocity)
    on_boundary = np.unique(fields.facet_nodes(raster.grid, raster.grid.mesh.boundary_facets))
    pixels = raster.sample(psi)
    levels = _levels(pixels, raster.inside, psi[on_boundary])
    _contour(ax, raster, pixels, levels, colour)


def draw_isotherms(ax: Axes, raster: Raster, pixels: Array, limits: tuple[float, float]) -> None:
    """Draw contours of a temperature at round values."""
    levels = np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(*limits))
    margin = 0.01 * (limits[1] - limits[0])  # a contour along a wall would be all round-off
    inner = (limits[0] + margin < levels) & (levels < limits[1] - margin)
    _contour(ax, raster, pixels, levels[inner], "#333333")


def _contour(ax: Axes, raster: Raster, pixels: Array, levels: Array, colour: str) -> None:
    shown = np.ma.masked_where(~raster.inside, pixels)
    levels = np.unique(levels[(shown.min() < levels) & (levels < shown.max())])
    if len(levels):
        ax.contour(raster.across, raster.up, shown, levels, colors=colour, **_STYLE)


def _levels(psi: Array, inside: np.ndarray, on_boundary: Array) -> Array:
    """Return values of ψ that show the flow through the domain, its main vortex and its eddies.

    An eddy, in a corner or behind a body, is far weaker than the rest. So the strongest that
    turns each way gets levels of its own, between its centre and the nearest boundary.
    """
    low, high = psi.min(), psi.max()
    flux = np.ptp(np.clip(on_boundary, low, high))
    levels = [np.empty(0)]
    if flux > 0.01 * (high - low):
        levels.append(max(on_boundary.min(), low) + flux * _THROUGH)
    interior = binary_erosion(inside)
    nearest_edge = distance_transform_edt(interior, return_distances=False, return_indices=True)
    at_edge = on_boundary.mean() if len(levels) == 1 else psi[tuple(nearest_edge)]
    depth = psi - at_edge
    for sign in (1, -1):
        is_centre = interior & (maximum_filter(sign * psi, 5) == sign * psi)
        centre = np.unravel_index(np.argmax(sign * depth * is_centre), psi.shape)
        strength = sign * depth[centre] * is_centre[centre]
        if strength > _WEAKEST * (high - low):
            shares = _VORTEX if strength > 0.3 * (high - low) else _EDDY
            levels.append(psi[centre] - depth[centre] * (1 - shares))
    return np.concatenate(levels)


def _trace_lines(ax: Axes, raster: Raster, velocity: Array, colour: str) -> None:
    """A slice has no stream function, since the fluid passes through it."""
    in_plane = raster.sample(velocity[:, raster.view.axes])
    if np.abs(in_plane).max() <= 1e-3 * np.abs(velocity).max():
        return
    across, up = (np.ma.masked_where(~raster.inside, part) for part in in_plane.transpose(2, 0, 1))
    density = tuple(np.maximum(0.22 * np.array(raster.view.inches), 0.3))
    style: dict[str, Any] = {"color": colour, "linewidth": 0.6, "arrowsize": 0.6, "minlength": 0.25}
    ax.streamplot(raster.across, raster.up, across, up, density=density, **style)
