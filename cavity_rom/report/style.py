"""Each method's colour and marker.

The colours are Okabe and Ito's and Paul Tol's, which colour-blind readers tell apart.
"""

from typing import Any

from cavity_rom.plot.curves import LineStyle

METHODS = {
    "dns": LineStyle("DNS", "#222222", "o"),
    "constrained": LineStyle("constrained ROM", "#0072B2", "s"),
    "galerkin": LineStyle("Galerkin ROM", "#D55E00", "^"),
    "local": LineStyle("local ROM", "#CC79A7", "P"),
    "estimate": LineStyle("estimate", "#009E73", "D"),
}
GUIDE = LineStyle("", "#777777", "x")
_OTHERS = [("#332288", "o"), ("#CC6677", "s"), ("#999933", "^"), ("#88CCEE", "D"), ("#AA4499", "v")]
_OVERLAID: dict[str, dict[str, Any]] = {
    "dns": {"linewidth": 3.2, "alpha": 0.3},
    "galerkin": {"linewidth": 1.1, "linestyle": (0, (3, 3))},
    "estimate": {"linewidth": 1.1, "linestyle": "-."},
}


def other(index: int, label: str) -> LineStyle:
    """Return the style of a series that is not a method."""
    return LineStyle(label, *_OTHERS[index % len(_OTHERS)])


def style_of(index: int, name: str) -> LineStyle:
    """Return the style of the method of that name, if there is one, or else `other`'s."""
    return METHODS.get(name) or other(index, str(name))


def overlaid(name: str, count: int) -> dict[str, Any]:
    """Return the style of one of `count` curves that may coincide. The DNS's is broad and pale."""
    thin = {"linewidth": 1.1}
    return _OVERLAID.get(name, thin) if count > 1 else thin
