"""The modes' coefficients: their moments, their ranges, and how often the box holds them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices


def sample_variance(series: Array) -> Array:
    """The variance along the first axis, over K − 1. One sample has none, which counts as 0."""
    return series.var(axis=0, ddof=min(1, len(series) - 1))


@dataclass(frozen=True, eq=False)
class CoefficientStatistics:
    """Each coefficient's mean and variance over the samples, in the DNS and in a ROM."""

    modes: Indices  # 1 … N
    method: str  # the ROM's
    dns_mean: Array
    dns_variance: Array
    rom_mean: Array
    rom_variance: Array
    lower: Array  # the box
    upper: Array


def coefficient_statistics(
    dns: Array, rom: Array, *, lower: Array, upper: Array, method: str
) -> CoefficientStatistics:
    """The moments of `dns` and `rom`, each (sample, N)."""
    return CoefficientStatistics(
        modes=np.arange(1, dns.shape[1] + 1),
        method=method,
        dns_mean=dns.mean(axis=0),
        dns_variance=sample_variance(dns),
        rom_mean=rom.mean(axis=0),
        rom_variance=sample_variance(rom),
        lower=lower,
        upper=upper,
    )


@dataclass(frozen=True, eq=False)
class GalerkinShares:
    """The share of a constrained ROM's steps on which the Galerkin step stayed inside the box."""

    modes: Indices  # 1 … N
    by_mode: Array  # on which that coefficient did
    overall: float  # on which all did, so that the step was plain Galerkin's


@dataclass(frozen=True, eq=False)
class CoefficientBounds:
    """The range of one basis's coefficients over the snapshots at each Reynolds number."""

    modes: Indices  # 1 … N
    res: Array  # ascending
    minimum: Array  # (Re, N)
    maximum: Array  # (Re, N)
    lower: Array  # (N,): the model's box, which serves at every Re
    upper: Array


def coefficient_bounds(
    res: Sequence[float], coefficients: Sequence[Array], *, lower: Array, upper: Array
) -> CoefficientBounds:
    """The ranges of `coefficients`, a (sample, N) array for each of `res`."""
    order = np.argsort(res, kind="stable")
    return CoefficientBounds(
        modes=np.arange(1, len(lower) + 1),
        res=np.array(res, float)[order],
        minimum=np.array([coefficients[k].min(axis=0) for k in order]),
        maximum=np.array([coefficients[k].max(axis=0) for k in order]),
        lower=lower,
        upper=upper,
    )
