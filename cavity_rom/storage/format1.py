"""A model of format 1, alone or in a study, read by the names that format gave its parts.

These names never change, whatever the records that they fill come to be called.
"""

from typing import Any

from cavity_rom.online.indicator import ExactIndicator, Indicator, SketchIndicator
from cavity_rom.online.operators import Operators
from cavity_rom.online.reduced_model import Anchor, ReducedModel
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage.container import Contents


def read_model(contents: Contents, group: str, details: dict[str, Any], grid: Grid) -> ReducedModel:
    """Return the model whose datasets lie in `group`, which is empty or ends in a slash."""
    operators = Operators(
        contents.array(f"{group}operators/mass"),
        contents.array(f"{group}operators/stiffness"),
        contents.array(f"{group}operators/convection"),
    )
    indicator: Indicator | None = None
    if details["indicator"] == "exact":
        indicator = ExactIndicator(operators.modes, contents.array(f"{group}indicator"))
    elif details["indicator"] == "sketch":
        indicator = SketchIndicator(operators.modes, contents.array(f"{group}indicator"))
    return ReducedModel(
        case=Case(**details["case"]),
        grid=grid,
        basis=contents.array(f"{group}basis"),
        operators=operators,
        inner_product=details["inner_product"],
        eigenvalues=contents.array(f"{group}eigenvalues"),
        coefficients=contents.array(f"{group}coefficients"),
        epsilon=details["epsilon"],
        indicator=indicator,
        anchor=_read_anchor(contents, f"{group}anchor/", details["anchor"]),
        mean_products=contents.array(f"{group}mean_products"),
        effectivity=details["effectivity"],
        seconds=details["seconds"],
    )


def _read_anchor(contents: Contents, group: str, details: dict[str, Any]) -> Anchor:
    return Anchor(
        mean=contents.array(f"{group}mean"),
        reynolds_stress=contents.array(f"{group}reynolds_stress"),
        times=contents.array(f"{group}times"),
        energy=contents.array(f"{group}energy"),
        tke=contents.array(f"{group}tke"),
        batch_gramian=contents.array(f"{group}batch_gramian"),
        mean_norm=details["mean_norm"],
        seconds=details["seconds"],
    )
