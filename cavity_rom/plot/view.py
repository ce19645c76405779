"""The rectangle of a domain that a picture shows: all of it, a close-up, or a slice."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.mesh import Grid

AXES = "xyz"

_LARGEST_PICTURE = (5.0, 4.2)  # inches
_SQUARE_PICTURE = 2.8


@dataclass(frozen=True)
class View:
    """A rectangle in the plane of two axes.

    Attributes:
        axes: The axes that run across the picture and up it.
        across: The rectangle's ends along the first.
        up: Its ends along the second.
        position: In three dimensions, the plane's coordinate along the third axis.
    """

    axes: tuple[int, int]
    across: tuple[float, float]
    up: tuple[float, float]
    position: float | None = None

    @property
    def normal(self) -> int:
        """The axis that the plane faces."""
        return 3 - sum(self.axes)

    @property
    def aspect(self) -> float:
        """The width over the height."""
        return (self.across[1] - self.across[0]) / (self.up[1] - self.up[0])

    @property
    def inches(self) -> tuple[float, float]:
        """A width and a height that suit the picture, without its labels."""
        widest, tallest = _LARGEST_PICTURE
        width = min(_SQUARE_PICTURE * self.aspect**0.5, widest, tallest * self.aspect)
        return width, width / self.aspect

    @property
    def name(self) -> str:
        """The plane's equation, such as "z = 0.5", or nothing in two dimensions."""
        return "" if self.position is None else f"{AXES[self.normal]} = {self.position:.4g}"

    def points(self, across: Array, up: Array) -> Array:
        """Return the points with these coordinates in the picture, (point, axis)."""
        points = np.full((across.size, 2 if self.position is None else 3), self.position or 0.0)
        points[:, self.axes] = np.column_stack([across.ravel(), up.ravel()])
        return points


def view_of(grid: Grid, plane: object = None, region: object = None) -> View:
    """Return the view that the options `plane` and `region` of `Field.plot` describe."""
    bounds = _bounds(grid)
    axes = (0, 1)
    position = None
    if len(bounds) == 3:
        normal, position = _checked_plane("z" if plane is None else plane, bounds)
        axes = ((2, 1), (0, 2), (0, 1))[normal]  # y points up wherever it is in the picture
    elif plane is not None:
        raise InputError(
            f"plane = {checks.shown(plane)} asks for a slice, but this field has two dimensions. "
            "Leave it out."
        )
    shown = bounds[list(axes)]
    if region is not None:
        shown = _checked_region(region, shown)
    across, up = shown.tolist()
    return View(axes, tuple(across), tuple(up), position)


def middle_of(grid: Grid) -> Array:
    """Return the centre of the box around a domain."""
    return _middle(_bounds(grid))


def _bounds(grid: Grid) -> Array:
    """Return the box around a domain, (axis, end)."""
    return np.column_stack([grid.nodes.min(axis=0), grid.nodes.max(axis=0)])


def _middle(bounds: Array) -> Array:
    middle = bounds.mean(axis=1)
    return np.where(np.abs(middle) < 1e-9 * np.ptp(bounds, axis=1), 0.0, middle)


def _checked_plane(plane: object, bounds: Array) -> tuple[int, float]:
    """Return the axis that the plane faces, and its place along that axis."""
    if isinstance(plane, str):
        normal = AXES.index(checks.option("plane", plane, AXES))
        return normal, float(_middle(bounds)[normal])
    if not isinstance(plane, Mapping) or len(plane) != 1:
        raise InputError(
            f"plane must be an axis, such as 'z', or an axis with a place on it, such as "
            f"{{'z': 0.5}}, not {checks.shown(plane)}."
        )
    ((name, place),) = plane.items()
    normal = AXES.index(checks.option("The plane's axis", name, AXES))
    position = checks.finite("The plane's place", place)
    low, high = bounds[normal]
    if not low - 1e-9 * (high - low) <= position <= high + 1e-9 * (high - low):
        raise InputError(
            f"The plane {AXES[normal]} = {position:g} misses the domain. Choose a place from "
            f"{low:g} to {high:g}."
        )
    return normal, position


def _checked_region(region: object, bounds: Array) -> Array:
    """Return the part of `region` that lies within `bounds`; both are (axis, end)."""
    wanted = checks.array("region", region, (2, 2))
    shown = np.clip(wanted, bounds[:, :1], bounds[:, 1:])
    if (shown[:, 0] >= shown[:, 1]).any():
        raise InputError(
            f"region = {wanted.tolist()} holds none of the domain. Give [[left, right], "
            f"[bottom, top]] within {bounds.round(6).tolist()}."
        )
    return shown
