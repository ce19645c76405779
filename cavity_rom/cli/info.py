"""`cavity-rom info`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cavity_rom.cli import options, output, summaries
from cavity_rom.core.errors import DamagedFileError, DependencyError

if TYPE_CHECKING:
    from cavity_rom import Run


def info(
    path: Annotated[Path, typer.Argument(help="A run, a model or a study.")],
    window: options.Window = None,
    as_json: options.Json = False,
) -> None:
    """Verify and describe a run, a model or a study."""
    from cavity_rom import Model, Run, load

    stored = load(path) if window is None else options.load_run(path, window)
    if isinstance(stored, Run):
        summary = summaries.of_run(stored) | dict.fromkeys(("tke", "sampling_error"))
        summary |= _statistics(stored)
    elif isinstance(stored, Model):
        summary = {"path": path} | summaries.of_model(stored)
    else:
        summary = {"path": path} | summaries.of_study(stored)
    case = (stored if isinstance(stored, Run | Model) else stored.models[0]).case
    output.result(summary | {"case": case.to_dict()}, as_json=as_json)
    if isinstance(stored, Run) and stored.damage and window is None:
        raise typer.Exit(2)


def _statistics(run: "Run") -> dict[str, Any]:
    """The mean TKE, and how far the run can be trusted."""
    try:
        if not len(run.sample_times):
            return {}
        error = run.sampling_error
    except DamagedFileError as damage:
        output.note(str(damage))
        return {}
    except DependencyError:
        output.note("The TKE and the sampling error are left out, since they need FEniCSx.")
        return {}
    if error.drifting:
        output.note(
            "warning: The flow is still drifting across this window, so its statistics depend on "
            "the window. Compare over equal windows, or run longer with a later t_transient."
        )
    return {"tke": run.tke.mean(), "sampling_error": asdict(error)}
