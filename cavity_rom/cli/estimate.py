"""`cavity-rom estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import options, output, summaries
from cavity_rom.cli.summaries.studies import of_estimate
from cavity_rom.core.errors import InputError


def estimate(
    study: Annotated[Path, typer.Argument(help="A study: its folder or its file.")],
    res: options.Values = None,
    ras: Annotated[
        str | None, typer.Option("--ra", metavar="VALUES", help="The same, for a study over Ra.")
    ] = None,
    compare: options.Compare = None,
    as_json: options.Json = False,
) -> None:
    """Interpolate a study's statistics; by default at each training value."""
    from cavity_rom.api.study import ParametricModel  # --help needs no NumPy
    from cavity_rom.problem.ranges import parse_values

    remedy = "Make a study with cavity-rom greedy or build-study."
    stored = options.load_as(study, ParametricModel, remedy=remedy)
    texts = {"re": res, "ra": ras}
    text = texts.pop(stored.parameter)
    for name, unused in texts.items():
        if unused is not None:
            raise InputError(
                f"{study} ranges over {stored.symbol}, so --{name} {unused} has no use. Give "
                f"--{stored.parameter}."
            )
    values = stored.train if text is None else parse_values(text, stored.parameter)
    runs = summaries.references(compare, len(values))
    rows = [
        of_estimate(answer) | summaries.of_comparison(answer, run)
        for answer, run in zip(map(stored.estimate, values), runs, strict=True)
    ]
    output.result(rows[0] if len(rows) == 1 else rows, as_json=as_json)
