"""The chaotic cavity: each method's statistics between the anchors, against a DNS there."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import periodogram

import cavity_rom as cr
from cavity_rom.core.arrays import Array

from .runs import CASES, Job, Row, kept_study, simulate_all

CASE = cr.Case.read(CASES / "parametric.toml")
ANCHORS = (15000, 20000, 25000)
BUILD = {"modes": 80, "epsilon": 0.05, "indicator": "sketch"}
ROLES = dict.fromkeys((17000, 22000), "choose") | dict.fromkeys(
    (16000, 18000, 23000, 24000), "report"
)
"""The method was chosen at the first two values, and the others were used for nothing."""

WARM_PAIR = (9000, 12000)  # as far apart as the anchors, in proportion
SETTLED = 0.02  # of the mean energy

OCTAVES = 0.5 ** np.arange(7, 0, -1)
"""The edges of six bands of frequency, up to the highest that the samples resolve."""

_log = logging.getLogger("cavity_rom")


def simulate(folder: Path, values: Sequence[int]) -> dict[int, cr.Run]:
    """Return the run at each value."""
    jobs = [Job(replace(CASE, re=re), folder / f"re{re}") for re in values]
    return dict(zip(values, simulate_all(jobs), strict=True))


def error_rows(runs: dict[int, cr.Run], cache: Path, values: Sequence[int]) -> Iterator[Row]:
    """Yield each method's errors at each value, and log the time that it took."""
    study = kept_study(cache, [runs[re] for re in ANCHORS], **BUILD)
    methods = {
        "paper": study.predict,
        "estimate": study.estimate,
        "model_at": lambda re: study.model_at(re).ensemble(members=16),
    }
    for re in values:
        for method, answer_at in methods.items():
            began = time.monotonic()
            answer = answer_at(re)
            share = (time.monotonic() - began) / runs[re].data.seconds
            _log.info("At Re = %d, %s took %.3f of the DNS's time.", re, method, share)
            yield {"re": re, "role": ROLES[re], "method": method} | errors(answer, runs[re])


def warm_start_rows(folder: Path) -> Iterator[Row]:
    """Yield the time that a coarse cavity's energy takes to settle, from rest and from a run."""
    coarse = replace(cr.Case.read(CASES / "quick.toml"), t_transient=600, t_end=1000)
    jobs = [Job(replace(coarse, re=re), folder / f"re{re}") for re in WARM_PAIR]
    cold_runs = simulate_all(jobs)
    warm_runs = simulate_all(
        [
            Job(job.case, folder / f"{job.path.name}-warm", other.path)
            for job, other in zip(jobs, jobs[::-1], strict=True)
        ]
    )
    for re, other, cold, warm in zip(WARM_PAIR, WARM_PAIR[::-1], cold_runs, warm_runs, strict=True):
        level = np.mean([cold.sample_energy, warm.sample_energy])
        near = [np.abs(run.energy / level - 1) < SETTLED for run in (cold, warm)]
        times = [cold.times[each.argmax()] if each.any() else np.inf for each in near]
        yield {
            "flow": "coarse cavity",
            "re": re,
            "from_re": other,
            "cold": times[0],
            "warm": times[1],
        }


def errors(answer: cr.Prediction | cr.Ensemble | cr.Estimate, run: cr.Run) -> Row:
    """Return the error of the mean, and other statistics over the DNS's.

    The swing is the standard deviation of the TKE over its mean. Of the spectra there is a ratio
    for each probe and octave.
    """
    comparison = cr.compare(answer, run)
    row = {
        "mean_h1": comparison.mean_h1,
        "error_estimate": answer.error_estimate,
        "tke_ratio": comparison.tke / comparison.tke_reference,
    }
    if isinstance(answer, cr.Estimate):
        return row
    members = answer.members if isinstance(answer, cr.Ensemble) else [answer]
    swing = np.mean([member.tke.std() / member.tke.mean() for member in members])
    ratios = spectrum_ratios(members, run)
    return row | {
        "swing_ratio": swing / (run.tke.std() / run.tke.mean()),
        "spectrum_least": ratios.min(),
        "spectrum_most": ratios.max(),
        "spectrum_within_2": np.mean((ratios >= 0.5) & (ratios <= 2)),
    }


def spectrum_ratios(members: Sequence[cr.Prediction], run: cr.Run) -> Array:
    """Return the members' power over the DNS's, (octave, probe), both at the sample times."""
    model = members[0].model
    modes = np.array([cr.Field(model.grid, mode).at(run.case.probes) for mode in model.basis[1:]])
    every = run.case.sample_every
    ours = [octave_powers(np.tensordot(each.coefficients, modes, 1), every) for each in members]
    sampled = np.searchsorted(run.step_times, run.sample_times - 1e-6 * every)
    return np.mean(ours, axis=0) / octave_powers(run.probes[sampled], every)


def octave_powers(velocity: Array, every: float) -> Array:
    """Return the variance of `velocity`, (time, probe, component), in each octave at each probe."""
    frequencies, density = periodogram(velocity, 1 / every, axis=0)
    bands = np.digitize(frequencies * every, OCTAVES, right=True)
    power = density.sum(axis=2) * frequencies[1]
    return np.array([power[bands == band].sum(axis=0) for band in range(1, len(OCTAVES))])
