"""From the entries of a case file to the values of a case's fields."""

import os
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

from cavity_rom.core import checks, limits
from cavity_rom.core.errors import InputError
from cavity_rom.problem import casefile, cavity, literals
from cavity_rom.problem.case_fields import FIELDS, FILES, is_optional
from cavity_rom.problem.case_values import kind_of
from cavity_rom.problem.casefile import Entry
from cavity_rom.problem.conditions import ENTRIES, Condition, checked_entry

_OTHER_NAMES = {
    "reynolds": "re",
    "reynolds_number": "re",
    "prandtl": "pr",
    "rayleigh": "ra",
    "richardson": "ri",
    "order": "degree",
    "time_step": "dt",
    "timestep": "dt",
    "end_time": "t_end",
}


def check_key(key: str) -> None:
    """Refuse a key that is not a field of a case."""
    if key in ("nu", "ν", "viscosity", "kinematic_viscosity"):
        raise InputError(f"{key} is not a key of a case. Give re = speed · length / {key} instead.")
    if key not in FIELDS:
        hint = checks.suggestion(_OTHER_NAMES.get(key, key), FIELDS)
        raise InputError(
            f"{checks.shown(key)} is not a key of a case.{hint} The keys are {', '.join(FIELDS)}."
        )


def read_file(path: Path, skipped: Collection[str]) -> dict[str, Any]:
    """Return the checked values in a case file, but those of the `skipped` keys."""
    if path.suffix.lower() in (".msh", ".xdmf", ".xmf", ".geo"):
        first = "Mesh it with Gmsh. " if path.suffix.lower() == ".geo" else ""
        raise InputError(
            f"{path} describes a mesh, and is not a case file. {first}`cavity-rom init MESH -o "
            "case.toml` writes a case for a mesh."
        )
    content = limits.read_file(path, "case file", limits.MAX_CASE_BYTES)
    with casefile.located(f"{path}: "):
        entries = casefile.entries(casefile.decode(content))
        _lift_stray_fields(entries)
        values = {
            key: read_entry(key, entry) for key, entry in entries.items() if key not in skipped
        }
    return values | {key: _beside(path, key, values[key]) for key in FILES if values.get(key)}


def read_entry(key: str, entry: Entry) -> Any:
    """Return the checked value of the field `key`."""
    value: Any = None
    if entry.text is None and key in casefile.TABLES:
        read = _condition if key == "boundaries" else _members
        value = {name: read(name, inner) for name, inner in entry.table.items()}
    with _at(entry):
        check_key(key)
        if value is None:
            text = _text(key, entry)
            if text.lower() == "none" and is_optional(key) and key not in cavity.DEFAULTS:
                return None
            value = kind_of(key).read(key, text)
        return kind_of(key).check(key, value)


def _members(body: str, entry: Entry) -> list[Any]:
    """Return the keys of a body's boundaries."""
    with _at(entry):
        text = _text(body, entry)
        if casefile.field_name(body) in FIELDS and not text.startswith(("[", "(")):
            raise InputError(
                f"{body} = {text} is in the table of forces, so it would name a body. Move it "
                "above [forces], or put the body's groups in brackets."
            )
        return literals.keys(body, text)


def _condition(key: str, entry: Entry) -> Any:
    """Return a boundary's condition. A fault in it is reported at the line that holds it."""
    table = {}
    for name, inner in entry.table.items():
        with _at(inner):
            read = {"type": literals.option, "velocity": literals.formulas}.get(name)
            label = f"{casefile.toml_key(key)}.{name}"
            value = (read or literals.formula)(label, _text(label, inner))
            table[name] = checked_entry(key, name, value)[1]
    with _at(entry):
        words = table if entry.text is None else literals.keyword(_text(key, entry))
        return Condition.of(key, words).words


def _text(name: str, entry: Entry) -> str:
    if entry.text is None:
        raise InputError(f"{name} takes a value, not a table.")
    if not entry.text:
        raise InputError(f"{name} has no value. Give it one, or leave it out.")
    return entry.text


def _at(entry: Entry) -> AbstractContextManager[None]:
    return casefile.located(f"line {entry.line}: ") if entry.line else nullcontext()


def _lift_stray_fields(entries: dict[str, Entry]) -> None:
    """Move up the fields that were added at the end of a file, and so fell under [boundaries]."""
    boundaries = entries["boundaries"].table if "boundaries" in entries else {}
    for table in [boundaries, *(condition.table for condition in boundaries.values())]:
        for name, entry in list(table.items()):
            key = casefile.field_name(name)
            if key in ENTRIES or key not in FIELDS or not _is_field(key, entry):
                continue
            if key in entries:
                with _at(entry):
                    raise casefile.set_twice(key, entries[key])
            entries[key] = table.pop(name)


def _is_field(key: str, entry: Entry) -> bool:
    """Return whether the entry is a value of that field, and not the condition of a group."""
    with suppress(InputError):
        _condition(key, entry)
        return False
    if entry.text and not literals.word(entry.text)[:1].isalpha():
        return True  # a number or a list, whose own check has the better message
    with suppress(InputError):
        read_entry(key, entry)
        return True
    return False


def _beside(case_file: Path, key: str, name: str) -> str:
    """Return the file that a case file names, whether it was written on Windows or not."""
    file = case_file.absolute().parent / checks.path(key, name)
    if "\\" in name and not os.path.exists(file):  # noqa: PTH110 (Path.exists can raise)
        return _beside(case_file, key, name.replace("\\", "/"))
    return str(file)
