"""Where a DNS stands, and the history that it resumes from."""

from dataclasses import dataclass
from typing import Any

from cavity_rom.core.arrays import Array


@dataclass(frozen=True)
class Clock:
    """The place of a DNS in time. The fields from `cfl` on serve dt = "auto" alone."""

    dt: float
    step: int = 0  # the steps taken, of whatever length
    samples: int = 0  # the samples taken, counted from t = 0
    steps_left: int = 0  # before the next sample; 0 just after one
    origin: float = 0.0  # since dt last changed, step j ends at origin + j · dt
    cfl: float = 0.0  # at the last check, for this dt
    checked_step: int = 0  # of the last check
    next_check: int = 0  # the step after which the CFL number is checked again
    peak_cfl: float = 0.0  # the largest at any check after the step `peak_since`
    peak_since: int = 0

    @property
    def time(self) -> float:
        """The time after the last step."""
        return self.origin + self.step * self.dt


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The multistep history, newest level first."""

    velocities: Array  # (level, node, component)
    pressures: Array  # (level, node)
    temperatures: Array | None  # (level, node), with heat
    native: dict[str, Array]  # the same in a stepper's own variables


def clock_details(clock: Clock) -> dict[str, Any]:
    """Return a clock by its stored names."""
    return {
        "dt": clock.dt,
        "step": clock.step,
        "samples": clock.samples,
        "steps_left": clock.steps_left,
        "origin": clock.origin,
        "cfl": clock.cfl,
        "checked_step": clock.checked_step,
        "next_check": clock.next_check,
        "peak_cfl": clock.peak_cfl,
        "peak_since": clock.peak_since,
    }


def read_clock(details: dict[str, Any]) -> Clock:
    """Return the clock that `clock_details` stored."""
    return Clock(
        dt=details["dt"],
        step=details["step"],
        samples=details["samples"],
        steps_left=details["steps_left"],
        origin=details["origin"],
        cfl=details["cfl"],
        checked_step=details["checked_step"],
        next_check=details["next_check"],
        peak_cfl=details.get("peak_cfl", details["cfl"]),
        peak_since=details.get("peak_since", details["step"]),
    )


def checkpoint_arrays(checkpoint: Checkpoint) -> dict[str, Array | None]:
    """Return the datasets of the group "checkpoint"."""
    return {
        **checkpoint.native,
        "velocities": checkpoint.velocities,
        "pressures": checkpoint.pressures,
        "temperatures": checkpoint.temperatures,
    }


def read_checkpoint(datasets: dict[str, Array]) -> Checkpoint:
    """Return the checkpoint in these datasets, of either format."""
    native = dict(datasets)
    velocities = native.pop("velocities")
    pressures = native.pop("pressures")
    return Checkpoint(velocities, pressures, native.pop("temperatures", None), native)
