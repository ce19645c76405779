"""A field as a picture of its domain, or of a slice through it, at its true shape."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.plot import quantities
from cavity_rom.plot.axes import FieldImage, axes_or_new, tick_text
from cavity_rom.plot.quantities import SCALES
from cavity_rom.plot.raster import Raster, raster_of
from cavity_rom.plot.streamlines import draw_isotherms, draw_streamlines
from cavity_rom.plot.view import AXES, View, view_of
from cavity_rom.problem.mesh import Grid

_SOLID = "#d9dde1"  # where there is no fluid
_BAR_GAP = 0.11  # inches
_BAR_WIDTH = 0.125
_SHORTEST_BAR = 0.8
_FEWEST_INCHES = 0.35  # along an axis with more than one number


def plot_field(
    grid: Grid,
    values: Array,
    ax: Axes | None = None,
    *,
    quantity: str | None = None,
    streamlines: bool | None = None,
    limits: tuple[float, float] | None = None,
    cmap: Any = None,
    title: str = "",
    label: str | None = None,
    colorbar: bool = True,
    plane: Any = None,
    region: Any = None,
) -> Axes:
    """Draw a velocity, a Reynolds stress or a scalar, and return the axes.

    Args:
        grid: Where the values live.
        values: A row per node.
        ax: The axes to draw on; by default new ones.
        quantity: Of a velocity: "speed", "u", "v", "w" or "vorticity". Of a Reynolds stress:
            "tke", "uu", "uv" and so on. Of a scalar: "value", "temperature" or "pressure". The
            first is the default.
        streamlines: Whether to draw a velocity's; by default, over its speed.
        limits: The values at the two ends of the colours.
        cmap: A Matplotlib colour map.
        title: Above the picture; by default a slice's plane.
        label: Of the colour bar.
        colorbar: Whether to draw one.
        plane: In three dimensions, the slice: "x", "y" or "z" for the middle plane that faces
            that axis, or a place on it, such as {"z": 0.25}. By default "z".
        region: For a close-up, [[left, right], [bottom, top]].
    """
    quantity = quantities.checked_quantity(grid, values, quantity)
    if streamlines and "speed" not in quantities.quantities_of(grid, values):
        raise InputError("Only a velocity has streamlines. Leave that option out.")
    view = view_of(grid, plane, region)
    raster = raster_of(grid, view)
    scale = SCALES[quantity]
    pixels = quantities.at_pixels(raster, values, quantity)
    shown = pixels[raster.inside]
    low, high = scale.limits(shown) if limits is None else checks.array("limits", limits, (2,))
    label = scale.label if label is None else str(label)

    width, height = view.inches
    ax = axes_or_new(ax, (1.15 * width + 1.6, 1.15 * height + 0.8))
    image = _draw_image(ax, raster, pixels, cmap or scale.cmap)
    image.set_clim(low, high)
    image.columns = _columns(raster, values, quantity, pixels, label)
    if streamlines or (streamlines is None and quantity == "speed"):
        draw_streamlines(ax, raster, values, "white" if scale.zero == "start" else "black")
    if quantity == "temperature":
        draw_isotherms(ax, raster, pixels, (low, high))
    _draw_frame(ax, view)
    ax.set_title(title or view.name, parse_math=False)
    if colorbar:
        _draw_colorbar(ax, image, view, shown, label)
    return ax


def colour_limits(
    grid: Grid,
    values: Array,
    quantity: str,
    percentile: float | None = None,
    *,
    plane: Any = None,
    region: Any = None,
) -> tuple[float, float]:
    """Return limits to share among fields: by default, those that `plot_field` would choose."""
    scale = SCALES[quantity]
    if percentile is not None:
        scale = replace(scale, percentile=percentile)
    raster = raster_of(grid, view_of(grid, plane, region))
    return scale.limits(quantities.at_pixels(raster, values, quantity)[raster.inside])


def _draw_image(ax: Axes, raster: Raster, pixels: Array, cmap: Any) -> FieldImage:
    """Draw the pixels within the domain's outline."""
    image = FieldImage(ax, cmap=cmap, origin="lower", interpolation="bilinear")
    image.set(data=pixels, interpolation_stage="data")
    # The outer pixels are centred on the edges of the view.
    reach = [(line[1] - line[0]) / 2 * np.array([-1, 1]) for line in (raster.across, raster.up)]
    image.set_extent((*(raster.view.across + reach[0]), *(raster.view.up + reach[1])))
    ax.add_image(image)
    if not raster.inside.all():
        edge = PathPatch(raster.outline, facecolor="none", linewidth=0.6, zorder=3)
        ax.add_artist(edge)
        ax.set_facecolor(_SOLID)
        image.set_clip_path(edge)
    return image


def _columns(
    raster: Raster, values: Array, quantity: str, pixels: Array, label: str
) -> dict[str, Array]:
    """Return the places and values behind a picture: its nodes or, in a slice, its pixels."""
    if raster.view.position is None:
        places = raster.grid.nodes
        found = quantities.at_nodes(raster, values, quantity)
    else:
        places = raster.points[raster.inside.ravel()]
        found = pixels[raster.inside]
    columns = dict(zip(AXES, places.T, strict=False))
    return columns | {f"{label} (value)" if label in columns else label: found}


def _draw_frame(ax: Axes, view: View) -> None:
    ax.set(xlim=view.across, ylim=view.up, aspect="equal", xlabel=AXES[view.axes[0]])
    ax.set_ylabel(AXES[view.axes[1]], rotation=0, labelpad=9, va="center")
    for axis, inches in zip((ax.xaxis, ax.yaxis), view.inches, strict=True):
        axis.set_major_locator(MaxNLocator(max(int(1.5 * inches), 2), steps=[1, 2, 5, 10]))
        if inches < _FEWEST_INCHES:
            axis.set_ticks([axis.get_view_interval()[1]])
        axis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))


def _draw_colorbar(ax: Axes, image: FieldImage, view: View, shown: Array, label: str) -> None:
    low, high = image.get_clim()
    slack = 0.02 * (high - low)
    beyond = 2 * int(shown.max() > high + slack) + int(shown.min() < low - slack)
    height = view.inches[1]
    length = max(_SHORTEST_BAR / height, 1)
    from_the_edge = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, cast(Any, ax.transAxes))
    place = (_BAR_GAP, (1 - length) / 2, _BAR_WIDTH, length)
    bar = ax.figure.colorbar(
        image,
        cax=ax.inset_axes(place, transform=blended_transform_factory(from_the_edge, ax.transAxes)),
        extend=("neither", "min", "max", "both")[beyond],
        ticks=MaxNLocator(5 if height > 1.5 else 3, steps=[1, 2, 5, 10]),
    )
    # A common factor above the bar would push the title of a narrow picture off the page.
    smallest = 0 if max(abs(low), abs(high)) >= 0.01 else np.inf
    bar.ax.yaxis.set_major_formatter(lambda value, _: tick_text(value, smallest))
    bar.set_label(label, parse_math=False)
