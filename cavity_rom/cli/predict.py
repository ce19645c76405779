"""`cavity-rom predict`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from cavity_rom.cli import options, output, summaries
from cavity_rom.cli.options import number_option
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import InputError

_FILTERS = "leray:RADIUS, evolve-filter-relax:RADIUS:RELAXATION or time-relaxation:RADIUS:RATE."


def predict(
    model: Annotated[Path, typer.Argument(help="A model or a study.")],
    res: options.Values = None,
    method: Annotated[str, typer.Option(help="constrained or galerkin.")] = "constrained",
    qp: Annotated[str, typer.Option(help="active-set or osqp.")] = "active-set",
    scheme: Annotated[str, typer.Option(help="euler or bdf3.")] = "euler",
    epsilon: Annotated[str | None, number_option("The box's margin.")] = None,
    dt: Annotated[str | None, number_option("The time step.")] = None,
    t_end: Annotated[str | None, number_option("The last time.")] = None,
    t_transient: Annotated[str | None, number_option("Statistics start after this time.")] = None,
    sample_every: Annotated[str | None, number_option("The time between samples.")] = None,
    stabilization: Annotated[str | None, typer.Option(metavar="FILTER", help=_FILTERS)] = None,
    candidates: Annotated[str | None, number_option("Of a study: the anchors to try.")] = None,
    compare: options.Compare = None,
    as_json: options.Json = False,
) -> None:
    """Integrate a ROM. What is not given is the model's own."""
    from cavity_rom import Model, ParametricModel
    from cavity_rom.problem.ranges import parse_values

    settings = options.numbers(
        epsilon=epsilon, dt=dt, t_end=t_end, t_transient=t_transient, sample_every=sample_every
    )
    settings |= options.numbers(candidates=candidates)
    if stabilization is not None:
        settings["stabilization"] = _filter(stabilization)
    kinds: tuple[type[Model | ParametricModel], ...] = (Model, ParametricModel)
    rom = options.load_as(model, *kinds, remedy="Make a model of it with cavity-rom build.")
    if res is not None:
        values = parse_values(res, "re")
    elif isinstance(rom, Model):
        values = [rom.re]
    else:
        raise InputError(f"{model} is a study, so --re is needed: try --re {rom.train[-1]:g}.")
    runs = summaries.references(compare, len(values))
    with shown_progress() as progress:
        predictions = rom.sweep(
            values, method=method, qp=qp, scheme=scheme, progress=progress, **settings
        )
    rows = [
        summaries.of_prediction(prediction) | summaries.of_comparison(prediction, run)
        for prediction, run in zip(predictions, runs, strict=True)
    ]
    output.result(rows[0] if len(rows) == 1 else rows, as_json=as_json)


def _filter(text: str) -> Any:
    """The stabilisation that a name and its numbers describe."""
    from cavity_rom import EvolveFilterRelax, Leray, TimeRelaxation
    from cavity_rom.core import checks

    kinds: dict[str, Any] = {
        "leray": Leray,
        "evolve-filter-relax": EvolveFilterRelax,
        "time-relaxation": TimeRelaxation,
    }
    name, *values = text.split(":")
    kind = kinds[checks.option("stabilization", name, kinds)]
    names = [field.name for field in fields(kind)]
    if len(values) != len(names):
        raise InputError(f"--stabilization {text!r} has {len(values)} numbers. Give {_FILTERS}")
    return kind(**options.numbers(**dict(zip(names, values, strict=True))))
