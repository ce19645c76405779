"""The time loop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from cavity_rom.core.parallel import Comm, on_root
from cavity_rom.dns.divergence import BlowUpAdvice
from cavity_rom.dns.recorder import Recorder
from cavity_rom.dns.step_size import StepControl
from cavity_rom.dns.stepper import BlowUp, State, StepBatch, Stepper
from cavity_rom.dns.stopping import StopSignals
from cavity_rom.storage.checkpoint import Clock


@dataclass(frozen=True, eq=False)
class TimeLoop:
    """Advances a stepper from sample to sample, and records what it sees.

    The stepper takes up to `stride` steps at a time, counted from each sample. A run stops only
    between such batches, so one that resumes does the same arithmetic as one that never stopped.
    """

    comm: Comm
    stepper: Stepper
    control: StepControl
    advice: BlowUpAdvice
    recorder: Recorder | None  # rank 0 alone has one
    stride: int

    def run(
        self, clock: Clock, samples: int, stop: StopSignals, report: Callable[[Clock], None]
    ) -> Clock:
        """Step until so many samples are taken, or `stop` says so. Return the clock. Collective."""
        while clock.samples < samples and not stop.stopping:
            report(clock)
            batch, clock = self._advance(self.control.prepare(clock, self.stepper))
            full = on_root(self.comm, partial(self._record, batch, clock, stop.poll()))
            if full or stop.stopping or stop.checkpoint_due or clock.samples == samples:
                on_root(self.comm, partial(self._save, clock, self.stepper.state()))
                stop.saved()
        report(clock)
        return clock

    def _advance(self, clock: Clock) -> tuple[StepBatch, Clock]:
        steps = min(self.stride, self.control.steps_allowed(clock))
        try:
            batch = self.stepper.advance(steps)
        except BlowUp as blow_up:
            raise self.advice.error(blow_up, clock) from None
        left = clock.steps_left - steps
        samples = clock.samples + (left == 0)
        clock = replace(clock, step=clock.step + steps, steps_left=left, samples=samples)
        self.advice.observe(clock.step, batch.velocity)
        return batch, self.control.observe(clock, batch.velocity)

    def _record(self, batch: StepBatch, clock: Clock, seconds: float) -> bool:
        return self.recorder is not None and self.recorder.add(batch, clock, seconds)

    def _save(self, clock: Clock, state: State) -> None:
        if self.recorder is not None:
            self.recorder.save(clock, state)
