"""What the commands say of a study."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cavity_rom import ParametricModel


def of_study(study: "ParametricModel") -> dict[str, Any]:
    """Its anchors, and what each gained."""
    return {
        "kind": "study",
        "anchors": study.anchors,
        "train": study.train,
        "modes": study.models[0].modes,
        "epsilon": study.models[0].epsilon,
        "history": [
            {"anchor": step.anchor, "largest_error_estimate": step.largest_error_estimate}
            for step in study.history
        ],
    }
