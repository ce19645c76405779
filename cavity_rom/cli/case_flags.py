"""A flag for each field of a case."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from cavity_rom.core.errors import InputError
from cavity_rom.problem.case_fields import FIELDS, FILES, described

if TYPE_CHECKING:
    from cavity_rom.problem.case import Case

Command = TypeVar("Command", bound=Callable[..., None])

_WITHOUT_FLAG = ("boundaries", "initial")  # --initial names the run to start from


def with_case_flags(command: Command) -> Command:
    """Give a command a flag for each field of a case. They arrive in its `**flags`."""
    signature = inspect.signature(command)
    own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(None, metavar="VALUE", help=described(name)),
            annotation=str | None,
        )
        for name in FIELDS
        if name not in _WITHOUT_FLAG
    ]
    command.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
    return command


def read_case(file: Path | None, flags: dict[str, str | None], **overrides: Any) -> "Case":
    """Return the case that a file and the flags describe."""
    from cavity_rom.problem.case import Case, parse_setting  # --help needs no NumPy

    values = {key: parse_setting(key, text) for key, text in flags.items() if text is not None}
    for key in FILES:
        if values.get(key):
            values[key] = str(Path(values[key]).expanduser().absolute())
    values |= overrides
    if file is not None:
        return Case.read(file, **values)
    if "re" not in values and "ra" not in values:
        raise InputError("The Reynolds number is missing. Give a case file, or --re 15000.")
    return Case(**values)
