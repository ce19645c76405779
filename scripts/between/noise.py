"""Whether the standard errors are right: on signals with known answers, and on pairs of runs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import toeplitz

import cavity_rom as cr
from cavity_rom.analysis.memory import variance_of_mean, variance_without_memory
from cavity_rom.analysis.sampling import BATCHES
from cavity_rom.core.arrays import Array

from .cavity import CASE
from .runs import Job, Row, simulate_all

ESTIMATORS = {"batch_means": variance_without_memory, "long_memory": variance_of_mean}
TRIALS = 2000
SAMPLES = 200

_LAGS = np.arange(SAMPLES)
CORRELATIONS = {
    "none": np.where(_LAGS == 0, 1.0, 0.0),
    "a third of a batch": np.exp(-_LAGS / 6),
    "a batch": np.exp(-_LAGS / 20),
    "Hurst exponent 0.7": np.diff(np.abs(np.arange(-1, SAMPLES + 1)) ** 1.4, 2) / 2,
    "Hurst exponent 0.85": np.diff(np.abs(np.arange(-1, SAMPLES + 1)) ** 1.7, 2) / 2,
    "two times": np.exp(-_LAGS) + 0.15 * np.exp(-_LAGS / 40),
}


def signal_rows() -> Iterator[Row]:
    """Yield how often two standard errors cover the true mean of a Gaussian signal."""
    random = np.random.default_rng(1)
    for memory, correlation in CORRELATIONS.items():
        factor = np.linalg.cholesky(toeplitz(correlation))
        signals = random.standard_normal((TRIALS, SAMPLES)) @ factor.T
        row: Row = {"memory": memory}
        for name, estimator in ESTIMATORS.items():
            variances = np.array([estimator(_batch_gramian(signal)) for signal in signals])
            row[name] = np.mean(signals.mean(axis=1) ** 2 < 4 * variances)
        yield row


def simulate_twin(folder: Path) -> cr.Run:
    """Return the run at the case's own Re in double precision, which chaos makes a second one."""
    job = Job(replace(CASE, precision="double"), folder / f"re{CASE.re:g}-double")
    return simulate_all([job])[0]


def pair_rows(runs: Mapping[int, cr.Run], twin: cr.Run | None) -> Iterator[Row]:
    """Yield the differences within each pair, over what each estimator expects of them."""
    middle = (CASE.t_transient + CASE.t_end) / 2
    for re, run in sorted(runs.items()):
        halves = run.window(CASE.t_transient, middle), run.window(middle, CASE.t_end)
        yield {"re": re, "pair": "halves"} | _differences(*halves)
    if twin is not None:
        re = int(twin.case.re)
        yield {"re": re, "pair": "two runs"} | _differences(runs[re], twin)


def _differences(one: cr.Run, other: cr.Run) -> Row:
    mean = (one.mean - other.mean).norm("h1")
    tke = abs(one.tke.mean() - other.tke.mean())
    row = {"mean_h1": mean / one.mean.norm("h1"), "tke": tke / one.tke.mean()}
    for name, estimator in ESTIMATORS.items():
        of_mean = sum(estimator(run.batch_gramian) for run in (one, other))
        of_tke = sum(estimator(_batch_gramian(run.tke)) for run in (one, other))
        row[f"mean_over_{name}"] = mean / np.sqrt(of_mean)
        row[f"tke_over_{name}"] = tke / np.sqrt(of_tke)
    return row


def _batch_gramian(signal: Array) -> Array:
    changes = signal.reshape(BATCHES, -1).mean(axis=1) - signal.mean()
    return np.outer(changes, changes)
