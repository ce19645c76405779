"""Case files: flat TOML, read as people save and type it."""

import codecs
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from cavity_rom.core.checks import shown
from cavity_rom.core.errors import InputError

_MARKS = (  # UTF-32's little-endian mark begins like UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
# Word processors change dashes, and East Asian keyboards type full-width letters and digits.
_PLAIN = dict.fromkeys(map(ord, "−–‑"), ord("-")) | {c + 0xFEE0: c for c in range(0x21, 0x7F)}
_QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'|[“„][^“”]*[“”]|‘[^’]*’"""
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^#!])*")
_ASSIGNMENT = re.compile(r"([^=:]+)[=:](.*)", re.DOTALL)
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"([+-]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[ed][+-]?[0-9]+)?)(?:_(?:[dsw]p|real64))?"
)


@dataclass(frozen=True)
class Setting:
    """One `key = value` of a file: the key in lower case, and the value still as typed."""

    line: int
    key: str
    text: str


def decode(content: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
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


def settings(text: str) -> list[Setting]:
    """The settings of a case file, each key once. An error's message starts with its line."""
    found: dict[str, Setting] = {}
    for line, statement in _statements(text):
        if re.fullmatch(r"\[\s*case\s*\]", statement, re.IGNORECASE):
            continue
        assignment = _ASSIGNMENT.fullmatch(statement)
        if assignment is None:
            raise InputError(
                f"line {line}: {shown(statement)} is not of the form key = value. "
                "Start a comment with #, and use no heading but [case]."
            )
        key = keyword(assignment[1]).replace("-", "_")
        if key in found:
            raise InputError(
                f"line {line}: {shown(key)} is already set on line {found[key].line}. Keep one."
            )
        found[key] = Setting(line, key, assignment[2].strip().rstrip(",;").rstrip())
    return list(found.values())


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement, free of comments, with its first line. A list may span several lines."""
    pieces: list[str] = []
    start = depth = 0
    for line, typed in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        piece = _BEFORE_COMMENT.findall(typed)[0].strip()
        if not piece or piece.startswith((";", "//", "```")):
            continue
        start = start if pieces else line
        pieces.append(piece)
        bare = re.sub(_QUOTED, "", piece)
        depth += sum(map(bare.count, "[(")) - sum(map(bare.count, "])"))
        if depth <= 0:
            yield start, " ".join(pieces)
            pieces, depth = [], 0
    if pieces:
        raise InputError(f"line {start}: a bracket opens in {shown(pieces[0])} and never closes.")


def word(text: str) -> str:
    """A word or a file name, without its quotes if it has any."""
    text = text.strip()
    # In "meshes\triangles.msh" the backslash is Windows's, and no tab is meant.
    if "\\" not in re.sub(r'\\[\\"]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}', "", text):
        with suppress(tomllib.TOMLDecodeError):
            if text.startswith(("'", '"')):
                return str(tomllib.loads(f"word = {text}")["word"])
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def keyword(text: str) -> str:
    """A key or an option, in plain lower-case letters."""
    return word(text).strip().translate(_PLAIN).lower()


def number(name: str, text: str) -> float:
    """A number as TOML, Python or Fortran writes it: 15_000, 1.5e4, 5.d-3, .5, 1/200."""
    typed = keyword(text)
    parts = [_NUMBER.fullmatch(part.strip()) for part in typed.split("/", 1)]
    terms = [float(part[1].replace("d", "e")) for part in parts if part]
    if re.search(r"[0-9.]_(4|8|16)\b", typed):
        remedy = "is ambiguous: the ending may be a Fortran kind, or more digits. Leave out the _"
    elif len(terms) == len(parts):
        numerator, denominator = (*terms, 1.0)[:2]
        if denominator and math.isfinite(numerator / denominator):
            return numerator / denominator
        remedy = "is not finite. Give a finite number"
    elif re.fullmatch(r"[+-]?[0-9.]+(,[0-9.]+)+([ed][+-]?[0-9]+)?", typed):
        remedy = (
            "is ambiguous: a comma may mark thousands or decimals. "
            "Write one number with no comma, such as 15000 or 0.005"
        )
    else:
        remedy = "is not a number. Write one with no spaces or units, such as 15000 or 5e-3"
    raise InputError(f"{name} = {shown(text.strip())} {remedy}.")


def pairs(name: str, text: str) -> list[list[float]]:
    """Points, as in [[0, -0.8], [0.8, 0]], or (0, -0.8), (0.8, 0), or 0, -0.8; 0.8, 0."""
    typed = word(text).replace("(", "[").replace(")", "]")
    if re.fullmatch(r"\[\s*\]", typed):
        return []
    innermost = r"\[([^\[\]]*)\]"
    groups = re.findall(innermost, typed) or typed.split(";")
    between = re.sub(innermost, "", typed) if "[" in typed else ""
    rows = [group.strip().removesuffix(",").split(",") for group in groups]
    if not re.fullmatch(r"[\s,;]*|\[[\s,;]*\]", between) or any(len(row) != 2 for row in rows):
        raise InputError(
            f"{name} = {shown(text.strip())} is not a list of points. "
            "Write pairs of x and y with decimal points, such as [[0, -0.8], [0.8, 0]]."
        )
    return [[number(name, coordinate) for coordinate in row] for row in rows]


def to_toml(values: Mapping[str, object]) -> str:
    """Flat TOML for finite numbers, strings and lists of numbers. None is left out."""
    return "".join(
        f"{key} = {_toml_string(value) if isinstance(value, str) else repr(value)}\n"
        for key, value in values.items()
        if value is not None
    )


def _toml_string(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped) + '"'
