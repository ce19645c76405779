"""Gathering the stepper's output into segments."""

from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.dns.stepper import State, StepBatch
from cavity_rom.problem.schedule import Schedule
from cavity_rom.storage.segments import Segment, span


class Recorder:
    """The segment in the making. `step` counts from the start of the run."""

    def __init__(self, schedule: Schedule, nodes: int, probes: int) -> None:
        self._schedule = schedule
        self._empty = Segment(
            times=np.empty(0),
            energy=np.empty(0),
            snapshots=np.empty((0, nodes, 2)),
            probes=np.empty((0, probes, 2)),
            velocity_sum=np.zeros((nodes, 2)),
            pressure_sum=np.zeros(nodes),
            summed=0,
        )
        self.resume(0, self._empty)

    def resume(self, index: int, segment: Segment) -> None:
        """Carry on with a segment that was written, full or not."""
        self.index, self._start = index, segment
        samples = span(self._schedule, index)
        self._first_step, self._last_step = (
            sample * self._schedule.steps_per_sample for sample in (samples.start, samples.stop)
        )
        self.step = self._first_step + segment.summed
        self._times, self._energy = list(segment.times), list(segment.energy)
        self._snapshots, self._probes = list(segment.snapshots), [segment.probes]
        self._velocity_sum = segment.velocity_sum.copy()
        self._pressure_sum = np.array(segment.pressure_sum)
        self._seconds = segment.seconds

    @property
    def full(self) -> bool:
        """Whether the next step belongs to the next segment."""
        return self.step == self._last_step

    def add(self, stretch: StepBatch, seconds: float) -> None:
        """Take in some steps, of which only the last may be a sample."""
        if self.full:
            self.resume(self.index + 1, self._empty)
        self.step += len(stretch.probes)
        self._probes.append(stretch.probes)
        self._velocity_sum += stretch.velocity_sum
        self._pressure_sum += stretch.pressure_sum
        self._seconds += seconds
        schedule = self._schedule
        sample, remainder = divmod(self.step, schedule.steps_per_sample)
        if not remainder:
            self._times.append(sample * (schedule.steps_per_sample * schedule.dt))
            self._energy.append(stretch.energy)
            if self.step > schedule.transient_steps:
                self._snapshots.append(stretch.velocity)

    def segment(self, state: State, setup_seconds: float) -> Segment:
        """What has been gathered, with `state` as its checkpoint."""
        history = {"velocities": state.velocities, "pressures": state.pressures}
        return replace(
            self._start,
            times=np.array(self._times),
            energy=np.array(self._energy),
            snapshots=np.reshape(self._snapshots, (-1, *self._velocity_sum.shape)),
            probes=np.concatenate(self._probes),
            velocity_sum=self._velocity_sum,
            pressure_sum=self._pressure_sum,
            summed=self.step - self._first_step,
            seconds=self._seconds,
            setup_seconds=setup_seconds,
            checkpoint=history | state.native,
        )


def checkpoint_state(step: int, checkpoint: dict[str, Array]) -> State:
    """The state that `Recorder.segment` stored."""
    native = dict(checkpoint)
    return State(step, native.pop("velocities"), native.pop("pressures"), native)
