"""The fields of a case, each with its default, its kind of value and its meaning.

The command line makes its flags from them at every start, so this file imports no NumPy.
"""
# ruff: noqa: RUF009 (_field returns a dataclass field)

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

LIDS = ("regularized", "uniform")
SCHEMES = ("bdf3", "euler")
BACKENDS = ("auto", "tensor", "fenicsx")
PRECISIONS = ("double", "mixed")


class Derived(float):
    """A number that was not given, but follows from other fields.

    `dataclasses.replace` hands every field back to the constructor. This type tells the
    constructor to work the number out again.
    """


def _field(default: Any, kind: str | tuple[str, ...], meaning: str) -> Any:
    """Declare a field. Its kind is a key of `case_values.KINDS`, or the words that it may be."""
    return field(default=default, metadata={"kind": kind, "meaning": meaning})


def _choice(choices: tuple[str, ...], meaning: str) -> Any:
    """Declare a field that is one of some words, by default the first."""
    return _field(choices[0], choices, meaning)


@dataclass(frozen=True)
class CaseFields:
    """The data of a `Case`. A default of None may stand for one that depends on the flow."""

    re: float = _field(
        None, "reynolds", "The Reynolds number, speed · length / ν. For the cavity it is 1/ν."
    )
    _: KW_ONLY
    cells: Any = _field(
        16, "cells", "Cells along a side of the built-in mesh. A box also takes one for each axis."
    )
    degree: int = _field(
        None,
        "degree",
        "Of the velocity; the pressure's is one less. By default 8, or 2 with boundaries.",
    )
    grading: float = _field(
        0.9,
        "grading",
        "The width ratio of neighbouring cells toward the walls of the built-in mesh.",
    )
    mesh: str | None = _field(None, "file", "A Gmsh or XDMF file, in place of the built-in mesh.")
    lid: str = _choice(LIDS, "The cavity's: 'regularized' for (1 − x²)², or 'uniform'.")
    dt: Any = _field(
        None, "time step", "The time step, or 'auto'. By default 0.005, or 'auto' with boundaries."
    )
    t_end: float = _field(None, "positive", "The last time. For the cavity it is 1000 by default.")
    t_transient: float = _field(
        None,
        "non-negative",
        "Snapshots and statistics start after it. By default 500, or 0 with boundaries.",
    )
    sample_every: float = _field(
        None, "positive", "The time between samples. For the cavity it is 1 by default."
    )
    scheme: str = _choice(SCHEMES, "'bdf3', or 'euler', the paper's scheme for the ROM.")
    backend: str = _choice(
        BACKENDS, "'tensor', 'fenicsx', or 'auto' for the first where the case allows it."
    )
    probes: tuple[tuple[float, ...], ...] = _field(
        None, "points", "Points whose velocity is recorded at every step, as [[0, -0.8], [0.8, 0]]."
    )
    precision: str = _choice(
        PRECISIONS, "'double', or 'mixed' for the tensor stepper's products in single precision."
    )
    facets: str | None = _field(
        None, "file", "An XDMF file with the mesh's facet tags, if they are not in the mesh's own."
    )
    box: tuple[tuple[float, ...], ...] | None = _field(
        None, "box", "The ends of each axis of the built-in mesh, as [[0, 2], [0, 1]]."
    )
    length: float = _field(1.0, "scale", "The length that the dimensionless numbers refer to.")
    speed: float = _field(1.0, "scale", "The speed that they refer to.")
    area: float = _field(
        None, "positive", "The area that drag and lift refer to in 3-D. By default length²."
    )
    forces: Any = _field(
        (), "bodies", "The boundaries whose force is recorded, or each body's name and boundaries."
    )
    body_force: tuple[Any, ...] | None = _field(
        None, "force", "A formula in x, y, z and t for each component."
    )
    initial: tuple[Any, ...] | None = _field(
        None,
        "velocity",
        "A formula for each component of the first velocity. By default, nearest to rest.",
    )
    pr: float | None = _field(None, "scale", "The Prandtl number. Giving it adds the temperature.")
    ri: float = _field(Derived(0.0), "number", "The Richardson number, which sets the buoyancy.")
    ra: float | None = _field(
        None, "scale", "The Rayleigh number, in place of re and ri, which become √(ra / pr) and 1."
    )
    gravity: tuple[float, ...] | None = _field(
        None, "direction", "The direction of gravity, a unit vector. By default −y."
    )
    initial_temperature: str | float | None = _field(
        None, "formula", "A formula. By default, the state of pure conduction."
    )
    boundaries: Mapping[Any, Any] | None = _field(
        None, "conditions", "A condition for each group of boundary facets, by its name or number."
    )


FIELDS = {each.name: each for each in fields(CaseFields)}

FILES = tuple(name for name in FIELDS if FIELDS[name].metadata["kind"] == "file")
"""The fields that name a file."""


def is_optional(name: str) -> bool:
    """Return whether None may be given for the field's default."""
    default = FIELDS[name].default
    return default in (None, ()) or isinstance(default, Derived)


def described(name: str) -> str:
    """Return a field's meaning, with its default if that is the same for every flow."""
    default = FIELDS[name].default
    ending = "" if default in (None, ()) else f" By default {default!r}."
    return FIELDS[name].metadata["meaning"] + ending
