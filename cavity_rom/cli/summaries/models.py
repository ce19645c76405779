"""What the commands say of a model and of its answers."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cavity_rom.cli import output
from cavity_rom.cli.options import load_run
from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from cavity_rom import Ensemble, Estimate, Model, Prediction, Run


def of_model(model: "Model") -> dict[str, Any]:
    """Return a model's size and settings."""
    indicator = model.data.indicator
    summary = {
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
    return summary | ({} if model.fit is None else {"fit": asdict(model.fit)})


def of_prediction(answer: "Prediction | Ensemble") -> dict[str, Any]:
    """Return an answer's statistics. `tke` and `nusselt` are means over time."""
    from cavity_rom import Ensemble
    from cavity_rom.analysis.forces import time_average

    case = answer.case
    summary: dict[str, Any] = {"re": answer.re}
    if case.pr is not None:
        summary |= {"ra": case.ra, "pr": case.pr, "ri": case.ri}
    summary |= {
        "anchor": answer.anchor,
        "method": answer.settings.method,
        "scheme": answer.settings.scheme,
        "dt": answer.settings.schedule.dt,
        "modes": answer.model.operators.velocity_modes,
        "tke": answer.tke if isinstance(answer, Ensemble) else answer.tke.mean(),
    }
    if isinstance(answer, Ensemble):
        summary |= {"tke_spread": answer.tke_spread, "spread": answer.spread}
        summary["members"] = len(answer.members)
    optional = {
        "tke_outside": answer.tke_outside,
        "forces": {key: asdict(forces.statistics) for key, forces in answer.forces.items()},
        "nusselt": {
            key: {"mean": time_average(answer.times, each), "last": each[-1]}
            for key, each in answer.nusselt.items()
        },
    }
    summary |= {name: value for name, value in optional.items() if value}
    return summary | {
        "active_fraction": answer.active_fraction,
        "indicator": answer.indicator,
        "error_estimate": answer.error_estimate,
        "doubts": answer.doubts,
        "timings": (answer.members[0] if isinstance(answer, Ensemble) else answer).timings,
    }


def references(paths: list[Path] | None, count: int) -> "list[Run | None]":
    """Return the runs of --compare, one for each of `count` answers."""
    if paths and len(paths) != count:
        raise InputError(
            f"--compare names {len(paths)} runs for {count} Reynolds numbers. Give it once for "
            "each, in the same order."
        )
    return [load_run(path) for path in paths] if paths else [None] * count


def of_comparison(answer: "Prediction | Ensemble | Estimate", run: "Run | None") -> dict[str, Any]:
    """Compare the answer with the run, over the answer's window if the run holds more."""
    from cavity_rom.api.compare import compare

    if run is None:
        return {}
    part = run.over(answer.times)
    if part is not run:
        output.note(f"Comparing over {part.case.t_transient:g} < t <= {part.case.t_end:g}.")
    return compare(answer, part).to_dict()
