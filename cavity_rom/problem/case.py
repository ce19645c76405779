"""The case: what to simulate."""

import math
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cavity_rom.core import checks, limits
from cavity_rom.core.errors import InputError
from cavity_rom.problem import casefile
from cavity_rom.problem.cavity import cavity_points
from cavity_rom.problem.parameters import Parameters
from cavity_rom.problem.schedule import Schedule

LIDS = ("regularized", "uniform")
SCHEMES = ("bdf3", "euler")
BACKENDS = ("auto", "tensor", "fenicsx")

_ROUND_OFF = 1e-10  # relative; wide enough for the twelve digits that messages suggest


@dataclass(frozen=True)
class Case:
    """A lid-driven cavity on (-1, 1)². The defaults are the paper's.

    Attributes:
        re: The Reynolds number 1/ν, on the half-width and the peak lid speed.
        cells: Cells along a side.
        degree: Of the velocity. The pressure's is one less.
        grading: The width ratio of neighbouring cells toward the walls.
        mesh: A Gmsh file, in place of `cells` and `grading`.
        lid: "regularized" for (1 − x²)², or "uniform".
        dt: The time step.
        t_end: The last time.
        t_transient: Snapshots and statistics start after this time.
        sample_every: The time between samples.
        scheme: "bdf3", or "euler", the ROM's own scheme.
        backend: "tensor", "fenicsx", or "auto" for the first where the mesh and scheme allow.
        probes: Points whose velocity is recorded at every step.
    """

    re: float
    _: KW_ONLY
    cells: int = 16
    degree: int = 8
    grading: float = 0.9
    mesh: str | None = None
    lid: str = "regularized"
    dt: float = 5e-3
    t_end: float = 1000.0
    t_transient: float = 500.0
    sample_every: float = 1.0
    scheme: str = "bdf3"
    backend: str = "auto"
    probes: tuple[tuple[float, float], ...] = ((0.0, -0.8), (0.0, -0.95), (0.8, 0.0))

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        make_schedule(self.dt, self.t_end, self.t_transient, self.sample_every)
        if self.mesh is None:
            _check_built_in_mesh(self.cells, self.degree, self.grading)
        if self.backend == "tensor" and self.scheme == "euler":
            raise InputError(
                "backend = 'tensor' cannot run scheme = 'euler'. "
                "Use backend = 'auto', or scheme = 'bdf3'."
            )

    @property
    def parameters(self) -> Parameters:
        """The dimensionless numbers, and the scales that they refer to."""
        return Parameters(self.re)

    @property
    def schedule(self) -> Schedule:
        """The case's times, in whole steps."""
        return make_schedule(self.dt, self.t_end, self.t_transient, self.sample_every)

    @classmethod
    def read(cls, path: str | os.PathLike[str], **overrides: Any) -> "Case":
        """The case in a TOML file, with `overrides` in place of the file's values.

        A relative `mesh` in the file is relative to the file.
        """
        path = checks.path("The case file", path)
        content = limits.read_file(path, "case file", limits.MAX_CASE_BYTES)
        values = {}
        with _located(f"{path}: "):
            for setting in casefile.settings(casefile.decode(content)):
                if setting.key not in overrides:
                    with _located(f"line {setting.line}: "):
                        values[setting.key] = parse_setting(setting.key, setting.text)
        if values.get("mesh"):
            values["mesh"] = _mesh_beside(path, values["mesh"])
        with _located("" if overrides else f"{path}: "):
            return cls._from_dict(values | overrides)

    @classmethod
    def from_toml(cls, text: str) -> "Case":
        """The case that `to_toml` wrote. The text must be strict TOML."""
        try:
            return cls._from_dict(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"The stored case is not valid TOML: {error}.") from None

    @classmethod
    def _from_dict(cls, values: Mapping[str, Any]) -> "Case":
        for key in values:
            _check_key(key)
        if "re" not in values:
            raise InputError("The Reynolds number is missing. Add a line such as re = 15000.")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """Every field, in the types of JSON. `Case(**case.to_dict())` equals `case`."""
        return asdict(self) | {"probes": [list(probe) for probe in self.probes]}

    def to_toml(self) -> str:
        """The case as a file's text, from which `from_toml` recovers it exactly."""
        return casefile.to_toml(self.to_dict())


def parse_setting(key: str, text: str) -> Any:
    """The checked value of the field `key`, from the text typed in a file or a flag."""
    _check_key(key)
    if not text.strip():
        raise InputError(f"{key} has no value. Give it one, or leave it out.")
    value: object
    if key == "probes":
        value = casefile.pairs(key, text)
    elif key == "mesh":
        value = None if text.strip().lower() == "none" else casefile.word(text)
    elif key in ("lid", "scheme", "backend"):
        value = casefile.keyword(text)
    else:
        value = casefile.number(key, text)
    return _CHECKS[key](key, value)


