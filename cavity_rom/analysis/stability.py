"""The paper's measures of a ROM's long-time stability: its errors over the best possible."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.analysis.accuracy import Convergence
from cavity_rom.analysis.pod import Overlaps
from cavity_rom.core.arrays import Array, Indices

_ROUND_OFF = 1e-13  # of a squared norm: a best fit that misses less is exact


@dataclass(frozen=True, eq=False)
class Stability:
    """An entry for each of `modes`. A ratio is NaN after a blow-up, or where the fit is exact."""

    modes: Indices
    best_mean: Array  # e₁: the relative H¹ error of the mean's projection
    best_tke: Array  # e₂: the share of the TKE that the modes cannot hold
    galerkin_mean: Array  # m: the ROM's H¹ error of the mean, over e₁
    galerkin_tke: Array  # σ: the ROM's relative error of the mean TKE, over e₂
    constrained_mean: Array
    constrained_tke: Array


def stability(
    convergence: Convergence, *, mean: Overlaps, mean_norm: float, fluctuations: Overlaps
) -> Stability:
    """m and σ at each N of `convergence`.

    `mean` is of the mean flow less the lift, in H¹, and `mean_norm` is the whole mean's H¹ norm.
    `fluctuations` is of the snapshots less the mean, in L².
    """
    plain, boxed = convergence.galerkin, convergence.constrained
    modes = boxed.values.astype(np.int64)
    best_mean = np.sqrt(_ratio(mean.missed()[modes - 1], mean_norm**2))
    best_tke = _ratio(fluctuations.missed()[modes - 1], fluctuations.squares.mean())
    mean_fit = np.where(best_mean**2 > _ROUND_OFF, best_mean, 0.0)
    tke_fit = np.where(best_tke > _ROUND_OFF, best_tke, 0.0) * boxed.tke_reference
    return Stability(
        modes=modes,
        best_mean=best_mean,
        best_tke=best_tke,
        galerkin_mean=_ratio(plain.mean_h1, mean_fit),
        galerkin_tke=_ratio(np.abs(plain.tke - plain.tke_reference), tke_fit),
        constrained_mean=_ratio(boxed.mean_h1, mean_fit),
        constrained_tke=_ratio(np.abs(boxed.tke - boxed.tke_reference), tke_fit),
    )


def _ratio(values: Array, scale: Array | float) -> Array:
    return values / np.where(np.greater(scale, 0), scale, np.nan)
