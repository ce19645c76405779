"""A field on the cavity as a picture, evaluated with its own shape functions."""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.mesh import Grid


@dataclass(frozen=True)
class _Scale:
    label: str
    cmap: str
    signed: bool
    percentile: float  # of the area that the colours cover: the walls' peaks would hide the rest


_SCALES = {
    "speed": _Scale("speed", "viridis", False, 99),
    "u": _Scale("u", "RdBu_r", True, 99),
    "v": _Scale("v", "RdBu_r", True, 99),
    "vorticity": _Scale("vorticity", "RdBu_r", True, 94),
    "tke": _Scale("TKE density", "magma", False, 99.8),
    "uu": _Scale("mean of u′u′", "magma", False, 99.8),
    "uv": _Scale("mean of u′v′", "RdBu_r", True, 99.8),
    "vv": _Scale("mean of v′v′", "magma", False, 99.8),
    "value": _Scale("value", "RdBu_r", True, 99.5),
}
_QUANTITIES: dict[tuple[int, ...], tuple[str, ...]] = {
    (): ("value",),
    (2,): ("speed", "u", "v", "vorticity"),
    (3,): ("tke", "uu", "uv", "vv"),
}
_PIXELS_PER_NODE = 3.2  # along a side
_FEWEST_PIXELS, _MOST_PIXELS = 120, 600
_MAIN_STREAMLINES = np.array([0.02, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 0.96])  # of ψ's peak
_EDDY_STREAMLINES = np.array([0.04, 0.35, 0.75])  # of its peak of the other sign


class Raster:
    """A grid's fields on a square of evenly spaced points, the walls included."""

    _latest: "Raster | None" = None

    def __init__(self, grid: Grid) -> None:
        from cavity_rom.fem.fields import sampling_matrix

        pixels = np.clip(_PIXELS_PER_NODE * len(grid.nodes) ** 0.5, _FEWEST_PIXELS, _MOST_PIXELS)
        self.grid, self.line = grid, np.linspace(-1, 1, int(pixels))
        self._matrix = sampling_matrix(grid, np.stack(np.meshgrid(self.line, self.line), axis=-1))

    @classmethod
    def of(cls, grid: Grid) -> "Raster":
        """The grid's raster. The latest is kept, since it costs as much as many pictures."""
        if cls._latest is None or not cls._latest.grid.matches(grid):
            cls._latest = cls(grid)
        return cls._latest

    def nodal(self, values: Array, quantity: str) -> Array:
        """One of a field's quantities at the nodes."""
        match quantity:
            case "value":
                return values
            case "speed":
                return np.hypot(*values.T)
            case "vorticity":
                along_x, along_y = self._derivatives
                return along_x @ values[:, 1] - along_y @ values[:, 0]
            case "tke":
                return (values[:, 0] + values[:, 2]) / 2
        return values[:, {"u": 0, "v": 1, "uu": 0, "uv": 1, "vv": 2}[quantity]]

    def pixels(self, values: Array, quantity: str = "value") -> Array:
        """The same on the raster, (y, x)."""
        if quantity == "speed":  # no polynomial, unlike its components
            return np.hypot(self.pixels(values, "u"), self.pixels(values, "v"))
        return (self._matrix @ self.nodal(values, quantity)).reshape(len(self.line), -1)

    @cached_property
    def _derivatives(self) -> list[Any]:
        from cavity_rom.fem.fields import sampling_matrix

        return [sampling_matrix(self.grid, self.grid.nodes, axis) for axis in (0, 1)]


