"""`cavity-rom demo`."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cavity_rom.cli import options, output
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.progress import Progress

if TYPE_CHECKING:
    from cavity_rom import Case, Ensemble, Model, Prediction, Run

_CASES = Path(__file__).parent.parent / "cases"
_FILES = {"run": "run", "model": "model.h5", "picture": "picture.png", "report": "report.html"}


@dataclass(frozen=True)
class _Demo:
    """A shipped case, and how to reduce it."""

    file: str
    about: str
    modes: int
    changes: dict[str, Any] = field(default_factory=dict)  # to the case in the file
    members: int = 1  # of an ensemble, for a chaotic flow
    ranks: int = 1  # the most that make its DNS faster

    def case(self) -> "Case":
        """Return the shipped case, with the changes."""
        from cavity_rom import Case

        return Case.read(_CASES / f"{self.file}.toml", **self.changes)


_MIXED = {"precision": "mixed"}
_DEMOS = {
    "cavity": _Demo("paper", "the paper's case", 60, _MIXED, members=16, ranks=4),
    "cylinder": _Demo("cylinder", "vortex shedding behind a cylinder (DFG 2D-2)", 20),
    "heated": _Demo("heated", "the heated cavity of aspect ratio 8", 10),
    "cube": _Demo("cube", "the start-up of the lid-driven cube", 10, ranks=4),
}
_QUICK_DEMOS = {
    "cavity": _Demo("quick", "a small, coarse case, not the paper's", 40, members=16),
    "cylinder": _Demo(
        "cylinder",
        "a coarse, short run of vortex shedding behind a cylinder",
        12,
        {"degree": 4, "dt": 0.00125, "t_end": 6, "t_transient": 5},
    ),
    "heated": _Demo(
        "heated",
        "a coarse, short run of the heated cavity of aspect ratio 8",
        10,
        {"degree": 5, "dt": 0.025, "t_end": 200, "t_transient": 180},
    ),
    "cube": _Demo(
        "cube",
        "a coarse, slow start-up of the lid-driven cube",
        6,
        {"re": 100, "cells": 4, "degree": 3, "dt": 0.025, "t_end": 5, "sample_every": 0.1},
    ),
}


def demo(
    name: Annotated[
        str, typer.Option("--case", metavar="NAME", help="cavity, cylinder, heated or cube.")
    ] = "cavity",
    quick: Annotated[
        bool, typer.Option("--quick", help="A coarser and shorter run, in under a minute.")
    ] = False,
    folder: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="[default: demo, demo-quick, demo-NAME, ...]"),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Make the model, the picture and the report again.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """A flow from end to end: DNS, model, prediction, report. By default, the paper's cavity."""
    import cavity_rom as cr
    from cavity_rom.core import checks  # --help needs no NumPy

    name = checks.option("--case", name, _DEMOS)
    chosen = (_QUICK_DEMOS if quick else _DEMOS)[name]
    case = chosen.case()
    folder = folder or Path(f"demo-{name}{'-quick' * quick}".replace("-cavity", ""))
    files = {kind: folder / file for kind, file in _FILES.items()}
    about = f"This is {chosen.about}: {_setting(case)}."
    output.note(about)
    with shown_progress() as progress:
        run = _simulate(case, files["run"], chosen.ranks, progress)
        if force or not files["model"].exists():
            built = cr.build(run, modes=chosen.modes, indicator="sketch", progress=progress)
            if output.is_root():
                built.save(files["model"], force=force)
        if not output.is_root():
            return
        model = options.load_as(files["model"], cr.Model, remedy="Replace it with --force.")
        answers = {
            method: _predict(model, method, chosen.members, progress)
            for method in ("galerkin", "constrained")
        }
        _draw(run, model, answers, files, force, progress)
    rows = [_reference_row(run), *(_row(method, answer, run) for method, answer in answers.items())]
    output.result({"about": about, "modes": model.modes, **files, "results": rows}, as_json=as_json)


def _setting(case: "Case") -> str:
    number = f"Re = {case.re:g}" if case.ra is None else f"Ra = {case.ra:g}"
    if case.mesh is not None:
        return f"{number}, curved cells of degree {case.degree}"
    axes = 2 if case.box is None else len(case.box)
    counts = [case.cells] * axes if isinstance(case.cells, int) else case.cells
    return f"{number}, {'×'.join(map(str, counts))} cells of degree {case.degree}"


def _simulate(case: "Case", path: Path, ranks: int, progress: Progress) -> "Run":
    from cavity_rom import Run, simulate
    from cavity_rom.cli.demo_ranks import advance_on_ranks

    with suppress(InputError):
        if Run.open(path).complete:
            ranks = 1
    advance_on_ranks(case, path, ranks, progress)
    return simulate(case, path, progress=progress)


def _predict(
    model: "Model", method: str, members: int, progress: Progress
) -> "Prediction | Ensemble | None":
    """Return the model's answer, or None if it blows up."""
    try:
        if members > 1:
            return model.ensemble(members=members, method=method, progress=progress)
        return model.predict(method=method, scheme="rk4", progress=progress)
    except DivergenceError as error:
        output.note(str(error))
        return None


def _draw(
    run: "Run",
    model: "Model",
    answers: "dict[str, Prediction | Ensemble | None]",
    files: dict[str, Path],
    force: bool,
    progress: Progress,
) -> None:
    """Write the picture and the report, unless they are there already."""
    from cavity_rom.report import write_picture, write_report

    sound = {method: answer for method, answer in answers.items() if answer is not None}
    if force or not files["picture"].exists():
        write_picture(run, sound, files["picture"], force=force)
    if force or not files["report"].exists():
        path = files["report"]
        write_report(run, path, model=model, predictions=sound, force=force, progress=progress)


def _reference_row(run: "Run") -> dict[str, Any]:
    row: dict[str, Any] = {
        "method": "DNS",
        "tke": run.tke.mean(),
        "tke_variance": run.tke.var(ddof=1),
    }
    row["seconds"] = run.timings["total"]
    for mean in list(run.mean_nusselt.values())[:1]:
        row["nusselt"] = mean
    return row | _forces(run)


def _row(method: str, answer: "Prediction | Ensemble | None", run: "Run") -> dict[str, Any]:
    """Return a ROM's figures. An ensemble's `seconds` are those of one member."""
    from cavity_rom import Ensemble, compare

    if answer is None:
        return {"method": method, "blew_up": True}
    errors = compare(answer, run).to_dict()
    members = answer.members if isinstance(answer, Ensemble) else [answer]
    row: dict[str, Any] = {"method": method}
    row |= {name: errors[name] for name in ("tke", "tke_variance", "mean_l2", "mean_h1")}
    row["within_noise"] = errors["within_noise"]
    row["active_fraction"] = answer.active_fraction
    row["seconds"] = fmean(member.seconds for member in members)
    if isinstance(answer, Ensemble):
        row |= {"members": len(members), "spread": answer.spread, "tke_spread": answer.tke_spread}
    for figures in list(errors.get("nusselt", {}).values())[:1]:
        row["nusselt"] = figures["mean"]
    return row | _forces(answer)


def _forces(flow: "Run | Prediction | Ensemble") -> dict[str, Any]:
    """Return the benchmark's three figures for the flow's body, if it has one."""
    names = ("max_drag", "max_lift", "strouhal")
    return {name: getattr(body, name) for body in flow.forces.values() for name in names}
