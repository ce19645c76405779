"""A flag for each field of a case."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from cavity_rom.problem.case import Case

Command = TypeVar("Command", bound=Callable[..., None])

_CASE_HELP = {
    "re": "The Reynolds number, on the half-width and the peak lid speed.",
    "cells": "Cells a side. [default: 16]",
    "degree": "Of the velocity. [default: 8]",
    "grading": "Width ratio of neighbouring cells toward the walls. [default: 0.9]",
    "mesh": "A Gmsh file, in place of cells and grading.",
    "lid": "regularized or uniform. [default: regularized]",
    "dt": "The time step. [default: 0.005]",
    "t_end": "The last time. [default: 1000]",
    "t_transient": "Statistics start after this time. [default: 500]",
    "sample_every": "The time between samples. [default: 1]",
    "scheme": "bdf3 or euler. [default: bdf3]",
    "backend": "auto, tensor or fenicsx. [default: auto]",
    "probes": "Points recorded at every step, as '[[0, -0.8], [0.8, 0]]'.",
}


def with_case_flags(command: Command) -> Command:
    """Give a command a flag for each field of a case. They arrive in its `**flags`."""
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(None, metavar="VALUE", help=text),
            annotation=str | None,
        )
        for name, text in _CASE_HELP.items()
    ]
    command.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
    return command


def read_case(file: Path | None, flags: dict[str, str | None], **overrides: Any) -> "Case":
    """The case that a file and the flags describe."""
    from cavity_rom.problem.case import Case, parse_setting

    values = {key: parse_setting(key, text) for key, text in flags.items() if text is not None}
    if values.get("mesh"):
        values["mesh"] = str(Path(values["mesh"]).expanduser().absolute())
    values |= overrides
    if file is not None:
        return Case.read(file, **values)
    if "re" not in values:
        raise InputError("The Reynolds number is missing. Give a case file, or --re 15000.")
    return Case(**values)
