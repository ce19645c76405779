"""The segments of format 1, in the terms of format 2.

They hold up to 50 samples, with steps of the case's `dt`, and sums in place of integrals. An
import's have no steps, and sum its snapshots.
"""

from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.storage.checkpoint import Clock, clock_details
from cavity_rom.storage.container import Contents

SEGMENT_SAMPLES = 50


def missing_details(contents: Contents) -> dict[str, Any]:
    """Return the details that format 2 adds."""
    details = contents.details
    clock = clock_details(_clock(contents)) if details["steps"] else None
    return {"fingerprint": None, "duration": details["summed"] * _weight(contents), "clock": clock}


def integral(contents: Contents, name: str) -> Array | None:
    """Return the integral of a field over the segment's time, or None if it has no sum."""
    total = contents.optional(f"{name}_sum")
    return None if total is None else total * _weight(contents)


def step_times(clock: Clock | None, steps: int, sample_times: Array) -> Array:
    """Return the times of the steps that end at `clock`; for an import, its samples' times."""
    if clock is None:
        return sample_times
    return np.arange(clock.step - steps + 1, clock.step + 1, dtype=np.float64) * clock.dt


def _weight(contents: Contents) -> float:
    """Return the time that each term of the sums stands for."""
    case = contents.case
    return case.schedule.dt if contents.details["steps"] else case.sample_every


def _clock(contents: Contents) -> Clock:
    schedule = contents.case.schedule
    per_sample = schedule.steps_per_sample
    per_segment = SEGMENT_SAMPLES * per_sample
    index = contents.details["index"]
    transient_segments = -(-schedule.transient_steps // per_segment)
    start = index * per_segment
    if index >= transient_segments:
        start = schedule.transient_steps + (index - transient_segments) * per_segment
    step = start + contents.details["steps"]
    return Clock(schedule.dt, step, samples=step // per_sample, steps_left=-step % per_sample)
