"""`cavity-rom greedy`."""

from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import case_flags, options, output, summaries
from cavity_rom.cli.options import number_option
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import InputError


@case_flags.with_case_flags
def greedy(
    folder: Annotated[Path, typer.Option("--output", "-o", help="The study's folder.")],
    train: Annotated[
        str, typer.Option(metavar="VALUES", help="Reynolds numbers: a list, or START:STOP:STEP.")
    ],
    case_file: options.CaseFile = None,
    anchors: Annotated[str, number_option("The most DNS runs to pay for.")] = "3",
    modes: Annotated[str, number_option("POD modes at each anchor.")] = "80",
    epsilon: Annotated[str, number_option("The margin of each box.")] = "0.05",
    first: Annotated[str | None, number_option("The first anchor. [default: lowest]")] = None,
    tolerance: Annotated[str, number_option("Stop once no error estimate is larger.")] = "0",
    indicator: Annotated[str, typer.Option(help="exact or sketch.")] = "exact",
    criterion: Annotated[
        str, typer.Option(help="Choose anchors for the ROM's indicator, or for estimate.")
    ] = "indicator",
    as_json: options.Json = False,
    **flags: str | None,
) -> None:
    """Choose, run and reduce a few DNS over a range of Re. Running it again resumes."""
    from cavity_rom.problem.ranges import parse_values

    if flags["re"] is not None:
        raise InputError(
            f"greedy chooses its own Reynolds numbers, so --re {flags['re']} has no use. Give "
            "their range with --train, and the first anchor with --first."
        )
    values = parse_values(train, "train")
    case = case_flags.read_case(case_file, flags, re=values[0])
    settings = options.numbers(
        anchors=anchors, modes=modes, epsilon=epsilon, first=first, tolerance=tolerance
    )
    from cavity_rom.api.greedy import greedy

    with shown_progress() as progress:
        study = greedy(
            case,
            folder,
            train=values,
            indicator=indicator,
            criterion=criterion,
            progress=progress,
            **settings,
        )
    output.result({"path": folder} | summaries.of_study(study), as_json=as_json)
