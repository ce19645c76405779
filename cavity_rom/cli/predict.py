"""`cavity-rom predict`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cavity_rom.cli import options, output
from cavity_rom.cli.options import number_option
from cavity_rom.cli.progress import shown_progress
from cavity_rom.cli.summaries import models as summaries
from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from cavity_rom import Case, Model, ParametricModel

SCHEME_HELP = "euler, bdf3 or rk4. By default euler for the cavity, and rk4 for any other flow."
_FILTERS = "leray:RADIUS, evolve-filter-relax:RADIUS:RELAXATION or time-relaxation:RADIUS:RATE."
_LOCAL = "Of a study: use a model made for each value, in place of the anchors' own."
_MEMBERS = "Run an ensemble of this many, by rk4, and give its spread. A study's is --local."


def _values_option(name: str) -> Any:
    return typer.Option(metavar="VALUES", help=f"With heat: the {name} number, or a list of them.")


def predict(
    model: Annotated[Path, typer.Argument(help="A model or a study.")],
    res: options.Values = None,
    ra: Annotated[str | None, _values_option("Rayleigh")] = None,
    pr: Annotated[str | None, _values_option("Prandtl")] = None,
    ri: Annotated[str | None, _values_option("Richardson")] = None,
    members: Annotated[str | None, number_option(_MEMBERS)] = None,
    seed: Annotated[str | None, number_option("Of the members' random starts.")] = None,
    method: Annotated[str, typer.Option(help="constrained or galerkin.")] = "constrained",
    qp: Annotated[str, typer.Option(help="active-set or osqp.")] = "active-set",
    scheme: Annotated[str | None, typer.Option(help=SCHEME_HELP)] = None,
    epsilon: Annotated[str | None, number_option("The box's margin.")] = None,
    dt: Annotated[str | None, number_option("The time step, or auto.")] = None,
    t_end: Annotated[str | None, number_option("The last time.")] = None,
    t_transient: Annotated[str | None, number_option("Statistics start after this time.")] = None,
    sample_every: Annotated[str | None, number_option("The time between samples.")] = None,
    t_start: Annotated[str | None, number_option("The time of the start.")] = None,
    initial: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Start from this run's last state.")
    ] = None,
    amplitude: Annotated[
        list[str] | None, typer.Option(metavar="BOUNDARY=FORMULA", help="Another input, in t.")
    ] = None,
    stabilization: Annotated[str | None, typer.Option(metavar="FILTER", help=_FILTERS)] = None,
    candidates: Annotated[str | None, number_option("Of a study: the anchors to try.")] = None,
    local: Annotated[bool, typer.Option("--local", help=_LOCAL)] = False,
    compare: options.Compare = None,
    as_json: options.Json = False,
) -> None:
    """Integrate a ROM. What is not given is the model's own."""
    from cavity_rom import Model, ParametricModel

    if seed is not None and members is None:
        raise InputError("--seed is for an ensemble. Add --members 16, or leave it out.")
    settings: dict[str, Any] = {"method": method, "qp": qp, "scheme": scheme}
    settings["amplitudes"] = _amplitudes(amplitude)
    settings |= options.numbers(epsilon=epsilon, t_start=t_start, t_end=t_end)
    settings |= options.numbers(t_transient=t_transient, sample_every=sample_every)
    settings |= options.numbers(members=members, seed=seed, candidates=candidates)
    settings |= {"dt": dt} if dt == "auto" else options.numbers(dt=dt)
    settings["stabilization"] = None if stabilization is None else _filter(stabilization)
    kinds: tuple[type[Model | ParametricModel], ...] = (Model, ParametricModel)
    rom = options.load_as(model, *kinds, remedy="Make a model of it with cavity-rom build.")
    values = _values(model, rom, re=res, ra=ra, pr=pr, ri=ri)
    if local and isinstance(rom, Model):
        raise InputError(f"--local needs a study, and {model} is a model. Leave it out.")
    if initial is not None:
        run = options.load_run(initial)
        settings["initial"] = (run.final, run.final_temperature)
    runs = summaries.references(compare, max(map(len, values.values())))
    with shown_progress() as progress:
        answer = _of_model if isinstance(rom, Model) else _of_local_models if local else _of_study
        answers = answer(rom, values, settings | {"progress": progress})
    rows = [
        summaries.of_prediction(answer) | summaries.of_comparison(answer, run)
        for answer, run in zip(answers, runs, strict=True)
    ]
    if not as_json:  # the warnings have given their words
        rows = [row | {"doubts": len(row["doubts"])} for row in rows]
    output.result(rows[0] if len(rows) == 1 else rows, as_json=as_json)


def _values(path: Path, rom: "Model | ParametricModel", **texts: str | None) -> dict[str, Any]:
    """Return the values of each parameter that was given; for a model without any, its own."""
    from cavity_rom import Model
    from cavity_rom.problem.ranges import parse_values

    values = {name: parse_values(text, name) for name, text in texts.items() if text is not None}
    if isinstance(rom, Model):
        name = _main_parameter(rom.case)
        return values or {name: [getattr(rom.case, name)]}
    name = _main_parameter(rom.models[0].case)
    if list(values) != [name]:
        raise InputError(
            f"{path} is a study, so --{name} is needed, alone: try --{name} {rom.train[-1]:g}."
        )
    return values


def _main_parameter(case: "Case") -> str:
    return "re" if case.ra is None else "ra"


def _of_model(model: Any, values: dict[str, Any], settings: dict[str, Any]) -> list[Any]:
    """Return a model's prediction, or its ensemble, for each set of values."""
    from cavity_rom.online.sweeps import along

    others = {name: each for name, each in values.items() if name != "re"}
    if "members" not in settings:
        return model.sweep(values.get("re"), **others, **settings)
    return [model.ensemble(**each, **settings) for each in along(values.get("re"), **others)]


def _of_study(study: Any, values: dict[str, Any], settings: dict[str, Any]) -> list[Any]:
    if "members" in settings:
        return _of_local_models(study, values, settings)
    return study.sweep(*values.values(), **settings)


def _of_local_models(study: Any, values: dict[str, Any], settings: dict[str, Any]) -> list[Any]:
    (listed,) = values.values()
    models = (study.model_at(each, progress=settings["progress"]) for each in listed)
    return [
        (each.ensemble if "members" in settings else each.predict)(**settings) for each in models
    ]


def _amplitudes(texts: list[str] | None) -> dict[str, str]:
    amplitudes = {}
    for text in texts or []:
        boundary, equals, formula = text.rpartition("=")
        if not equals:
            raise InputError(f"--amplitude {text!r} names no boundary. Write it like inlet=sin(t).")
        amplitudes[boundary.strip()] = formula
    return amplitudes


def _filter(text: str) -> Any:
    """Return the stabilisation that a name and its numbers describe."""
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
