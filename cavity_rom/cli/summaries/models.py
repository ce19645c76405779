"""What the commands say of a model and of its answers."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cavity_rom.cli import output
from cavity_rom.cli.options import load_run
from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from cavity_rom import Estimate, Model, Prediction, Run


def of_model(model: "Model") -> dict[str, Any]:
    """Its size and settings."""
    indicator = model.data.indicator
    return {
        "kind": "model",
        "re": model.re,
        "modes": model.modes,
        "snapshots": len(model.coefficients),
        "inner_product": model.inner_product,
        "epsilon": model.epsilon,
        "indicator": None if indicator is None else indicator.kind,
        "effectivity": model.data.effectivity,
        "eigenvalues": model.eigenvalues,
        "t_transient": model.case.t_transient,
        "t_end": model.case.t_end,
    }


def of_prediction(prediction: "Prediction") -> dict[str, Any]:
    """Its statistics; `tke` is the mean over time."""
    return {
        "re": prediction.re,
        "anchor": prediction.anchor,
        "method": prediction.settings.method,
        "modes": len(prediction.mean_coefficients),
        "tke": prediction.tke.mean(),
        "active_fraction": prediction.active_fraction,
        "indicator": prediction.indicator,
        "error_estimate": prediction.error_estimate,
        "timings": prediction.timings,
    }


def references(paths: list[Path] | None, count: int) -> "list[Run | None]":
    """The runs of --compare, one for each of `count` answers."""
    if paths and len(paths) != count:
        raise InputError(
            f"--compare names {len(paths)} runs for {count} Reynolds numbers. Give it once for "
            "each, in the same order."
        )
    return [load_run(path) for path in paths] if paths else [None] * count


def of_comparison(answer: "Prediction | Estimate", run: "Run | None") -> dict[str, Any]:
    """The answer against the run, over the answer's window if the run holds more."""
    from cavity_rom.api.compare import compare

    if run is None:
        return {}
    part = run.over(answer.times)
    if part is not run:
        output.note(f"Comparing over {part.case.t_transient:g} < t <= {part.case.t_end:g}.")
    return asdict(compare(answer, part))
