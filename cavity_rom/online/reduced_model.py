"""Everything that a model holds, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.indicator import Indicator
from cavity_rom.online.operators import Operators, Outputs
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key, Signal
from cavity_rom.problem.mesh import Grid


@dataclass(frozen=True, eq=False)
class Anchor:
    """The statistics of the DNS that a model was built from."""

    mean: Array  # (node, component)
    reynolds_stress: Array  # (node, 3 or 6): the means of u′_i u′_j, by np.triu_indices
    times: Array  # (K,)
    energy: Array  # (K,)
    tke: Array  # (K,)
    batch_gramian: Array  # (B, B): H¹ products of consecutive batch means, less the mean
    mean_norm: float  # ‖∇ mean‖
    seconds: float  # that the DNS took
    mean_temperature: Array | None = None  # (node,)
    step_times: Array | None = None  # of `forces` and `nusselt`: the steps after the transient
    forces: Mapping[Key, Array] = field(default_factory=dict)  # each (step, component)
    nusselt: Mapping[Key, Array] = field(default_factory=dict)  # each (step,)


@dataclass(frozen=True, eq=False)
class Start:
    """The state that a prediction starts from, unless it is given another."""

    time: float
    coefficients: Array  # (n,)


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """A ROM of N modes, from K snapshots."""

    case: Case
    grid: Grid
    basis: Array  # (W, node, component): the velocity's lifting functions, then its modes
    operators: Operators
    inner_product: str
    eigenvalues: Array  # (K,)
    coefficients: Array  # (K, n), of the snapshots: the velocity's, then the temperature's
    epsilon: float
    indicator: Indicator | None
    anchor: Anchor
    mean_products: Array  # (W,): (∇ anchor.mean, ∇z_n)
    effectivity: float | None  # Δ over the H¹ error at the anchor, with the default settings
    seconds: float  # that building took
    inputs: Mapping[Key, Signal] = field(default_factory=dict)  # the amplitudes of z_1 … z_(P−1)
    outputs: Outputs | None = None
    start: Start | None = None  # None is the fluid at rest, at t = 0
    temperature_basis: Array | None = None  # (1 + N, node): the lifting function, then the modes
    temperature_eigenvalues: Array | None = None  # (K,)

    def truncate(self, modes: int) -> "ReducedModel":
        """The model of the first `modes` modes. Its effectivity is not known yet."""
        return replace(
            self,
            basis=self.basis[: modes + 1],
            operators=self.operators.truncate(modes),
            coefficients=self.coefficients[:, :modes],
            indicator=None if self.indicator is None else self.indicator.truncate(modes),
            mean_products=self.mean_products[: modes + 1],
            effectivity=None,
        )

    def field(self, coefficients: Array) -> Array:
        """The lift plus that combination of the modes, (node, component)."""
        return self.basis[0] + np.tensordot(coefficients, self.basis[1:], axes=1)

    def norm(self, coefficients: Array) -> float:
        """The H¹ seminorm of that field."""
        with_lift = np.append(1.0, coefficients)
        return float(np.sqrt(with_lift @ self.operators.stiffness @ with_lift))

    def distance_to_anchor(self, coefficients: Array) -> float:
        """The H¹ distance from that field to the DNS mean, or the least that round-off resolves."""
        square = self.anchor.mean_norm**2
        cross = np.append(1.0, coefficients) @ self.mean_products
        distance_squared = square - 2 * cross + self.norm(coefficients) ** 2
        return float(np.sqrt(max(distance_squared, np.finfo(float).eps * square)))

    def tke(self, samples: Array, mean: Array) -> Array:
        """½‖u − ⟨u⟩‖² at each row of `samples`."""
        fluctuations = samples - mean
        return np.einsum("kn,kn->k", fluctuations @ self.operators.mass[1:, 1:], fluctuations) / 2
