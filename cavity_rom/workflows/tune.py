"""The search that `tune` makes: a method, the values of its parameter, and each one's options."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cavity_rom.core import checks
from cavity_rom.core.errors import InputError
from cavity_rom.online.operators import Operators
from cavity_rom.online.settings import SCHEMES
from cavity_rom.online.stabilization import (
    EvolveFilterRelax,
    Leray,
    Stabilization,
    Terms,
    TimeRelaxation,
)
from cavity_rom.problem.ranges import parse_values

PARAMETERS = {
    "constrained": "epsilon",
    "leray": "radius",
    "evolve-filter-relax": "relaxation",
    "time-relaxation": "rate",
}
"""The parameter that is tuned for each method."""

_MARGINS = (0.0, 0.01, 0.03, 0.1, 0.3)
_RADII = (0.25, 0.5, 1.0, 2.0, 4.0)  # in units of the basis's finest scale
_RATES = (0.01, 0.03, 0.1, 0.3, 1.0)  # in units of speed / length


@dataclass(frozen=True)
class Search:
    """A method, and the values of its parameter to try. The fields are arguments of `tune`."""

    method: str
    values: list[float] | None = None
    box: bool = False
    radius: float | None = None
    scheme: str | None = None

    @classmethod
    def of(cls, method: str, *, values: Any, box: Any, radius: Any, scheme: Any) -> "Search":
        """Return the search, checked before a model is built for it."""
        method = checks.option("method", method, PARAMETERS)
        if radius is not None and method in ("constrained", "leray"):
            raise InputError(
                f"radius has no use with {method!r}, which tunes {PARAMETERS[method]}. "
                "Leave it out, and give the values to try as values."
            )
        if isinstance(values, str):
            values = parse_values(values, "values")
        if values is not None:
            values = list(dict.fromkeys(checks.numbers("values", values, checks.non_negative)))
        search = cls(
            method,
            values,
            checks.boolean("box", box),
            None if radius is None else checks.positive("radius", radius),
            None if scheme is None else checks.option("scheme", scheme, SCHEMES),
        )
        for value in search.values or [0.0]:
            search.options(value, scale=1.0)  # each filter checks its own range
        return search

    def candidates(self, scale: float, dt: float, flow_rate: float) -> list[float]:
        """Return the values given, or the defaults. `flow_rate` is speed / length."""
        defaults = {
            "constrained": _MARGINS,
            "leray": [scale * radius for radius in _RADII],
            "evolve-filter-relax": [min(1.0, dt * flow_rate * rate) for rate in _RATES],
            "time-relaxation": [flow_rate * rate for rate in _RATES],
        }
        return self.values or [float(f"{value:.2g}") for value in defaults[self.method]]

    def options(self, value: float, scale: float) -> dict[str, Any]:
        """Return the arguments of `Model.predict` for one value."""
        if self.method == "constrained":
            return {"method": "constrained", "scheme": self.scheme, "epsilon": value}
        radius = self.radius or float(f"{scale:.2g}")
        stabilization: Stabilization
        if self.method == "leray":
            stabilization = Leray(value)
        elif self.method == "evolve-filter-relax":
            stabilization = EvolveFilterRelax(radius, value)
        else:
            stabilization = TimeRelaxation(radius, value)
        method = "constrained" if self.box else "galerkin"
        return {"method": method, "scheme": self.scheme, "stabilization": stabilization}


@dataclass(frozen=True)
class StabilizationSequence:
    """Gives each trajectory of a sweep the next of some stabilisations."""

    remaining: Iterator[Stabilization]

    def terms(self, operators: Operators, re: float) -> Terms:
        """Return the terms of the next one."""
        return next(self.remaining).terms(operators, re)
