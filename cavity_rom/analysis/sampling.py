"""How far a run's statistics can be trusted: their standard errors, and their drift."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from cavity_rom.analysis.memory import variance_of_mean
from cavity_rom.core.arrays import Array

BATCHES = 10
"""The most batches that a window is cut into."""

_FEWEST_BATCHES = 4
_CHANCE = 1e-3  # so strict because neighbouring batches are never quite independent
_NEGLIGIBLE = 1e-4  # of the mean energy: a steady flow creeps toward its limit for ever


@dataclass(frozen=True)
class SamplingError:
    """The noise in a run's statistics. Each number is relative, and None below four samples.

    The standard errors allow for a flow that remembers for longer than a batch. They cannot see
    changes that are slower than the whole window.
    """

    mean_error: float | None  # the standard error of the mean flow, in H¹
    tke_error: float | None  # the standard error of the mean TKE
    mean_drift: float | None  # the H¹ distance between the means of the window's two halves
    tke_drift: float | None  # the second half's mean less the first half's
    energy_drift: float | None  # the same for ½‖u‖²
    drifting: bool  # whether the energy or the TKE has a trend; to see one takes seven samples


def sampling_error(
    batch_gramian: Array, mean_norm: float, tke: Array, *, energy: Array
) -> SamplingError:
    """Return the standard errors of a window's statistics, and their drift across it.

    `batch_gramian`, (B, B), holds the H¹ products of B consecutive, nearly equal batch means less
    the overall mean, whose H¹ norm is `mean_norm`. `tke` and `energy` have a value per sample.
    """
    batches = len(batch_gramian)
    if min(batches, len(tke)) < _FEWEST_BATCHES:
        return SamplingError(None, None, None, None, None, drifting=False)
    halves = _second_half_less_first(batches)
    drift = math.sqrt(max(float(halves @ batch_gramian @ halves), 0))
    tke_means = _batch_means(tke, batches)
    tke_changes = tke_means - tke_means.mean()
    tke_variance = variance_of_mean(np.outer(tke_changes, tke_changes))
    least = _NEGLIGIBLE * energy.mean()
    return SamplingError(
        mean_error=_relative(math.sqrt(variance_of_mean(batch_gramian)), mean_norm),
        tke_error=_relative(math.sqrt(tke_variance), tke.mean()),
        mean_drift=_relative(drift, mean_norm),
        tke_drift=_relative(_second_half_less_first(len(tke)) @ tke, tke.mean()),
        energy_drift=_relative(_second_half_less_first(len(energy)) @ energy, energy.mean()),
        drifting=_has_trend(_batch_means(energy, batches), least) or _has_trend(tke_means, least),
    )


def _batch_means(series: Array, batches: int) -> Array:
    return np.array([batch.mean() for batch in np.array_split(series, batches)])


def _second_half_less_first(count: int) -> Array:
    """Return the weights that take the first half's mean from the second's, without the middle."""
    return np.sign(np.arange(count) - (count - 1) / 2) / (count // 2)


def _relative(value: Array | float, scale: float) -> float:
    return float(value / scale) if scale > 0 else 0.0


def _has_trend(means: Array, least: float) -> bool:
    """Return whether values that span more than `least` fail the exact Mann–Kendall test.

    It goes by order alone, so a transient that levels off counts as much as a straight line.
    """
    if np.ptp(means) <= least:
        return False
    earlier, later = np.triu_indices(len(means), 1)
    changes = means[later] - means[earlier]
    contrary = min(np.sum(changes <= 0), np.sum(changes >= 0))
    # In a random order, the n-th value is below 0, 1, … or n − 1 earlier ones with equal chance.
    chances = reduce(np.convolve, [np.full(n, 1 / n) for n in range(1, len(means) + 1)])
    return bool(2 * chances[: contrary + 1].sum() < _CHANCE)
