"""Gathering the stepper's output into segments. Rank 0 alone has a recorder."""

import numpy as np

from cavity_rom.dns.stepper import State, StepBatch
from cavity_rom.storage.checkpoint import Checkpoint, Clock
from cavity_rom.storage.runs import RunWriter
from cavity_rom.storage.segments import StoredSegment


class Recorder:
    """Adds batches of steps to a run, after its `last` sound segment if it has one."""

    def __init__(self, writer: RunWriter, last: StoredSegment | None, setup_seconds: float) -> None:
        self._writer = writer
        self._setup_seconds = setup_seconds
        if last is None:
            self._draft = writer.draft(0)
        elif len(last.times) == len(writer.header.span(last.index)):
            self._draft = writer.draft(last.index + 1)
        else:
            self._draft = writer.draft(last.index)
            self._draft.take_over(last)

    def close(self) -> None:
        """Drop whatever has not been saved."""
        self._draft.close()

    def add(self, batch: StepBatch, clock: Clock, seconds: float) -> bool:
        """Take in the steps that led to `clock`, and return whether the segment is now full."""
        if self._draft.full:
            self._draft.close()
            self._draft = self._writer.draft(self._draft.index + 1)
        draft = self._draft
        steps = len(batch.probes)
        numbers = np.arange(clock.step - steps + 1, clock.step + 1)
        draft.add_steps(
            {
                "step_times": clock.origin + numbers * clock.dt,
                "probes": batch.probes,
                "forces": batch.forces,
                "nusselt": batch.nusselt,
            }
        )
        sums = {
            "velocity": batch.velocity_sum,
            "pressure": batch.pressure_sum,
            "temperature": batch.temperature_sum,
        }
        integrals = {name: clock.dt * total for name, total in sums.items() if total is not None}
        draft.add_integrals(integrals, steps * clock.dt)
        draft.final_pressure = batch.pressure
        draft.seconds += seconds
        if not clock.steps_left:
            time = clock.samples * self._writer.header.case.sample_every
            draft.add_sample(time, batch.energy, batch.velocity, batch.temperature)
        return draft.full

    def save(self, clock: Clock, state: State) -> None:
        """Write the segment as far as it goes, with `state` as its checkpoint."""
        checkpoint = Checkpoint(state.velocities, state.pressures, state.temperatures, state.native)
        self._draft.write(clock, checkpoint, self._setup_seconds)


def resumed_state(clock: Clock, checkpoint: Checkpoint) -> State:
    """Return the state that `Recorder.save` stored."""
    return State(
        step=clock.step,
        velocities=checkpoint.velocities,
        pressures=checkpoint.pressures,
        native=checkpoint.native,
        temperatures=checkpoint.temperatures,
        dt=clock.dt,
        origin=clock.origin,
    )
