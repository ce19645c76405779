"""The keys of boundaries and bodies: a group's name in any letter case, or its number."""

import numbers
import re
from collections.abc import Iterable
from typing import Any, NoReturn, TypeVar

import numpy as np

from cavity_rom.core.checks import shown
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Key

Value = TypeVar("Value")


def checked_key(name: str, value: object) -> Key:
    """Return a name or a whole number, as it is spelled."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if abs(int(value)) < 10**18:
            return int(value)
        raise InputError(f"{name} holds a number of over 18 digits, which no group has.")
    if isinstance(value, str) and value.strip() and not re.search("[\ud800-\udfff]", value):
        return str(value).strip()
    raise InputError(f"{name} takes the names or the numbers of groups, not {shown(value)}.")


def numbered(key: Key) -> Key:
    """Return "5" as 5, and any other key as it is. TOML and JSON have only text for keys."""
    return int(key) if isinstance(key, str) and re.fullmatch(r"-?[0-9]{1,18}", key) else key


def matching_keys(key: Key, known: Iterable[Key]) -> list[Key]:
    """Return the known key that is spelled like `key`, or else all that are in another case."""
    known = list(known)
    exact = [other for other in known if numbered(other) == numbered(key)]
    return exact or [other for other in known if str(other).casefold() == str(key).casefold()]


class KeyMap(dict[Key, Value]):
    """A dictionary that cannot change, and that finds 5 as "5" and "Inlet" as "inlet"."""

    def __missing__(self, key: Key) -> Value:
        found = matching_keys(key, self)
        if len(found) != 1:
            raise KeyError(key)
        return self[found[0]]

    def __contains__(self, key: Any) -> bool:
        return len(matching_keys(key, self)) == 1

    def get(self, key: Key, default: Any = None) -> Any:
        """Return the value of a key in any spelling, or else `default`."""
        return self[key] if key in self else default  # noqa: SIM401 (this is `get`)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("This mapping cannot change. Change a copy, made with dict(...).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse
