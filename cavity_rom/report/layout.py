"""Where pictures of a domain go, whether it is square, a long channel or a tall cavity."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavity_rom.plot.view import View

_WIDE = 1.8  # the width over the height, from which pictures go one above the other
_TALL = 0.55
_LEFT = 0.78  # inches, for the labels
_RIGHT = 1.2  # for the colour bar
_BELOW = 0.46
_ABOVE = 0.3
_LEAST = (0.6, 0.9)  # the room for even the thinnest picture, with its title and its colour bar


def shape_of(view: View) -> str:
    """Return "wide", "tall" or "square"."""
    if view.aspect >= _WIDE:
        return "wide"
    return "tall" if view.aspect <= _TALL else "square"


def room_for(view: View) -> tuple[float, float]:
    """Return the inches that a picture takes with its labels and its colour bar."""
    width, height = map(max, view.inches, _LEAST)
    return _LEFT + width + _RIGHT, _BELOW + height + _ABOVE


def field_axes(
    view: View, figure: Figure | None = None, corner: tuple[float, float] = (0, 0)
) -> Axes:
    """Return axes for a picture, on a figure of its own or with its room's `corner` on `figure`."""
    room = room_for(view)
    figure = figure or Figure(figsize=room, facecolor="white")
    place = (corner[0] + _LEFT, corner[1] + _BELOW)
    size = (room[0] - _LEFT - _RIGHT, room[1] - _BELOW - _ABOVE)
    return axes_at(figure, *place, *size)


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Return new axes at a place that is given in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))
