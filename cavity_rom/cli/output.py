"""Results go to standard output, and all else to standard error, from rank 0 alone."""

import json
import logging
import math
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from cavity_rom.core.launcher import launched, started_by_srun

Row = Mapping[str, Any]


def is_root() -> bool:
    """Whether this is rank 0, the one process that prints."""
    return launched().rank == 0


def is_the_writer() -> bool:
    """Whether this is rank 0, in a command that it carries out alone.

    Every rank starts MPI here, since rank 0 could not start it later without the others.
    """
    if launched().ranks > 1:
        from cavity_rom.core.parallel import world  # NumPy comes with it, and would slow --help

        world()
    return is_root()


def note(text: str) -> None:
    """Tell the user something that is not a result."""
    if is_root():
        print(_printable(text), file=sys.stderr, flush=True)


def result(value: Row | Sequence[Row], *, as_json: bool) -> None:
    """Print one record or several, as one JSON value or as tables."""
    if not is_root():
        return
    plain = _plain(value)
    print(json.dumps(plain, indent=2) if as_json else _printable(_tables(plain)), flush=True)


def how_to_resume() -> str:
    """The sentence that gives the command to type again."""
    ranks = launched().ranks
    launcher = ["srun" if started_by_srun() else "mpirun", "-n", str(ranks)] if ranks > 1 else []
    arguments = [argument for argument in sys.argv[1:] if argument != "--force"]
    return f"To resume, run it again: {shlex.join([*launcher, 'cavity-rom', *arguments])}"


class LogHandler(logging.Handler):
    """The library's log as notes. A rank's own failure is shown whichever rank it is."""

    def emit(self, record: logging.LogRecord) -> None:
        if is_root() or record.levelno >= logging.ERROR:
            print(_printable(self.format(record)), file=sys.stderr, flush=True)


def _plain(value: Any) -> Any:
    """In the types of JSON, which has no infinity and no NaN: they become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _tables(value: Any) -> str:
    """A record as names and values. A list of records gets a column for each."""
    records = value if isinstance(value, list) else [value]
    lines: dict[str, list[str]] = {}
    nested = []
    for column, record in enumerate(records):
        for name, item in _flattened(record).items():
            if isinstance(item, list) and item and isinstance(item[0], dict):
                nested.append(f"{name}:\n{_tables(item)}")
            else:
                lines.setdefault(name, [name, *[""] * len(records)])[column + 1] = _text(item)
    widths = [max(map(len, column)) for column in zip(*lines.values(), strict=True)]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines.values()]
    return "\n\n".join(filter(None, ["\n".join(table), *nested]))


def _flattened(record: Row, prefix: str = "") -> dict[str, Any]:
    """The record with its inner records' entries under dotted names, such as "case.re"."""
    flat: dict[str, Any] = {}
    for name, item in record.items():
        inner = isinstance(item, dict)
        flat |= _flattened(item, f"{prefix}{name}.") if inner else {prefix + name: item}
    return flat


def _text(value: Any) -> str:
    """A value as a table shows it: numbers rounded, and long lists cut short."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        short = f"{value:.10g}"
        return short if len(short) < 10 else f"{value:.4g}"
    if isinstance(value, list):
        shown = ", ".join(map(_text, value[:12]))
        return f"[{shown}{f', ... {len(value)} in all' if len(value) > 12 else ''}]"
    return "-" if value is None else str(value)


def _printable(text: str) -> str:
    """Safe for the terminal: no control characters from names, and nothing it cannot encode."""
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
