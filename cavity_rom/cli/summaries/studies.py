"""What the commands say of a study and of its estimates."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cavity_rom import Estimate, ParametricModel


def of_study(study: "ParametricModel") -> dict[str, Any]:
    """Return a study's anchors, the kind of flow at each, and what the greedy gained by it."""
    return {
        "kind": "study",
        "parameter": study.parameter,
        "anchors": study.anchors,
        "regimes": [regime.kind for regime in study.data.regimes],
        "train": study.train,
        "modes": study.models[0].modes,
        "epsilon": study.models[0].epsilon,
        "history": [
            {"anchor": step.anchor, "largest_error_estimate": step.largest_error_estimate}
            for step in study.history
        ],
    }


def of_estimate(estimate: "Estimate") -> dict[str, Any]:
    """Return an estimate's numbers, with those of forces and heat if the flow has them."""
    optional = {
        "ra": estimate.ra,
        "forces": {key: asdict(statistics) for key, statistics in estimate.forces.items()},
        "nusselt": {key: {"mean": mean} for key, mean in estimate.nusselt.items()},
    }
    summary = {"re": estimate.re, "tke": estimate.tke, "error_estimate": estimate.error_estimate}
    return summary | {name: value for name, value in optional.items() if value}
