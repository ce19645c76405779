"""The force on a body over time."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from cavity_rom.analysis.forces import ForceStatistics, force_statistics, later_than
from cavity_rom.api.display import Described
from cavity_rom.core.arguments import read_only
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case


class Forces(Described):
    """The force that the fluid exerts on a body. Runs and predictions give one for each key.

    The five statistics cover the times after the transient, weighted by time.

    Args:
        times: Ascending, (time,).
        values: The force for unit density, (time, component).
        case: Gives `speed`, `length` and `area`.
        dimension: 2 or 3.
        transient: The time after which the statistics start; by default `case.t_transient`.

    Attributes:
        times: As given.
        values: As given.
        transient: The time after which the statistics start.

    Example:
        >>> times = np.linspace(2, 16, 141)
        >>> values = np.column_stack([np.full(141, 1.5), 0.5 * np.sin(2 * np.pi * 0.3 * times)])
        >>> forces = cr.Forces(times, values, case, 2)
        >>> round(forces.mean_drag, 4), round(forces.max_lift, 4), round(forces.strouhal, 4)
        (3.0, 1.0, 0.3)
    """

    def __init__(
        self,
        times: Array,
        values: Array,
        case: Case,
        dimension: int,
        transient: float | None = None,
    ) -> None:
        self.times = read_only(np.asarray(times, dtype=np.float64))
        self.values = read_only(np.asarray(values, dtype=np.float64))
        self.transient = case.t_transient if transient is None else transient
        scales = case.parameters
        size = scales.length if dimension == 2 else case.area
        self._to_coefficient = 2 / (scales.speed**2 * size)
        self._time_scale = scales.length / scales.speed

    @property
    def drag(self) -> Array:
        """The x component times 2 / (speed² · length), with `area` for `length` in 3-D."""
        return self._to_coefficient * self.values[:, 0]

    @property
    def lift(self) -> Array:
        """The y component, scaled like `drag`."""
        return self._to_coefficient * self.values[:, 1]

    @property
    def mean_drag(self) -> float:
        """The time average of `drag`."""
        return self.statistics.mean_drag

    @property
    def max_drag(self) -> float:
        """The largest `drag`. A peak between two of the `times` is interpolated."""
        return self.statistics.max_drag

    @property
    def max_lift(self) -> float:
        """The largest `lift`. A peak between two of the `times` is interpolated."""
        return self.statistics.max_lift

    @property
    def rms_lift(self) -> float:
        """The root of the time average of `lift` squared. It includes the mean lift."""
        return self.statistics.rms_lift

    @property
    def strouhal(self) -> float | None:
        """The lift's frequency times length / speed; None if it is steady, or too short to tell."""
        return self.statistics.strouhal

    @cached_property
    def statistics(self) -> ForceStatistics:
        """The five statistics together."""
        after = later_than(self.times, self.transient)
        if not len(self.times[after]):
            raise InputError(
                f"No force is recorded after t_transient = {self.transient:g} yet. "
                "Run for longer, or look at drag and lift."
            )
        return force_statistics(
            self.times[after], self.drag[after], self.lift[after], self._time_scale
        )

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"times": len(self.times)}
        with suppress(InputError):
            facts |= vars(self.statistics)
        return facts
