"""The error indicator Δ: the dual norm of the time-averaged residual.

That residual is a sum Σ_p Θ_p r_p of fixed functionals. In their order, and in the notation of
`online.operators`:

    (z_j, ·) in L²     j = 1 … R − 1                    Θ is the mean rate of change of a_j
    L_k z_j            each linear term's columns j     Θ is c_k times the mean of a_j
    c(z_i, z_j, ·)     i < W and j < R, j fastest       Θ is the mean of a_i a_j

With one lifting function and the viscous term alone, they are N² + 4N + 2.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg.blas import dspmv

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.online.operators import Operators
from cavity_rom.online.trajectory import Trajectory
from cavity_rom.problem.parameters import Parameters


def weights(
    trajectory: Trajectory, re: float | Parameters, operators: Operators | None = None
) -> Array:
    """Return Θ, the weight of each functional in the time-averaged residual.

    Args:
        trajectory: An integration of the ROM.
        re: Its Reynolds number, or all its parameters.
        operators: The ROM's. They may be left out if viscosity is the one linear term.
    """
    parameters = re if isinstance(re, Parameters) else Parameters(re)
    mean = trajectory.products[0]
    linear = [
        parameters.coefficient(name) * mean[columns]
        for name, columns in _linear_functionals(operators, len(mean))
    ]
    return np.concatenate([trajectory.rate, *linear, trajectory.products.ravel()])


@dataclass(frozen=True, eq=False)
class ExactIndicator:
    """Δ² = ΘᵀΣΘ, where Σ is the H¹ Gramian of the functionals' Riesz representers."""

    kind: ClassVar[str] = "exact"
    modes: int  # the number of unknowns, n
    matrix: Array  # Σ's lower triangle, packed row by row

    def __call__(self, theta: Array) -> float:
        """Return Δ for the weights Θ. The sum may cancel to below zero, so it is clamped."""
        square = theta @ dspmv(len(theta), 1.0, self.matrix, theta)
        return float(np.sqrt(max(square, 0.0)))

    def floor(self, theta: Array) -> float:
        """Return the Δ below which round-off decides: √ε Σ_p |Θ_p| ‖r_p‖."""
        rows = np.arange(len(theta))
        norms = np.sqrt(np.abs(self.matrix[rows * (rows + 3) // 2]))
        return float(np.sqrt(np.finfo(float).eps) * (np.abs(theta) @ norms))

    def truncate(self, modes: int, operators: Operators | None = None) -> "ExactIndicator":
        """Return the indicator of each field's first `modes` modes, of these whole `operators`."""
        unknowns, kept = _truncation(self.modes, modes, operators)
        rows = [self.matrix[row * (row + 1) // 2 + kept[: k + 1]] for k, row in enumerate(kept)]
        return ExactIndicator(unknowns, np.concatenate(rows))


@dataclass(frozen=True, eq=False)
class SketchIndicator:
    """Δ ≈ ‖ΩΘ‖: the residual tested against k random divergence-free fields.

    The square of its ratio to the exact Δ is distributed as χ²_k / k.
    """

    kind: ClassVar[str] = "sketch"
    modes: int  # the number of unknowns, n
    matrix: Array  # Ω, (k, functional), divided by √k

    def __call__(self, theta: Array) -> float:
        """Return an estimate of Δ for the weights Θ."""
        return float(np.linalg.norm(self.matrix @ theta))

    def floor(self, theta: Array) -> float:
        """Return the Δ below which round-off decides. Nothing is squared before it cancels."""
        norms = np.linalg.norm(self.matrix, axis=0)
        return float(np.finfo(float).eps * len(theta) ** 0.5 * (np.abs(theta) @ norms))

    def truncate(self, modes: int, operators: Operators | None = None) -> "SketchIndicator":
        """Return the indicator of each field's first `modes` modes, of these whole `operators`."""
        unknowns, kept = _truncation(self.modes, modes, operators)
        return SketchIndicator(unknowns, self.matrix[:, kept])


Indicator = ExactIndicator | SketchIndicator


def _linear_functionals(operators: Operators | None, size: int) -> list[tuple[str, Indices]]:
    """Return the coefficient's name and the columns of each linear term of the flow."""
    if operators is None:
        return [("viscosity", np.arange(size))]
    return [(term.coefficient, term.columns) for term in operators.linear if not term.closure]


def _truncation(unknowns: int, modes: int, operators: Operators | None) -> tuple[int, Indices]:
    """Return the unknowns that each field's first `modes` modes leave, and their functionals."""
    if operators is None:
        is_kept = np.arange(unknowns + 1) <= modes
        convecting = len(is_kept)
    else:
        is_kept = np.isin(np.arange(len(operators.mass)), operators.kept(modes))
        convecting = operators.velocity_functions
    linear = [is_kept[columns] for _, columns in _linear_functionals(operators, len(is_kept))]
    pairs = np.outer(is_kept[:convecting], is_kept).ravel()
    functionals = np.flatnonzero(np.concatenate([is_kept[1:], *linear, pairs]))
    return unknowns - int(np.count_nonzero(~is_kept)), functionals
