"""Checking that all ranks make the same call with the same arguments."""

import dataclasses
import hashlib
import numbers
import os
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cavity_rom.core.checks import shown
from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Description = dict[str, tuple[str, str]]
"""For each part of the arguments, such as "case.re", its content in full and as it is shown."""

_MOST_NAMED = 4
_REMEDY = "pass comm=MPI.COMM_SELF for each rank to work alone, or a communicator for each group"


def check_agreement(call: str, comm: "Intracomm", arguments: Mapping[str, Any]) -> None:
    """Raise the same InputError on every rank unless all make this call with these arguments."""
    own = describe(arguments)
    contents = sorted((name, content) for name, (content, _) in own.items())
    votes = comm.allgather((call, _digest(repr(contents).encode())))
    other = next((rank for rank, vote in enumerate(votes) if vote != votes[0]), None)
    if other is None:
        return
    if votes[other][0] != votes[0][0]:
        raise InputError(
            f"Rank 0 calls {votes[0][0]} while rank {other} calls {votes[other][0]}. Both are "
            f"collective: make the same calls in the same order on every rank, or {_REMEDY}."
        )
    differences = _differences(comm.bcast(own, root=0), comm.bcast(own, root=other), other)
    raise InputError(
        f"{call} is collective, but the ranks' arguments differ: {differences}. "
        f"Give every rank the same arguments, or {_REMEDY}."
    )


def describe(arguments: Mapping[str, Any]) -> Description:
    """Break the arguments into named parts that are equal on two ranks if their content is.

    An object with a method `identity()` stands for what that returns. Functions, iterators and
    other objects that show no content count by their kind alone.
    """
    return {
        part: (_content(item), _shown(item))
        for name, value in arguments.items()
        for part, item in _parts(name, value)
    }


def _parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, type):
        yield name, value.__name__
    elif callable(getattr(value, "identity", None)):
        yield from _parts(name, value.identity())
    elif dataclasses.is_dataclass(value):
        yield f"the type of {name}", type(value).__name__
        for field in dataclasses.fields(value):
            if field.compare:
                yield from _parts(f"{name}.{field.name}", getattr(value, field.name))
    elif isinstance(value, Mapping) and value:
        for key, item in value.items():
            yield from _parts(f"{name}.{key}", item)
    elif isinstance(value, list | tuple) and not all(isinstance(x, numbers.Real) for x in value):
        for index, item in enumerate(value):
            yield from _parts(f"{name}[{index}]", item)
    elif isinstance(value, os.PathLike):
        yield name, str(Path(value).absolute())
    else:
        yield name, value


def _content(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        return repr(int(value))
    if isinstance(value, list | tuple | range | np.ndarray):
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            return repr(array.tolist())
        return f"{array.shape} {_digest(np.ascontiguousarray(array, dtype=float).tobytes())}"
    if isinstance(value, Set):
        return repr(sorted(map(repr, value)))
    text = repr(value)
    if isinstance(value, str | bytes) or " at 0x" not in text:
        return text
    return "a function" if callable(value) else type(value).__name__


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return shown(value.tolist()) if value.size <= 6 else f"an array of shape {value.shape}"
    return shown(value)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _differences(first: Description, second: Description, rank: int) -> str:
    """In words, how rank 0's arguments differ from those of `rank`."""
    phrases = []
    for name in first | second:
        first_content, first_shown = first.get(name, ("", "not given"))
        second_content, second_shown = second.get(name, ("", "not given"))
        if first_content == second_content:
            continue
        if first_shown == second_shown:
            phrases.append(f"{name} holds other values on rank {rank} than on rank 0")
        else:
            phrases.append(f"{name} is {first_shown} on rank 0 and {second_shown} on rank {rank}")
    more = len(phrases) - _MOST_NAMED
    return "; ".join(phrases[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
