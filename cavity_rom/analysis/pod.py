"""How much of the flow a basis holds: the POD spectrum, and projection errors."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from cavity_rom.core.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The POD's eigenvalues. Entry N − 1 of each array belongs to N."""

    modes: Indices  # 1 … K
    eigenvalues: Array
    fluctuation_share: Array  # r_N: the share of modes 2 to N in the sum from mode 2 on


def spectrum(eigenvalues: Array) -> Spectrum:
    """r_N for every N. The first mode is close to the mean flow, so it does not count."""
    sums = np.concatenate([[0.0], np.cumsum(eigenvalues[1:])])
    share = sums / sums[-1] if sums[-1] > 0 else np.ones_like(sums)
    return Spectrum(np.arange(1, len(eigenvalues) + 1), eigenvalues, share)


@dataclass(frozen=True, eq=False)
class Overlaps:
    """All that a projection of K fields on N modes needs, in one inner product."""

    squares: Array  # (K,): each field's squared norm
    products: Array  # (K, N): each field's product with each mode
    gramian: Array  # (N, N): the modes' products, which need not be the identity

    def held(self) -> Array:
        """(N,): the mean squared norm of the projections on the first 1, 2, … N modes."""
        factor = cholesky(self.gramian, lower=True)
        orthonormal = solve_triangular(factor, self.products.T, lower=True)
        return np.cumsum(np.mean(orthonormal**2, axis=1))

    def missed(self) -> Array:
        """(N,): the mean squared norm of what those projections leave."""
        return np.maximum(self.squares.mean() - self.held(), 0.0)


@dataclass(frozen=True, eq=False)
class ProjectionErrors:
    """The snapshots' distance from the first N modes, which no ROM on them can undercut.

    Each is a root mean square over the snapshots, relative to that of the whole velocity.
    """

    modes: Indices  # 1 … N
    l2: Array
    h1: Array


def projection_errors(
    l2: Overlaps, h1: Overlaps, *, l2_norm: float, h1_norm: float
) -> ProjectionErrors:
    """The errors of the best fit in each norm, relative to `l2_norm` and `h1_norm`."""
    modes = np.arange(1, len(l2.gramian) + 1)
    return ProjectionErrors(modes, np.sqrt(l2.missed()) / l2_norm, np.sqrt(h1.missed()) / h1_norm)