def make_schedule(dt: float, t_end: float, t_transient: float, sample_every: float) -> Schedule:
    """The times in whole steps, having checked that they fit each other and the limits."""
    dt, t_end = checks.positive("dt", dt), checks.positive("t_end", t_end)
    t_transient = checks.non_negative("t_transient", t_transient)
    sample_every = checks.positive("sample_every", sample_every)
    if sample_every > t_end * (1 + _ROUND_OFF):
        raise InputError(
            f"sample_every = {sample_every:.12g} is longer than t_end = {t_end:.12g}, so nothing "
            "would be sampled. Shorten sample_every, or run for longer."
        )
    _check_count(t_end, "dt", dt, "steps", limits.MAX_STEPS)
    _check_count(t_end, "sample_every", sample_every, "samples", limits.MAX_SAMPLES)
    steps_per_sample = _multiple("sample_every", sample_every, "dt", dt)
    samples = _multiple("t_end", t_end, "sample_every", sample_every)
    if t_transient >= t_end * (1 - 3 * _ROUND_OFF):
        raise InputError(
            f"t_transient = {t_transient:.12g} is not before t_end = {t_end:.12g}, so no sample "
            f"would be kept. Set t_transient lower, such as {samples // 2 * sample_every:.12g}, "
            "or t_end higher."
        )
    skipped = _multiple("t_transient", t_transient, "sample_every", sample_every)
    return Schedule(dt, samples * steps_per_sample, skipped * steps_per_sample, steps_per_sample)


def _check_count(t_end: float, name: str, interval: float, things: str, limit: int) -> None:
    if t_end / interval > limit + 0.5:
        raise InputError(
            f"t_end = {t_end:.12g} and {name} = {interval:.12g} make {t_end / interval:.3g} "
            f"{things}, and the limit is {limit:,}. Shorten t_end, or lengthen {name}."
        )


def _multiple(name: str, time: float, unit_name: str, unit: float) -> int:
    """How many times `unit` goes into `time`, which must be a whole number."""
    count = round(time / unit)
    if abs(time - count * unit) > _ROUND_OFF * time:
        above = max(1, math.ceil(time / unit))
        raise InputError(
            f"{name} = {time:.12g} is not a whole multiple of {unit_name} = {unit:.12g}. "
            f"Use {name} = {above * unit:.12g}, or {unit_name} = {time / above:.12g}."
        )
    return count


def _check_built_in_mesh(cells: int, degree: int, grading: float) -> None:
    limits.check_nodes((cells * degree + 1) ** 2, cells**2, degree)
    widths = [grading ** int(abs(cell - (cells - 1) / 2)) for cell in range(cells)]
    narrowest = 2 * widths[0] / sum(widths)
    if narrowest < limits.MIN_CELL_WIDTH:
        raise InputError(
            f"grading = {grading:.12g} on {cells} cells makes those at the walls {narrowest:.2g} "
            f"wide, and the limit is {limits.MIN_CELL_WIDTH:g}. Bring grading closer to 1."
        )


def _reynolds(name: str, value: object) -> float:
    re = checks.positive(name, value)
    if re < 1e-9:
        raise InputError(f"{name} = {re:.12g} is too small to compute with. Use 1e-9 or more.")
    return re


def _grading(name: str, value: object) -> float:
    grading = checks.positive(name, value)
    if grading > 1:
        raise InputError(
            f"{name} = {grading:.12g} would widen the cells toward the walls. Use 1 for equal "
            f"cells, or less to refine at the walls, such as {1 / grading:.3g}."
        )
    return grading


def _mesh(name: str, value: Any) -> str | None:
    if value is None:
        return None
    checks.path(name, value)
    text = str(os.fspath(value))
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"{name} = {checks.shown(text)} is not valid Unicode. Rename the file.")
    return text


def _probes(name: str, value: object) -> tuple[tuple[float, float], ...]:
    places = cavity_points(name, value)
    if len(places) > limits.MAX_PROBES:
        raise InputError(
            f"{name} holds {len(places):,} points, and the limit is {limits.MAX_PROBES:,}. "
            "Use fewer, and evaluate the snapshots at the others."
        )
    return tuple((x, y) for x, y in places.tolist())


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "re": _reynolds,
    "cells": partial(checks.integer, minimum=2),  # one cell leaves the pressure undetermined
    "degree": partial(checks.integer, minimum=2, maximum=limits.MAX_DEGREE),
    "grading": _grading,
    "mesh": _mesh,
    "lid": partial(checks.option, choices=LIDS),
    "dt": checks.positive,
    "t_end": checks.positive,
    "t_transient": checks.non_negative,
    "sample_every": checks.positive,
    "scheme": partial(checks.option, choices=SCHEMES),
    "backend": partial(checks.option, choices=BACKENDS),
    "probes": _probes,
}
_OTHER_NAMES = {
    "reynolds": "re",
    "reynolds_number": "re",
    "order": "degree",
    "time_step": "dt",
    "timestep": "dt",
    "end_time": "t_end",
}


def _check_key(key: str) -> None:
    if key not in _CHECKS:
        hint = checks.suggestion(_OTHER_NAMES.get(key, key), _CHECKS)
        raise InputError(
            f"{checks.shown(key)} is not a key of a case.{hint} The keys are {', '.join(_CHECKS)}."
        )


def _mesh_beside(case_file: Path, name: str) -> str:
    """The mesh that a case file names, whether it was written on Windows or not."""
    mesh = case_file.absolute().parent / checks.path("mesh", name)
    if "\\" in name and not os.path.exists(mesh):  # noqa: PTH110 (Path.exists can raise)
        return _mesh_beside(case_file, name.replace("\\", "/"))
    return str(mesh)


@contextmanager
def _located(place: str) -> Iterator[None]:
    """Put `place` before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None
