"""Options that several commands share. Numbers arrive as text, and are read as in a case file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from cavity_rom.api.run import Run

T = TypeVar("T")

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON value.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what is already there.")]
CaseFile = Annotated[Path | None, typer.Argument(help="A case file; flags override it.")]
Window = Annotated[
    str | None, typer.Option(metavar="START:END", help="Use the samples with START < t <= END.")
]
Compare = Annotated[
    list[Path] | None, typer.Option("--compare", metavar="RUN", help="Compare with this DNS.")
]
Values = Annotated[
    str | None,
    typer.Option("--re", metavar="VALUES", help="A Reynolds number, a list, or START:STOP:STEP."),
]


def number_option(help: str) -> Any:
    """An option whose text `number` will read."""
    return typer.Option(metavar="NUMBER", help=help)


def numbers(**texts: str | None) -> dict[str, Any]:
    """The numbers in those flags that were given."""
    from cavity_rom.problem.literals import number

    return {name: number(name, text) for name, text in texts.items() if text is not None}


def load_as(path: Path, *kinds: type[T], remedy: str) -> T:
    """What is stored at `path`, if it is of one of the `kinds`."""
    from cavity_rom.api.load import load

    stored = load(path)
    if not isinstance(stored, kinds):
        names = {"Run": "a run", "Model": "a model", "ParametricModel": "a study"}
        raise InputError(f"{path} is {names[type(stored).__name__]}. {remedy}")
    return stored


def load_run(path: Path, window: str | None = None) -> "Run":
    """The run at `path`, or the part of it that --window names."""
    from cavity_rom.api.run import Run

    run = load_as(path, Run, remedy="Give the folder of a run here.")
    if window is None:
        return run
    if window.count(":") != 1:
        raise InputError(f"--window {window!r} is not START:END. Write it like 500:1000.")
    start, end = window.split(":")
    return run.window(**numbers(t_start=start, t_end=end))


def load_subject(path: Path, window: str | None, *, also_windowed: bool = False) -> Any:
    """What is stored at `path`. A `window` needs a run: this, or another that it also cuts."""
    from cavity_rom.api.load import load
    from cavity_rom.storage.runs import is_run

    if window is None or (also_windowed and not is_run(path)):
        return load(path)
    return load_run(path, window)
