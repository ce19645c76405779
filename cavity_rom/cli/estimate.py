"""`cavity-rom estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import options, output, summaries


def estimate(
    study: Annotated[Path, typer.Argument(help="A study: its folder or its file.")],
    res: options.Values = None,
    compare: options.Compare = None,
    as_json: options.Json = False,
) -> None:
    """Interpolate a study's statistics; by default at each training value."""
    from cavity_rom import ParametricModel
    from cavity_rom.problem.ranges import parse_values

    stored = options.load_as(study, ParametricModel, remedy="Make a study with cavity-rom greedy.")
    values = stored.train if res is None else parse_values(res, "re")
    runs = summaries.references(compare, len(values))
    rows = [
        {"re": answer.re, "tke": answer.tke, "error_estimate": answer.error_estimate}
        | summaries.of_comparison(answer, run)
        for answer, run in zip(map(stored.estimate, values), runs, strict=True)
    ]
    output.result(rows[0] if len(rows) == 1 else rows, as_json=as_json)
