"""`cavity-rom tune`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import options, output
from cavity_rom.cli.options import number_option
from cavity_rom.cli.predict import SCHEME_HELP
from cavity_rom.cli.progress import shown_progress

_METHODS = "constrained, leray, evolve-filter-relax or time-relaxation."


def tune(
    run: Annotated[Path, typer.Argument(help="A run.")],
    method: Annotated[str, typer.Option(help=_METHODS)],
    modes: Annotated[str, number_option("The number of POD modes.")],
    values: Annotated[
        str | None, typer.Option(help="Those to try: a list, or START:STOP:STEP.")
    ] = None,
    box: Annotated[bool, typer.Option("--box", help="Run a filter with the box.")] = False,
    radius: Annotated[str | None, number_option("The filter's, for the two relaxations.")] = None,
    epsilon: Annotated[str, number_option("The margin of a filter's box.")] = "0.01",
    scheme: Annotated[str | None, typer.Option(help=SCHEME_HELP)] = None,
    window: options.Window = None,
    as_json: options.Json = False,
) -> None:
    """Choose a method's parameter on half a run, and score it on the rest."""
    from cavity_rom.api.tune import tune

    numbers = options.numbers(modes=modes, radius=radius, epsilon=epsilon)
    with shown_progress() as progress:
        tuning = tune(
            options.load_run(run, window),
            method=method,
            values=values,
            box=box,
            scheme=scheme,
            progress=progress,
            **numbers,
        )
    chosen = dict(tuning.options)
    if "stabilization" in chosen:
        chosen["stabilization"] = asdict(chosen["stabilization"])
    names = ("method", "parameter", "value", "values", "errors", "drift")
    summary = {name: getattr(tuning, name) for name in names}
    score = tuning.score and tuning.score.to_dict()
    output.result(summary | {"options": chosen, "score": score}, as_json=as_json)
