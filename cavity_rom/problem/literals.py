"""Words, numbers and lists, read as people type them in a case file or a flag."""

import math
import re
import tomllib
from contextlib import suppress
from typing import Any

from cavity_rom.core.checks import shown
from cavity_rom.core.errors import InputError

QUOTED = (
    r'"""(?:[^\\]|\\[\s\S])*?"{3,5}'
    r"|'''[\s\S]*?'{3,5}"
    r'|"(?:[^"\\\n]|\\.)*"'
    r"|'[^'\n]*'"
    r"|[“„”][^“„”\n]*[“”]"
    r"|[‘’][^‘’\n]*’"
)
"""A pattern for a string in TOML's quotes, or in those of a word processor."""

PIECE = re.compile(rf'{QUOTED}|\\[\\"]|[\s\S]')
"""Cuts text into whole strings and single characters. An escaped quote opens no string."""

DEPTH_CHANGE = dict.fromkeys("[({", 1) | dict.fromkeys("])}", -1)

# Word processors change dashes, and East Asian keyboards type full-width letters and digits.
_PLAIN = dict.fromkeys(map(ord, "−–‑"), ord("-")) | {c + 0xFEE0: c for c in range(0x21, 0x7F)}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"([+-]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[ed][+-]?[0-9]+)?)(?:_(?:[dsw]p|real64))?"
)


def plain(text: str) -> str:
    """Return the text with ASCII in place of typographic dashes and full-width characters."""
    return text.translate(_PLAIN)


def is_quoted(text: str) -> bool:
    """Return whether the text is one string in quotes."""
    string = re.match(QUOTED, text)
    return string is not None and string.end() == len(text)


def word(text: str) -> str:
    """Return a word, without its quotes if it has any."""
    text = text.strip()
    if not is_quoted(text):
        return text
    with suppress(tomllib.TOMLDecodeError):
        return str(tomllib.loads(f"word = {text}")["word"])
    return _unquoted(text)


def _unquoted(string: str) -> str:
    return string[3:-3] if string.startswith(('"""', "'''")) else string[1:-1]


def keyword(text: str) -> str:
    """Return a key or an option, in plain lower-case letters."""
    return plain(word(text).strip()).lower()


def number(name: str, text: str) -> float:
    """Return a number as TOML, Python or Fortran writes it: 15_000, 1.5e4, 5.d-3, .5, 1/200."""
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


def split(text: str, separators: str) -> list[str]:
    """Return the parts between those separators that are outside all quotes and brackets."""
    parts = []
    start = depth = 0
    for piece in PIECE.finditer(text):
        depth += DEPTH_CHANGE.get(piece[0], 0)
        if depth == 0 and len(piece[0]) == 1 and piece[0] in separators:
            parts.append(text[start : piece.start()])
            start = piece.end()
    return [*parts, text[start:]]


def inside(text: str, *brackets: str) -> str | None:
    """Return what one of these pairs of brackets encloses, if it encloses the whole text."""
    text = text.strip()
    if text[:1] + text[-1:] not in brackets:
        return None
    depth = 0
    for piece in PIECE.finditer(text):
        depth += DEPTH_CHANGE.get(piece[0], 0)
        if depth == 0:
            return text[1:-1] if piece.end() == len(text) else None
    return None


def items(text: str) -> list[str]:
    """Return the items between commas or semicolons. One more may follow the last item."""
    parts = [part.strip() for part in split(text, ",;")]
    return parts if parts[-1] else parts[:-1]


def listed(name: str, text: str) -> list[str]:
    """Return the items of a list in square or round brackets."""
    content = inside(word(text), "[]", "()")
    if content is None:
        raise InputError(
            f"{name} = {shown(text.strip())} is not a list. Write one in brackets, as in [1, 0]."
        )
    return items(content)


def numbers(name: str, text: str) -> list[float]:
    """Return a list of numbers, as in [0, -1]."""
    return [number(name, item) for item in listed(name, text)]


def rows(name: str, text: str) -> list[list[float]]:
    """Return points, as in [[0, -0.8], [0.8, 0]], or (0, -0.8), (0.8, 0), or 0, -0.8; 0.8, 0."""
    typed = word(text).replace("(", "[").replace(")", "]")
    if re.fullmatch(r"\[\s*\]|none", typed, re.IGNORECASE):
        return []
    innermost = r"\[([^\[\]]*)\]"
    groups = re.findall(innermost, typed) or typed.split(";")
    between = re.sub(innermost, "", typed) if "[" in typed else ""
    found = [group.strip().removesuffix(",").split(",") for group in groups]
    lengths = {len(row) for row in found}
    if not re.fullmatch(r"[\s,;]*|\[[\s,;]*\]", between) or lengths not in ({2}, {3}):
        raise InputError(
            f"{name} = {shown(text.strip())} is not a list of points. "
            "Write pairs or triples with decimal points, such as [[0, -0.8], [0.8, 0]]."
        )
    return [[number(name, coordinate) for coordinate in row] for row in found]


def option(name: str, text: str) -> str:
    """Return the word that chooses an option."""
    return keyword(text)


def file_name(name: str, text: str) -> str:
    """Return the name of a file. In "meshes\\triangles.msh" no tab is meant, but a folder."""
    text = text.strip()
    bare = re.sub(r'\\[\\"\n]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}', "", text)
    return _unquoted(text) if "\\" in bare and is_quoted(text) else word(text)


def time_step(name: str, text: str) -> str | float:
    """Return a number, or "auto"."""
    if keyword(text) == "auto":
        return "auto"
    if not re.search("[0-9]", plain(text)):
        raise InputError(
            f'{name} = {shown(text.strip())} is not a number. Give one such as 5e-3, or "auto".'
        )
    return number(name, text)


def counts(name: str, text: str) -> float | list[float]:
    """Return one number, or a list of them."""
    return numbers(name, text) if word(text).startswith(("[", "(")) else number(name, text)


def formula(name: str, text: str) -> str | float:
    """Return a number, or the text of a formula, which needs no quotes."""
    if not is_quoted(text.strip()):
        with suppress(InputError):
            return number(name, text)
    return word(text)


def formulas(name: str, text: str) -> list[str | float]:
    """Return a list of numbers and formulas."""
    return [formula(name, item) for item in listed(name, text)]


def keys(name: str, text: str) -> list[Any]:
    """Return the names and numbers of groups, with or without brackets around them."""
    content = inside(text, "[]", "()")
    typed = items(text if content is None else content)
    return [int(item) if re.fullmatch(r"-?[0-9]{1,18}", item) else word(item) for item in typed]
