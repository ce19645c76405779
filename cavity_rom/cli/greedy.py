"""`cavity-rom greedy`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cavity_rom.cli import case_flags, options, output, summaries
from cavity_rom.cli.dns import MaxWallTime, max_wall_seconds
from cavity_rom.cli.options import number_option
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import InputError, Interrupted

if TYPE_CHECKING:
    from cavity_rom.problem.case import Case


@case_flags.with_case_flags
def greedy(
    folder: Annotated[Path, typer.Option("--output", "-o", help="The study's folder.")],
    train: Annotated[
        str,
        typer.Option(
            metavar="VALUES", help="Of Re, or of Ra if the case has it: a list, or START:STOP:STEP."
        ),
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
    rom_scheme: Annotated[
        str | None, typer.Option(help="Of the scored ROMs: euler, bdf3, or rk4 for ensembles.")
    ] = None,
    members: Annotated[str, number_option("Of those ensembles.")] = "16",
    warm_start: Annotated[
        bool, typer.Option("--warm-start", help="Start each later DNS from the nearest anchor.")
    ] = False,
    warm_transient: Annotated[str | None, number_option("The t_transient of those runs.")] = None,
    max_wall_time: MaxWallTime = None,
    as_json: options.Json = False,
    **flags: str | None,
) -> None:
    """Choose, run and reduce a few DNS over a range of Re. Running it again resumes."""
    began = time.monotonic()
    from cavity_rom.api.greedy import greedy  # --help needs no NumPy
    from cavity_rom.problem.ranges import parse_values

    if (flags["scheme"] or "").strip().lower() == "rk4":  # no DNS has it, so it is the ROMs'
        rom_scheme = flags.pop("scheme")
    values = parse_values(train, "train")
    case = _read_case(case_file, flags, values[0])
    settings = options.numbers(
        anchors=anchors,
        modes=modes,
        epsilon=epsilon,
        first=first,
        tolerance=tolerance,
        members=members,
        warm_transient=warm_transient,
    )
    settings |= {"indicator": indicator, "criterion": criterion, "scheme": rom_scheme}
    if max_wall_time is not None:
        left = max_wall_seconds(max_wall_time) - (time.monotonic() - began)
        settings["max_wall_time"] = max(left, 1e-3)
    try:
        with shown_progress() as progress:
            study = greedy(
                case, folder, train=values, warm_start=warm_start, progress=progress, **settings
            )
    except Interrupted as stop:
        if stop.signal:
            raise
        output.note(f"{stop} {output.how_to_resume()}")
        output.result({"path": folder, "kind": "study", "complete": False}, as_json=as_json)
    else:
        output.result(
            {"path": folder, "complete": True} | summaries.of_study(study), as_json=as_json
        )


def _read_case(file: Path | None, flags: dict[str, str | None], value: float) -> "Case":
    """Return the case, with `value` for its Reynolds number unless it has a Rayleigh number."""
    from cavity_rom.problem.case_reader import read_file  # --help needs no NumPy

    if flags["re"] is not None:
        raise InputError(
            f"greedy chooses its own Reynolds numbers, so --re {flags['re']} has no use. Give "
            "their range with --train, and the first anchor with --first."
        )
    if flags["ra"] is not None or (
        file is not None and read_file(file.expanduser(), ["re"]).get("ra")
    ):
        return case_flags.read_case(file, flags)
    return case_flags.read_case(file, flags, re=value)
