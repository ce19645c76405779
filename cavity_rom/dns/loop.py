"""The time loop."""

from collections.abc import Callable

import numpy as np

from cavity_rom.dns.divergence import divergence_error
from cavity_rom.dns.recorder import Recorder
from cavity_rom.dns.stepper import BlowUp, Stepper
from cavity_rom.dns.stopping import StopSignals
from cavity_rom.problem.mesh import Grid
from cavity_rom.problem.schedule import Schedule

_SOUND_SPEED = 1.5  # a flow this much faster than the lid is already blowing up


def march(
    stepper: Stepper,
    grid: Grid,
    schedule: Schedule,
    recorder: Recorder,
    watch: StopSignals,
    *,
    stride: int,
    save: Callable[[], None],
    report: Callable[[int], None],
) -> None:
    """Step until the schedule ends or the watch says to stop, saving on the way.

    The stepper goes `stride` steps at a time, counted from each sample. A run stops only between
    strides, so one that resumes does the very same arithmetic as one that never stopped.
    """
    sound_velocity = stepper.state().velocities[0]
    while recorder.step < schedule.steps and not watch.stopping:
        report(recorder.step)
        to_sample = schedule.steps_per_sample - recorder.step % schedule.steps_per_sample
        try:
            stretch = stepper.advance(min(stride, to_sample))
        except BlowUp as blow_up:
            raise divergence_error(blow_up.step, schedule.dt, grid.nodes, sound_velocity) from None
        if np.abs(stretch.velocity).max() < _SOUND_SPEED:
            sound_velocity = stretch.velocity
        recorder.add(stretch, watch.poll())
        ending = watch.stopping or recorder.step == schedule.steps
        if ending or recorder.full or watch.checkpoint_due:
            save()
            watch.saved()
    report(recorder.step)
