"""The conditions that a case puts on its boundaries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cavity_rom.core import checks
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Key
from cavity_rom.problem.formulas import checked_formula, checked_vector
from cavity_rom.problem.keys import KeyMap, checked_key, numbered

KINDS = ("wall", "outflow", "slip")
"""The conditions that are one word."""

MEASURED = "measured"
"""In an imported run: a velocity or a temperature that the snapshots give."""

UNKNOWN = "unknown"
"""In an imported run: a boundary on which none of our conditions holds."""

ENTRIES = ("type", "velocity", "amplitude", "temperature", "heat_flux")
"""What a condition's table may hold."""

_OTHER_NAMES = {
    "noslip": "wall",
    "no-slip": "wall",
    "no_slip": "wall",
    "no slip": "wall",
    "outlet": "outflow",
    "open": "outflow",
    "symmetry": "slip",
    "kind": "type",
    "flux": "heat_flux",
}

Words = str | KeyMap[Any]
"""A condition as a case holds it: one word, or a table."""


@dataclass(frozen=True)
class Condition:
    """What holds on one boundary. Each formula is still a number or text."""

    kind: str
    velocity: tuple[str | float, ...] | None = None
    amplitude: str | float | None = None
    temperature: str | float | None = None
    heat_flux: str | float | None = None

    @classmethod
    def of(cls, key: Key, words: object) -> "Condition":
        """Return the condition that a word or a table states for the boundary `key`."""
        table = words if isinstance(words, Mapping) else {"type": words}
        entries = dict(
            checked_entry(key, name, value)
            for name, value in table.items()
            if value is not None or name not in ENTRIES
        )
        if not entries:
            raise _not_a_condition(key, words)
        kind = entries.pop("type", "velocity" if "velocity" in entries else "wall")
        condition = cls(kind, **entries)
        condition._check_together(key)
        return condition

    def _check_together(self, key: Key) -> None:
        boundary = f"The boundary {checks.shown(key)}"
        if self.velocity is None and (self.kind == "velocity" or self.amplitude is not None):
            needs = "the type 'velocity'" if self.amplitude is None else "an amplitude"
            raise InputError(f"{boundary} has {needs} but no velocity. Add velocity = [u, v].")
        if self.velocity is not None and self.kind != "velocity":
            raise InputError(
                f"{boundary} has both a velocity and the type {self.kind!r}. Leave out one: "
                "a wall that moves needs only its velocity."
            )
        if self.temperature is not None and self.heat_flux is not None:
            raise InputError(f"{boundary} has both a temperature and a heat_flux. Keep one.")

    @property
    def has_heat(self) -> bool:
        """Whether it gives a temperature or a heat flux."""
        return self.temperature is not None or self.heat_flux is not None

    @property
    def is_imported(self) -> bool:
        """Whether only an imported run's snapshots say what holds, so that no DNS can run it."""
        return self.kind in (MEASURED, UNKNOWN) or self.temperature == MEASURED

    @property
    def words(self) -> Words:
        """The shortest way to state it."""
        table = {name: getattr(self, name) for name in ENTRIES[1:]}
        table = {name: value for name, value in table.items() if value is not None}
        if not table:
            return self.kind
        return KeyMap(table if self.kind in ("wall", "velocity") else {"type": self.kind} | table)


def checked_entry(key: Key, name: object, value: Any) -> tuple[str, Any]:
    """Return one entry of the condition of the boundary `key`: its name and its value."""
    entry = str(name).strip().lower()
    what = f"the {entry} of {checks.shown(key)}"
    if entry == "type":
        return entry, _checked_kind(key, value)
    if entry == "velocity":
        return entry, checked_vector(what, value)
    if entry == "amplitude":
        return entry, checked_formula(what, value, "t")
    if entry == "temperature" and isinstance(value, str) and value == MEASURED:
        return entry, MEASURED
    if entry in ("temperature", "heat_flux"):
        return entry, checked_formula(what, value)
    if entry in ("pressure", "p"):
        raise InputError(
            f"The condition of {checks.shown(key)} gives a pressure, which no condition takes. For "
            "a zero pressure use 'outflow'; drive the flow by a velocity or a body_force."
        )
    if entry == "periodic":
        raise _not_a_condition(key, entry)
    raise InputError(
        f"The condition of {checks.shown(key)} holds {checks.shown(name)}, which is not one of "
        f"{', '.join(ENTRIES)}.{checks.suggestion(_OTHER_NAMES.get(entry, entry), ENTRIES)}"
    )


def _checked_kind(key: Key, value: object) -> str:
    kind = value.strip().lower() if isinstance(value, str) else None
    if kind is None or kind not in (*KINDS, "velocity", MEASURED, UNKNOWN):
        raise _not_a_condition(key, value)
    return kind


def _not_a_condition(key: Key, value: object) -> InputError:
    word = value.strip().lower() if isinstance(value, str) else ""
    if word in ("periodic", "cyclic"):
        return InputError(
            f"The boundary {checks.shown(key)} is periodic, and periodic boundaries are not "
            "supported. Use 'slip' on sides far from a body, or a velocity and an 'outflow' "
            "along a channel."
        )
    return InputError(
        f"The boundary {checks.shown(key)} has {checks.shown(value)}, which is not a condition."
        f"{checks.suggestion(_OTHER_NAMES.get(word, word), KINDS)} Give 'wall', 'outflow', 'slip', "
        "or a table such as { velocity = [1, 0] } or { temperature = 0.5 }."
    )


def checked_boundaries(name: str, value: object) -> KeyMap[Words]:
    """Return a condition for each key, as a case holds them."""
    if not isinstance(value, Mapping):
        raise InputError(
            f"{name} must map each group of the mesh to its condition, as in "
            f"{{'walls': 'wall', 'outlet': 'outflow'}}, not be {checks.shown(value)}."
        )
    boundaries: dict[Key, Words] = {}
    for typed, words in value.items():
        key = numbered(checked_key(name, typed))
        if key in boundaries:
            raise InputError(f"{name} holds {checks.shown(key)} twice. Keep one.")
        boundaries[key] = Condition.of(key, words).words
    return KeyMap(boundaries)
