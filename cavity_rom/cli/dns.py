"""`cavity-rom dns`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cavity_rom.cli import case_flags, options, output, summaries
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from cavity_rom import Run

MaxWallTime = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Checkpoint and stop within so many seconds, or H:MM:SS."),
]


@case_flags.with_case_flags
def dns(
    folder: Annotated[Path, typer.Option("--output", "-o", help="The run's folder.")],
    case_file: options.CaseFile = None,
    initial: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="Start from this run's last state, on any mesh."),
    ] = None,
    max_wall_time: MaxWallTime = None,
    force: Annotated[
        bool, typer.Option("--force", help="Discard the run and start afresh.")
    ] = False,
    as_json: options.Json = False,
    **flags: str | None,
) -> None:
    """Simulate a case. Running it again resumes or extends the run."""
    began = time.monotonic()
    case = case_flags.read_case(case_file, flags)
    limit = None if max_wall_time is None else max_wall_seconds(max_wall_time)
    from cavity_rom.api.simulate import simulate  # --help needs no NumPy

    start = None if initial is None else _initial_run(initial)
    left = None if limit is None else max(limit - (time.monotonic() - began), 1e-3)
    with shown_progress() as progress:
        run = simulate(
            case, folder, initial=start, max_wall_time=left, force=force, progress=progress
        )
    if not run.complete:
        output.note(f"Stopped at the wall-time limit, with a checkpoint. {output.how_to_resume()}")
    output.result(summaries.of_run(run, verify=False), as_json=as_json)


def _initial_run(path: Path) -> "Run":
    from cavity_rom.api.run import Run
    from cavity_rom.storage.runs import is_run

    if not is_run(path.expanduser()):
        raise InputError(f"--initial {path} is not a run. Give the folder that dns wrote.")
    return Run.open(path)


def max_wall_seconds(text: str) -> float:
    """Return the seconds in the text of --max-wall-time."""
    from cavity_rom.core import checks
    from cavity_rom.problem import literals

    parts = text.split(":")
    if len(parts) == 3 and all(part.isdecimal() for part in parts):
        seconds = sum(int(part) * unit for part, unit in zip(parts, (3600, 60, 1), strict=True))
        return checks.positive("max_wall_time", seconds)
    if len(parts) > 1:
        raise InputError(f"--max-wall-time {text!r} is unclear. Give seconds, or H:MM:SS.")
    return checks.positive("max_wall_time", literals.number("max_wall_time", text))
