"""Analyses of the DNS alone."""

import numpy as np

from cavity_rom.analysis import probes, sampling
from cavity_rom.api.analyses.inputs import checked_run
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core.arguments import instance
from cavity_rom.core.errors import InputError


def sampling_error(source: Run | Model) -> sampling.SamplingError:
    """The noise and the drift in a run's statistics, or in those of a model's own DNS."""
    if not isinstance(source, Model):
        return checked_run(source, name="source").sampling_error
    dns = source.data.anchor
    return sampling.sampling_error(dns.batch_gramian, dns.mean_norm, dns.tke, energy=dns.energy)


def probe_history(run: Run) -> probes.ProbeHistory:
    """The velocity at the case's probes after every step, the transient's included."""
    velocity = instance("run", run, Run, "Get one from simulate or load.").probes
    if velocity.size == 0:
        raise InputError(
            f"{run.path} has no probe history. Simulate a case with probes; an import has none."
        )
    times = run.case.dt * np.arange(1, len(velocity) + 1, dtype=np.float64)
    return probes.ProbeHistory(np.array(run.case.probes, float), times, velocity)


def autocorrelation(run: Run, *, longest: float = 20.0) -> probes.Autocorrelation:
    """The probes' autocorrelation after the transient, for lags up to `longest`.

    Snapshots that are much closer together than its `decorrelation_time` repeat each other.
    """
    run = checked_run(run)
    whole, kept = probe_history(run), slice(run.case.schedule.transient_steps, None)
    history = probes.ProbeHistory(whole.points, whole.times[kept], whole.velocity[kept])
    return probes.autocorrelation(history, longest=longest)
