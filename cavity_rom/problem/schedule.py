"""The time grid, in whole steps."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array


@dataclass(frozen=True)
class Schedule:
    """Step j ends at time j·dt. Statistics cover the steps `transient_steps` < j ≤ `steps`.

    `steps` and `transient_steps` are multiples of `steps_per_sample`.
    """

    dt: float
    steps: int
    transient_steps: int
    steps_per_sample: int

    @property
    def samples(self) -> int:
        """K, the number of samples after the transient."""
        return (self.steps - self.transient_steps) // self.steps_per_sample

    @property
    def sample_times(self) -> Array:
        """The K sample times after the transient."""
        first = self.transient_steps // self.steps_per_sample + 1
        return np.arange(first, first + self.samples, dtype=np.float64) * (
            self.steps_per_sample * self.dt
        )