class FieldImage(AxesImage):
    """An image that remembers the nodal values behind it, as `columns` for a CSV file."""

    columns: dict[str, Array]


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """`ax`, or new axes. They are pyplot's only in a notebook or where pyplot is in use."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(f"ax must be Matplotlib axes or None, not {checks.shown(ax)}.")
    if sys.modules.keys() & {"ipykernel", "matplotlib.pyplot"}:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    return Figure(figsize=size, layout="constrained").add_subplot()


def colour_limits(
    grid: Grid, values: Array, quantity: str, percentile: float | None = None
) -> tuple[float, float]:
    """Limits to share among fields: by default, those that `plot_field` would choose."""
    scale = _SCALES[quantity]
    scale = scale if percentile is None else replace(scale, percentile=percentile)
    return _limits(Raster.of(grid).pixels(values, quantity), scale)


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
) -> Axes:
    """Draw a velocity, (node, 2), a Reynolds stress, (node, 3), or a scalar, (node,).

    Args:
        grid: Where the values live.
        values: A row per node.
        ax: The axes to draw on; by default new ones.
        quantity: Of a velocity: "speed", "u", "v" or "vorticity". Of a Reynolds stress: "tke",
            "uu", "uv" or "vv". The first is the default.
        streamlines: Whether to draw a velocity's; by default, over its speed.
        limits: The values at the two ends of the colours.
        cmap: A Matplotlib colour map.
        title: Above the picture.
        label: Of the colour bar.
        colorbar: Whether to draw one.
    """
    quantity = _checked_quantity(grid, values, quantity, bool(streamlines))
    raster, scale = Raster.of(grid), _SCALES[quantity]
    pixels = raster.pixels(values, quantity)
    low, high = _limits(pixels, scale) if limits is None else checks.array("limits", limits, (2,))
    ax, label = axes_or_new(ax, (4.8, 4.0)), label or scale.label

    image = FieldImage(ax, cmap=cmap or scale.cmap, origin="lower", interpolation="bilinear")
    image.columns = {"x": grid.nodes[:, 0], "y": grid.nodes[:, 1]}
    image.columns[label] = raster.nodal(values, quantity)
    image.set(data=pixels, clim=(low, high), clip_path=ax.patch, interpolation_stage="data")
    edge = 1 + 1 / (len(raster.line) - 1)  # the outer pixels are centred on the walls
    image.set_extent((-edge, edge, -edge, edge))
    ax.add_image(image)
    if streamlines or (streamlines is None and quantity == "speed"):
        _draw_streamlines(ax, raster, values, "black" if scale.signed else "white")
    ticks = [-1, 0, 1]
    ax.set(xlim=(-1, 1), ylim=(-1, 1), xticks=ticks, yticks=ticks, aspect="equal", xlabel="x")
    ax.set_ylabel("y", rotation=0, labelpad=0)
    ax.set_title(title, parse_math=False)
    if colorbar:
        _draw_colorbar(ax, image, pixels, label)
    return ax


def _checked_quantity(grid: Grid, values: Array, quantity: str | None, streamlines: bool) -> str:
    known = _QUANTITIES.get(values.shape[1:])
    if known is None or len(values) != len(grid.nodes):
        raise InputError(
            f"A field of shape {values.shape} cannot be drawn. Give one, two or three numbers "
            f"for each of the {len(grid.nodes)} nodes."
        )
    if streamlines and "speed" not in known:
        raise InputError("Only a velocity has streamlines. Leave that option out.")
    return known[0] if quantity is None else checks.option("quantity", quantity, known)


def _limits(pixels: Array, scale: _Scale) -> tuple[float, float]:
    high = float(f"{np.percentile(np.abs(pixels), scale.percentile):.2g}") or 1.0
    return (-high if scale.signed else 0.0), high


def _draw_streamlines(ax: Axes, raster: Raster, velocity: Array, colour: str) -> None:
    """The corner eddies are far weaker than the main vortex, so they get levels of their own."""
    from cavity_rom.fem.fields import streamfunction

    psi = raster.pixels(streamfunction(raster.grid, velocity))
    eddy, main = sorted([psi.min(), psi.max()], key=abs)
    if main == 0:
        return
    levels = [*(main * _MAIN_STREAMLINES)]
    if abs(eddy) > 1e-4 * abs(main):
        levels += [*(eddy * _EDDY_STREAMLINES)]
    style: dict[str, Any] = {"linewidths": 0.6, "linestyles": "solid", "alpha": 0.8}
    ax.contour(raster.line, raster.line, psi, sorted(levels), colors=colour, **style)


def _draw_colorbar(ax: Axes, image: FieldImage, pixels: Array, label: str) -> None:
    low, high = image.get_clim()
    slack = 0.02 * (high - low)
    beyond = 2 * int(pixels.max() > high + slack) + int(pixels.min() < low - slack)
    bar = ax.figure.colorbar(
        image,
        cax=ax.inset_axes((1.04, 0, 0.045, 1)),
        extend=("neither", "min", "max", "both")[beyond],
        ticks=MaxNLocator(5, steps=[1, 2, 5, 10]),
    )
    bar.ax.ticklabel_format(scilimits=(-2, 3))
    bar.ax.yaxis.set_offset_position("left")
    bar.set_label(label, parse_math=False)
