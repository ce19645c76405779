"""A ROM's statistics against a run's, as one setting of the ROM varies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cavity_rom.analysis.coefficients import sample_variance
from cavity_rom.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one integration of a ROM gave."""

    mean_l2: float  # the relative errors of the mean flow
    mean_h1: float
    galerkin_share: float  # of the steps that the box left alone
    tke: Array  # (K,)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """An entry for each of `values`. Where the ROM blew up, its numbers are NaN."""

    setting: str  # "modes", "epsilon" or "dt"
    values: Array
    method: str
    blew_up: np.ndarray  # of bool
    mean_l2: Array  # the relative errors of the mean flow
    mean_h1: Array
    galerkin_share: Array  # of the steps that the box left alone
    tke: Array  # the mean over the samples
    tke_variance: Array
    tke_reference: float  # the run's
    tke_variance_reference: float
    times: Array  # (K,)
    tke_series: Array  # (value, K)
    tke_series_reference: Array  # (K,)
    noise: float | None  # the relative standard error in H¹ of the run's own mean, if known

    @property
    def within_noise(self) -> np.ndarray:
        """Whether each `mean_h1` is below `noise`, and so says little."""
        return self.mean_h1 < (self.noise or 0.0)


def accuracy(
    setting: str,
    values: Sequence[float],
    outcomes: Sequence[Outcome | None],
    *,
    method: str,
    times: Array,
    tke_reference: Array,
    noise: float | None = None,
) -> Accuracy:
    """Tabulate an outcome for each of `values`, where None stands for a blow-up."""
    missing = Outcome(np.nan, np.nan, np.nan, np.full(len(times), np.nan))
    rows = [outcome or missing for outcome in outcomes]
    series = np.array([row.tke for row in rows])
    return Accuracy(
        setting=setting,
        values=np.array(values, float),
        method=method,
        blew_up=np.array([outcome is None for outcome in outcomes]),
        mean_l2=np.array([row.mean_l2 for row in rows]),
        mean_h1=np.array([row.mean_h1 for row in rows]),
        galerkin_share=np.array([row.galerkin_share for row in rows]),
        tke=series.mean(axis=1),
        tke_variance=sample_variance(series.T),
        tke_reference=float(tke_reference.mean()),
        tke_variance_reference=float(sample_variance(tke_reference)),
        times=times,
        tke_series=series,
        tke_series_reference=tke_reference,
        noise=noise,
    )


@dataclass(frozen=True, eq=False)
class Convergence:
    """Both methods against the number of modes."""

    galerkin: Accuracy
    constrained: Accuracy


@dataclass(frozen=True, eq=False)
class Refinement:
    """Three bases for the flow at one Reynolds number: its own, and two that serve several."""

    re: float
    own: Convergence  # h-refinement: the POD of this run alone
    joined: Convergence  # p-refinement: each run in turn adds the POD of what the basis misses
    pooled: Convergence  # p-refinement: one POD of all the runs' snapshots
