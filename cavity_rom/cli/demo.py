"""`cavity-rom demo`."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cavity_rom.cli import options, output
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import DivergenceError

if TYPE_CHECKING:
    from cavity_rom import Prediction, Run

_CASES = Path(__file__).parent.parent / "cases"
_MODES = {"paper": 60, "quick": 40}


def demo(
    quick: Annotated[
        bool, typer.Option("--quick", help="A small unsteady case, in about a minute.")
    ] = False,
    folder: Annotated[
        Path | None, typer.Option("--output", "-o", help="[default: demo, or demo-quick]")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Make the model, the picture and the report again.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """The paper's case from end to end: DNS, model, prediction, report."""
    import cavity_rom as cr

    name = "quick" if quick else "paper"
    case = cr.Case.read(_CASES / f"{name}.toml")
    folder = folder or Path("demo-quick" if quick else "demo")
    files = {"run": folder / "run", "model": folder / "model.h5"}
    files |= {"picture": folder / "picture.png", "report": folder / "report.html"}
    about = "This is a small, coarse case, not the paper's" if quick else "This is the paper's case"
    about += f": Re = {case.re:g}, {case.cells}×{case.cells} cells of degree {case.degree}."
    output.note(about)

    def make(kind: str, write: Callable[[Path], Any]) -> None:
        if output.is_root() and (force or not files[kind].exists()):
            write(files[kind])

    with shown_progress() as progress:
        run = cr.simulate(case, files["run"], progress=progress)
        if force or not files["model"].exists():
            model = cr.build(run, modes=_MODES[name], progress=progress)
            make("model", lambda path: model.save(path, force=force))
        if not output.is_root():
            return
        model = options.load_as(files["model"], cr.Model, remedy="Replace it with --force.")
        results = {
            method: model.attempt([case.re], method=method, progress=progress)[0]
            for method in ("galerkin", "constrained")
        }
        predictions = {k: v for k, v in results.items() if not isinstance(v, DivergenceError)}
        from cavity_rom.report import write_picture, write_report

        make("picture", lambda path: write_picture(run, predictions, path, force=force))
        make(
            "report",
            lambda path: write_report(
                run, path, model=model, predictions=predictions, force=force, progress=progress
            ),
        )
    rows = [_reference_row(run), *(_row(method, result, run) for method, result in results.items())]
    summary = {"about": about, "modes": model.modes, **files, "results": rows}
    output.result(summary, as_json=as_json)


def _reference_row(run: "Run") -> dict[str, Any]:
    tke = run.tke
    row = {"method": "DNS", "tke": tke.mean(), "tke_variance": tke.var(ddof=1)}
    return row | {"seconds": run.timings["total"]}


def _row(method: str, result: "Prediction | DivergenceError", run: "Run") -> dict[str, Any]:
    from cavity_rom import compare

    if isinstance(result, DivergenceError):
        output.note(str(result))
        return {"method": method, "blew_up": True}
    errors = asdict(compare(result, run))
    return {
        "method": method,
        **{name: errors[name] for name in ("tke", "tke_variance", "mean_l2", "mean_h1")},
        "within_noise": errors["within_noise"],
        "active_fraction": result.active_fraction,
        "seconds": result.timings["step"] * result.settings.schedule.steps,
    }
