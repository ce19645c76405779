"""What the user says of snapshots on any domain, checked before any is read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.conditions import Condition
from cavity_rom.problem.flow import Key
from cavity_rom.workflows.imports.folder import MESH_FILE


@dataclass(frozen=True)
class Request:
    """An import's arguments."""

    path: Path
    force: bool
    flow: Case  # its numbers and forces count; its degree, times and boundaries are stand-ins
    given: Mapping[Key, Condition]
    times: Array | None

    @classmethod
    def of(
        cls, path: Any, force: Any, boundaries: Any, times: Any = None, **fields: Any
    ) -> "Request":
        """Return the request, given the `fields` that it shares with a case."""
        has_none = boundaries is None or (isinstance(boundaries, Mapping) and not boundaries)
        stand_in = {"all": "wall"} if has_none else boundaries
        flow = Case(mesh=MESH_FILE, boundaries=stand_in, t_end=1, sample_every=1, **fields)
        given = {} if has_none else flow.conditions
        folder = checks.path("path", path)
        return cls(folder, checks.boolean("force", force), flow, given, _checked_times(times))

    @property
    def has_heat(self) -> bool:
        """Whether the snapshots have a temperature."""
        return self.flow.pr is not None

    def case(self, conditions: Mapping[Key, Condition], **fields: Any) -> Case:
        """Return the flow's case with these conditions and other fields."""
        boundaries = {key: condition.words for key, condition in conditions.items()}
        return replace(self.flow, boundaries=boundaries, **fields)


def _checked_times(given: Any) -> Array | None:
    if given is None:
        return None
    times = np.array(checks.numbers("times", given, each=checks.non_negative), dtype=float)
    backward = np.flatnonzero(np.diff(times) <= 0)
    if len(backward):
        earlier, later = times[backward[0] :][:2]
        raise InputError(f"times must increase, but {later:.12g} follows {earlier:.12g}.")
    return times
