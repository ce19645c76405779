"""Analyses of the DNS alone."""

import numpy as np

from cavity_rom.analysis import probes, sampling
from cavity_rom.api.analyses.inputs import built_model, checked_run
from cavity_rom.api.forces import Forces
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core.arguments import instance
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Key


def sampling_error(source: Run | Model) -> sampling.SamplingError:
    """Return the noise and the drift in a DNS's statistics.

    Args:
        source: A run, or a model for the DNS that it was built from.

    Returns:
        Relative standard errors and drifts, and whether the flow has a trend.

    Raises:
        InputError: The model was fitted between anchors, and so has no DNS.

    Example:
        >>> cr.analyses.sampling_error(run).drifting
        True
    """
    if not isinstance(source, Model):
        return checked_run(source, name="source").sampling_error
    dns = built_model(source, "The noise of a DNS").data.anchor
    return sampling.sampling_error(dns.batch_gramian, dns.mean_norm, dns.tke, energy=dns.energy)


def probe_history(run: Run) -> probes.ProbeHistory:
    """Return the velocity at the case's probes after every step, the transient's included.

    Args:
        run: One whose case has `probes`.

    Returns:
        The points, the times and the velocity, (time, point, component).

    Raises:
        InputError: The run has no probes.

    Example:
        >>> cr.analyses.probe_history(run).velocity.shape
        (800, 3, 2)
    """
    velocity = instance("run", run, Run, "Get one from simulate or load.").probes
    if velocity.size == 0:
        raise InputError(
            f"{run.path} has no probe history. Simulate a case with probes; an import has none."
        )
    return probes.ProbeHistory(np.array(run.case.probes, float), run.step_times, velocity)


def autocorrelation(run: Run, *, longest: float = 20.0) -> probes.Autocorrelation:
    """Return the probes' autocorrelation after the transient.

    Snapshots that are much closer together than its `decorrelation_time` repeat each other.

    Args:
        run: One whose case has `probes`.
        longest: The largest lag, in the case's time.

    Returns:
        The values, (lag, point, component). Those of a constant signal are NaN.

    Raises:
        InputError: The run has no probes.

    Example:
        >>> cr.analyses.autocorrelation(run, longest=1).at(0).round(6).tolist()[0]
        [1.0, 1.0]
    """
    run = checked_run(run)
    whole = probe_history(run)
    after = whole.times > run.data.transient + 1e-6 * run.data.dt
    times = whole.times[after]
    even = np.linspace(times[0], times[-1], len(times))  # dt = "auto" may change the step
    velocity = np.apply_along_axis(lambda v: np.interp(even, times, v), 0, whole.velocity[after])
    return probes.autocorrelation(
        probes.ProbeHistory(whole.points, even, velocity), longest=longest
    )


def anchor_forces(model: Model) -> dict[Key, Forces]:
    """Return the forces that a model keeps of its DNS, after the transient."""
    dns = model.data.anchor
    if dns.step_times is None or model.data.fit is not None:
        return {}
    return {
        key: Forces(dns.step_times, values, model.case, model.grid.mesh.dimension, -np.inf)
        for key, values in dns.forces.items()
    }
