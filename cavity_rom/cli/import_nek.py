"""`cavity-rom import-nek`."""

from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import case_flags, options, output, summaries
from cavity_rom.cli.progress import shown_progress


def import_nek(
    files: Annotated[
        list[str], typer.Argument(help="Field files in any order, or a quoted pattern.")
    ],
    folder: Annotated[Path, typer.Option("--output", "-o", help="The run's folder.")],
    re: Annotated[
        str,
        options.number_option("The Reynolds number, on the half-width and the peak lid speed."),
    ],
    lid: Annotated[str, typer.Option(help="regularized or uniform.")] = "regularized",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Make a run of Nek5000 snapshots of a square cavity."""
    flow = case_flags.read_case(None, {"re": re, "lid": lid})
    from cavity_rom.api import nek

    with shown_progress() as progress:
        run = nek.import_nek(
            files, folder, re=flow.re, lid=flow.lid, force=force, progress=progress
        )
    output.result(summaries.of_run(run), as_json=as_json)
