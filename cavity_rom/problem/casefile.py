"""The layout of a case file: TOML's keys and tables, read as people save and type them."""

import codecs
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from cavity_rom.core.checks import shown, suggestion
from cavity_rom.core.errors import InputError
from cavity_rom.problem import literals

TABLES = ("boundaries", "forces")
"""The keys that may head a table."""

_MARKS = (  # UTF-32's little-endian mark begins like UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_PIECE = re.compile(
    rf"(?P<comment>[#!].*|^[^\S\n]*(?:;|//|```).*)|{literals.PIECE.pattern}", re.MULTILINE
)
_DEEPEST = 3  # boundaries.inlet.velocity


@dataclass
class Entry:
    """What a file gives for a key: a value, still as typed, or else a table of entries.

    A group's name keeps its spelling. Every other key is in lower case.
    """

    line: int
    text: str | None = None
    table: dict[str, "Entry"] = field(default_factory=dict)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def decode(content: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and 0 in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("it is not a text file. A case file has lines such as re = 15000.")
    return text.translate(_INVISIBLE)


def entries(text: str) -> dict[str, Entry]:
    """Return the entries of a case file, each key once. An error's message starts with its line."""
    root = Entry(0)
    heading: list[str] = []
    for line, statement in _statements(text):
        with located(f"line {line}: "):
            title = literals.inside(statement, "[]")
            if title is None:
                _assign(root, heading, statement, line)
            else:
                heading = _heading(title)
                _table(root, heading, line)
    return root.table


def entry(key: str, text: str) -> Entry:
    """Return the entry for one value that was typed outside a file."""
    root = Entry(0)
    _store(root, [key], text.strip(), 0)
    return root.table[key]


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each statement, free of comments, with its first line. Brackets may span lines."""
    pieces: list[str] = []
    line = start = 1
    depth = 0
    for piece in _PIECE.finditer(re.sub(r"\r\n?", "\n", text) + "\n"):
        if not pieces:
            start = line
        line += piece[0].count("\n")
        depth += literals.DEPTH_CHANGE.get(piece[0], 0)
        if piece[0] == "\n" and depth <= 0:
            if statement := "".join(pieces).strip():
                yield start, statement
            pieces.clear()
            depth = 0
        elif piece.lastgroup != "comment":
            pieces.append(piece[0])
    if pieces:
        first = "".join(pieces).partition("\n")[0].strip()
        raise InputError(f"line {start}: a bracket opens in {shown(first)} and never closes.")


def _heading(title: str) -> list[str]:
    """Return the keys that lead to the table under a heading."""
    keys = literals.split(title, ".")
    if literals.keyword(keys[0]) == "case":
        keys = keys[1:]
    if keys and literals.keyword(keys[0]) not in TABLES:
        raise InputError(
            f"{shown(f'[{title}]')} is neither a heading of a case nor of the form key = value."
            f"{suggestion(literals.keyword(keys[0]), TABLES)} The headings are [case], "
            "[boundaries], [boundaries.NAME] and [forces]."
        )
    return keys


def _assign(root: Entry, heading: list[str], statement: str, line: int) -> None:
    key = literals.split(statement, "=:")[0]
    if key == statement or not key.strip():
        raise InputError(
            f"{shown(statement)} is not of the form key = value. Start a comment with #."
        )
    text = statement[len(key) + 1 :].strip().rstrip(",;").rstrip()
    _store(root, heading + literals.split(key, "."), text, line)


def _store(root: Entry, keys: list[str], text: str, line: int) -> None:
    """Put a value, or each entry of an inline table, at the place that the keys lead to."""
    content = literals.inside(text, "{}")
    table = _table(root, keys[:-1], line)
    name = _name(keys[-1], len(keys) - 1)
    if name in table:
        raise set_twice(name, table[name])
    if content is None:
        table[name] = Entry(line, text)
        return
    _table(root, keys, line)
    for statement in literals.items(content):
        _assign(root, keys, statement, line)


def _table(root: Entry, keys: list[str], line: int) -> dict[str, Entry]:
    """Return the table that the keys lead to, which is made if it is new."""
    if len(keys) >= _DEEPEST:
        raise InputError(f"{shown(keys[_DEEPEST - 1].strip())} takes a value, not a table.")
    found = root
    for depth, key in enumerate(keys):
        found = found.table.setdefault(_name(key, depth), Entry(line))
        if found.text is not None:
            raise set_twice(_name(key, depth), found)
    return found.table


def _name(key: str, depth: int) -> str:
    return literals.word(key).strip() if depth == 1 else field_name(key)


def field_name(key: str) -> str:
    """Return a key as Python spells it: T-End is t_end."""
    return literals.keyword(key).replace("-", "_")


def set_twice(name: str, earlier: Entry) -> InputError:
    """Return the error for a key that the file has set before."""
    return InputError(f"{shown(name)} is already set on line {earlier.line}. Keep one.")


def to_toml(values: Mapping[str, Any]) -> str:
    """Return TOML for a case's values, with its boundaries last, as a table. None is left out."""
    flat = {key: value for key, value in values.items() if value is not None}
    boundaries = flat.pop("boundaries", None)
    lines = _toml_pairs(flat)
    if boundaries is not None:
        lines += ["", "[boundaries]", *_toml_pairs(boundaries)]
    return "".join(f"{line}\n" for line in lines)


def _toml_pairs(table: Mapping[Any, Any]) -> list[str]:
    return [f"{toml_key(key)} = {_toml_value(value)}" for key, value in table.items()]


def toml_key(key: str | int) -> str:
    """Return a key as TOML writes it, in quotes only if it needs them."""
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _toml_value(key)


def _toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_toml_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"')
        return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped) + '"'
    return repr(value)
