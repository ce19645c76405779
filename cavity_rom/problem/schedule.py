"""The time grid, in whole steps."""

import math
from dataclasses import dataclass

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError

_ROUND_OFF = 1e-10  # relative; wide enough for the twelve digits that messages suggest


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


def make_schedule(dt: float, t_end: float, t_transient: float, sample_every: float) -> Schedule:
    """Return the times in whole steps, having checked that they fit each other and the limits."""
    dt = checks.positive("dt", dt)
    t_end = checks.positive("t_end", t_end)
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
    """Return how many times `unit` goes into `time`, which must be a whole number."""
    count = round(time / unit)
    if abs(time - count * unit) > _ROUND_OFF * time:
        above = max(1, math.ceil(time / unit))
        raise InputError(
            f"{name} = {time:.12g} is not a whole multiple of {unit_name} = {unit:.12g}. "
            f"Use {name} = {above * unit:.12g}, or {unit_name} = {time / above:.12g}."
        )
    return count
