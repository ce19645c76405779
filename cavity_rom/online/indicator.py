"""The error indicator Δ: the dual norm of the time-averaged residual.

That residual is a sum Σ_p Θ_p r_p of N² + 4N + 2 fixed functionals. In their order:

    (z_n, ·) in L²     n = 1 … N                 Θ is the mean rate of change of a_n
    (∇z_n, ∇·)         n = 0 … N                 Θ is the mean of a_n, over Re
    c(z_i, z_n, ·)     i, n = 0 … N, n fastest   Θ is the mean of a_iʲ⁻¹ a_nʲ
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg.blas import dspmv

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.online.trajectory import Trajectory


def weights(trajectory: Trajectory, re: float) -> Array:
    """Θ."""
    viscous = np.concatenate([[1.0], trajectory.mean]) / re
    return np.concatenate([trajectory.rate, viscous, trajectory.products.ravel()])


@dataclass(frozen=True, eq=False)
class ExactIndicator:
    """Δ² = ΘᵀΣΘ, where Σ is the H¹ Gramian of the functionals' Riesz representers."""

    kind: ClassVar[str] = "exact"
    modes: int
    matrix: Array  # Σ's lower triangle, packed row by row

    def __call__(self, theta: Array) -> float:
        """Δ. The sum cancels and may round to below zero, so it is clamped."""
        square = theta @ dspmv(len(theta), 1.0, self.matrix, theta)
        return float(np.sqrt(max(square, 0.0)))

    def floor(self, theta: Array) -> float:
        """The Δ below which round-off decides: √ε Σ_p |Θ_p| ‖r_p‖."""
        rows = np.arange(len(theta))
        norms = np.sqrt(np.abs(self.matrix[rows * (rows + 3) // 2]))
        return float(np.sqrt(np.finfo(float).eps) * (np.abs(theta) @ norms))

    def truncate(self, modes: int) -> "ExactIndicator":
        """The indicator of the first `modes` modes."""
        kept = _kept_terms(self.modes, modes)
        rows = [self.matrix[row * (row + 1) // 2 + kept[: k + 1]] for k, row in enumerate(kept)]
        return ExactIndicator(modes, np.concatenate(rows))


@dataclass(frozen=True, eq=False)
class SketchIndicator:
    """Δ ≈ ‖ΩΘ‖: the residual tested against k random divergence-free fields.

    The square of its ratio to the exact Δ is distributed as χ²_k / k.
    """

    kind: ClassVar[str] = "sketch"
    modes: int
    matrix: Array  # Ω, (k, functional), divided by √k

    def __call__(self, theta: Array) -> float:
        """Δ, estimated."""
        return float(np.linalg.norm(self.matrix @ theta))

    def floor(self, theta: Array) -> float:
        """The Δ below which round-off decides. Nothing is squared before it cancels."""
        norms = np.linalg.norm(self.matrix, axis=0)
        return float(np.finfo(float).eps * len(theta) ** 0.5 * (np.abs(theta) @ norms))

    def truncate(self, modes: int) -> "SketchIndicator":
        """The indicator of the first `modes` modes."""
        return SketchIndicator(modes, self.matrix[:, _kept_terms(self.modes, modes)])


Indicator = ExactIndicator | SketchIndicator


def _kept_terms(modes: int, kept: int) -> Indices:
    """Where the functionals of the first `kept` modes stand among those of all `modes`."""
    with_lift = np.arange(kept + 1)
    pairs = with_lift[:, None] * (modes + 1) + with_lift
    return np.concatenate([np.arange(kept), modes + with_lift, 2 * modes + 1 + pairs.ravel()])
