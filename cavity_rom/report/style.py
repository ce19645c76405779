"""Each method's colour and marker.

The colours are Okabe and Ito's and Paul Tol's, which colour-blind readers tell apart.
"""

from cavity_rom.plot.curves import LineStyle
from cavity_rom.plot.curves import curve as curve
from cavity_rom.plot.curves import finish as finish
from cavity_rom.plot.curves import level as level
from cavity_rom.plot.curves import mark as mark

METHODS = {
    "dns": LineStyle("DNS", "#222222", "o"),
    "constrained": LineStyle("constrained ROM", "#0072B2", "s"),
    "galerkin": LineStyle("Galerkin ROM", "#D55E00", "^"),
    "local": LineStyle("local ROM", "#CC79A7", "P"),
    "estimate": LineStyle("estimate", "#009E73", "D"),
}
GUIDE = LineStyle("", "#777777", "x")
_OTHERS = [("#332288", "o"), ("#CC6677", "s"), ("#999933", "^"), ("#88CCEE", "D"), ("#AA4499", "v")]
_DASHES = {"dns": "-", "galerkin": ":", "estimate": "-."}


def other(index: int, label: str) -> LineStyle:
    """Return the style of a series that is not a method."""
    return LineStyle(label, *_OTHERS[index % len(_OTHERS)])


def style_of(index: int, name: str) -> LineStyle:
    """Return the style of the method of that name, if there is one, or else `other`'s."""
    return METHODS.get(name) or other(index, str(name))


def dashes(name: str) -> str:
    """Return a method's line style, for curves that may lie on one another."""
    return _DASHES.get(name, "--")
