"""The case: what to simulate."""

import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from cavity_rom.core import checks
from cavity_rom.core.errors import InputError
from cavity_rom.problem import case_reader, case_values, casefile, cavity
from cavity_rom.problem.case_checks import check_together
from cavity_rom.problem.case_fields import FIELDS, CaseFields, Derived, described, is_optional
from cavity_rom.problem.case_fields import LIDS as LIDS
from cavity_rom.problem.case_fields import SCHEMES as SCHEMES
from cavity_rom.problem.conditions import Condition
from cavity_rom.problem.flow import Key
from cavity_rom.problem.parameters import Parameters
from cavity_rom.problem.schedule import Schedule
from cavity_rom.problem.schedule import make_schedule as make_schedule

_DEFAULTS_WITH_BOUNDARIES = {"degree": 2, "dt": "auto", "t_transient": 0.0, "probes": ()}


@dataclass(frozen=True, repr=False)
class Case(CaseFields):
    """A flow to simulate. Without `boundaries` it is the lid-driven cavity on (-1, 1)².

    The cavity's defaults are the paper's. A case with `boundaries` needs `mesh` or `box`,
    `t_end` and `sample_every`.

    Attributes:
        {fields}

    Raises:
        InputError: A value is out of range, or the values do not fit together.

    Example:
        >>> channel = cr.Case(
        ...     re=10, box=[[0, 4], [0, 1]], cells=[8, 2], t_end=2, sample_every=0.1,
        ...     boundaries={"left": {"velocity": ["4*y*(1 - y)", 0]}, "right": "outflow",
        ...                 "bottom": "wall", "top": "wall"},
        ... )
        >>> channel.degree, channel.dt, cr.Case(re=15000).degree
        (2, 'auto', 8)
    """

    def __post_init__(self) -> None:
        defaults = cavity.DEFAULTS if self.is_cavity else _DEFAULTS_WITH_BOUNDARIES
        for name, field in FIELDS.items():
            value = getattr(self, name)
            if value is None and is_optional(name):
                value = defaults.get(name, field.default)
            elif not isinstance(value, Derived) or name not in ("re", "ri", "area"):
                value = case_values.kind_of(name).check(name, value)
            self._set(name, value)
        if self.is_cavity:
            inside = cavity.cavity_points("probes", self.probes)
            self._set("probes", tuple(map(tuple, inside.tolist())))
        if not _is_given(self.area):
            self._set("area", Derived(self.length**2))
        self._settle_reynolds_number()
        check_together(self)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _settle_reynolds_number(self) -> None:
        if self.ra is None:
            if self.re is None:
                raise InputError(
                    "The Reynolds number is missing. Give one, such as re = 15000, "
                    "or ra and pr for a buoyant flow."
                )
            self._set("re", float(self.re))
            self._set("ri", float(self.ri) or Derived(0.0))
            return
        if self.pr is None:
            raise InputError(f"ra = {self.ra:.12g} needs the Prandtl number. Add pr = 0.71, say.")
        for name in ("re", "ri"):
            if _is_given(getattr(self, name)):
                raise InputError(
                    f"ra = {self.ra:.12g} and {name} = {getattr(self, name):.12g} are both given, "
                    "but ra stands for re = √(ra / pr) and ri = 1. Give ra alone, or re and ri."
                )
        self._set("re", Derived(case_values.reynolds("√(ra / pr)", math.sqrt(self.ra / self.pr))))
        self._set("ri", Derived(1.0))

    def __repr__(self) -> str:
        given = {name: value for name, value in self._given().items() if value is not None}
        return f"Case({', '.join(f'{name}={value!r}' for name, value in given.items())})"

    @property
    def is_cavity(self) -> bool:
        """Whether it is the lid-driven cavity: the flow of a case without `boundaries`."""
        return self.boundaries is None

    @property
    def parameters(self) -> Parameters:
        """The dimensionless numbers, and the scales that they refer to."""
        return Parameters(float(self.re), self.pr, float(self.ri), self.length, self.speed)

    @property
    def conditions(self) -> dict[Key, Condition]:
        """The condition of each key of `boundaries`, with its kind spelled out."""
        return {key: Condition.of(key, words) for key, words in (self.boundaries or {}).items()}

    @property
    def bodies(self) -> dict[Key, tuple[Key, ...]]:
        """The name of each body whose force is recorded, with the keys of its boundaries."""
        if isinstance(self.forces, Mapping):
            return dict(self.forces)
        return {key: (key,) for key in self.forces}

    @property
    def schedule(self) -> Schedule:
        """The case's times, in whole steps. It needs a `dt` that is a number."""
        if self.dt == "auto":
            raise InputError(
                "A case with dt = 'auto' has no schedule, since the run chooses its steps. "
                "Give dt a number, or read the run's step_times."
            )
        return make_schedule(self.dt, self.t_end, self.t_transient, self.sample_every)

    @property
    def sampling(self) -> Schedule:
        """The times of the samples, as a schedule of one step a sample. It serves for any `dt`."""
        return make_schedule(self.sample_every, self.t_end, self.t_transient, self.sample_every)

    def with_parameters(
        self,
        *,
        re: float | None = None,
        ra: float | None = None,
        pr: float | None = None,
        ri: float | None = None,
    ) -> "Case":
        """Return the same flow at other dimensionless numbers.

        Args:
            re: The Reynolds number. In a case that has `ra`, it takes its place, with `ri` at 1.
            ra: The Rayleigh number. It takes the place of `re` and `ri`.
            pr: The Prandtl number.
            ri: The Richardson number. Like `re`, it takes the place of `ra`.

        Returns:
            A case with the numbers that were given, and this one's for the rest.

        Raises:
            InputError: A number is out of range, or `ra` comes with `re` or `ri`.

        Example:
            >>> cr.Case(re=100, pr=0.25).with_parameters(ra=1e4).re
            200.0
        """
        changes: dict[str, Any] = {} if pr is None else {"pr": pr}
        if ra is not None:
            changes.update(ra=ra, re=re, ri=ri)
            return replace(self, **changes)
        case = replace(self, **changes)
        changes = {name: value for name, value in {"re": re, "ri": ri}.items() if value is not None}
        return replace(case, ra=None, **changes) if changes else case

    @classmethod
    def read(cls, path: str | os.PathLike[str], **overrides: Any) -> "Case":
        """Read a case file: TOML, with allowance for how people type and save it.

        Args:
            path: The file. A relative `mesh` or `facets` in it is relative to its folder.
            **overrides: Values of fields, in place of the file's.

        Returns:
            The case.

        Raises:
            InputError: The file cannot be read or used. The message gives the line at fault.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("slow.toml").write_text("Re = 1.5d2  ! as Fortran has it")
            >>> slow = cr.Case.read("slow.toml", cells=4)
            >>> slow.re, slow.cells
            (150.0, 4)
        """
        path = checks.path("The case file", path)
        values = case_reader.read_file(path, skipped=overrides)
        with casefile.located("" if overrides else f"{path}: "):
            return cls._from_dict(values | overrides)

    @classmethod
    def from_toml(cls, text: str) -> "Case":
        """Return the case that `to_toml` wrote.

        Args:
            text: Strict TOML. File names in it are taken as they stand.

        Returns:
            The case.

        Raises:
            InputError: The text is not TOML, or not a case.

        Example:
            >>> cr.Case.from_toml("re = 100") == cr.Case(re=100)
            True
        """
        try:
            values = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"The stored case is not valid TOML: {error}.") from None
        return cls._from_dict(values)

    @classmethod
    def _from_dict(cls, values: Mapping[str, Any]) -> "Case":
        for key in values:
            case_reader.check_key(key)
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in the types of JSON. `Case(**case.to_dict())` equals `case`.

        Returns:
            Each field, with None for one that follows from others. The cavity leaves out those
            from `precision` on that are at their defaults.

        Example:
            >>> cr.Case(re=100, probes=(0, 0.5)).to_dict()["probes"]
            [[0.0, 0.5]]
        """
        return _as_json(self._given())

    def to_toml(self) -> str:
        """Return the case as a file's text, from which `from_toml` recovers it exactly.

        Returns:
            Strict TOML.

        Example:
            >>> cr.Case(re=100).to_toml().splitlines()[:3]
            ['re = 100.0', 'cells = 16', 'degree = 8']
        """
        return casefile.to_toml(self.to_dict())

    def _given(self) -> dict[str, Any]:
        """Return the fields that `to_dict` holds."""
        values = {name: getattr(self, name) for name in FIELDS}
        values = {name: value if _is_given(value) else None for name, value in values.items()}
        if self.ra is None:
            values["ri"] = float(self.ri)
        if self.is_cavity:
            for name in list(FIELDS)[list(FIELDS).index("precision") :]:
                if values[name] in (None, FIELDS[name].default):
                    del values[name]
        return values


if Case.__doc__:  # python -OO drops it
    _lines = (f"{name}: {described(name)}" for name in FIELDS)
    Case.__doc__ = re.sub(
        r"( +)\{fields\}", lambda at: "\n".join(at[1] + line for line in _lines), Case.__doc__
    )


def parse_setting(key: str, text: str) -> Any:
    """Return the checked value of the field `key`, from the text typed in a flag."""
    return case_reader.read_entry(key, casefile.entry(key, text))


def _is_given(value: object) -> bool:
    return value is not None and not isinstance(value, Derived)


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_json(item) for key, item in value.items()}
    return [_as_json(item) for item in value] if isinstance(value, tuple) else value
