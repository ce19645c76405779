"""Everything that a model holds, as arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.indicator import Indicator
from cavity_rom.online.inputs import prescribed_at
from cavity_rom.online.operators import Box, Operators, Outputs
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
    dt: float | None = None  # the last step that the DNS used


@dataclass(frozen=True, eq=False)
class Start:
    """The state that a prediction starts from, unless it is given another."""

    time: float
    coefficients: Array  # (n,)


@dataclass(frozen=True)
class Fit:
    """How a model was made for parameters between the anchors of a study."""

    anchors: tuple[float, ...]
    weights: tuple[float, ...]  # each anchor's share
    regime: str  # "chaotic", "periodic" or "steady"
    tke_outside: float  # the turbulent kinetic energy that lies outside the modes
    extrapolated: bool
    error_estimate: float | None
    notes: tuple[str, ...]  # what was fitted, in sentences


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
    fit: Fit | None = None  # None for a model that was built from its own DNS

    @property
    def start_time(self) -> float:
        """The time of the model's own start."""
        return 0.0 if self.start is None else self.start.time

    @property
    def start_coefficients(self) -> Array:
        """The coefficients of the model's own start."""
        return self.operators.rest() if self.start is None else self.start.coefficients

    @property
    def can_repeat_its_run(self) -> bool:
        """Whether the run goes on after the start, as one of a single snapshot does not."""
        return self.start_time < self.case.t_end * (1 - 1e-9)

    @property
    def has_forces(self) -> bool:
        """Whether it gives the force on some body."""
        return self.outputs is not None and bool(self.outputs.bodies)

    @property
    def tke_outside(self) -> float:
        """The TKE that a fitted model knows to lie outside its modes; zero for any other."""
        return 0.0 if self.fit is None else self.fit.tke_outside

    @cached_property
    def snapshot_states(self) -> Array:
        """The snapshots' states, (K, R). Those of further runs get the anchor's amplitudes."""
        times = np.resize(self.anchor.times, len(self.coefficients))
        return np.hstack([self.prescribed_at(times), self.coefficients])

    def prescribed_at(self, times: Array) -> Array:
        """Return the lifting functions' coefficients in the DNS, (time, P)."""
        return prescribed_at(tuple(self.inputs.values()), times)

    def box(self, epsilon: float, *also: Array) -> Box:
        """Return the range of the snapshots, a stored start and `also`, widened by `epsilon`."""
        start = [] if self.start is None else [self.start.coefficients]
        return Box.around(np.vstack([self.coefficients, *start, *also]), epsilon)

    def truncate(self, modes: int) -> "ReducedModel":
        """Return the model of each field's first `modes` modes. Its effectivity is not known."""
        operators = self.operators
        kept = operators.kept(modes)
        unknowns = kept[operators.prescribed :] - operators.prescribed
        velocity = slice(operators.prescribed + modes)
        temperature = self.temperature_basis
        return replace(
            self,
            basis=self.basis[velocity],
            operators=operators.truncate(modes),
            coefficients=self.coefficients[:, unknowns],
            indicator=self.indicator and self.indicator.truncate(modes, operators),
            mean_products=self.mean_products[velocity],
            effectivity=None,
            outputs=self.outputs and self.outputs.select(kept),
            start=self.start and Start(self.start.time, self.start.coefficients[unknowns]),
            temperature_basis=None if temperature is None else temperature[: 1 + modes],
        )

    def velocity(self, state: Array) -> Array:
        """Return the velocity of a state, (node, component)."""
        return self.basis[0] + np.tensordot(state[1 : len(self.basis)], self.basis[1:], axes=1)

    def temperature(self, state: Array) -> Array | None:
        """Return the temperature of a state, (node,), or None without heat."""
        if self.temperature_basis is None:
            return None
        return self.temperature_basis[0] + state[len(self.basis) :] @ self.temperature_basis[1:]

    def field(self, coefficients: Array) -> Array:
        """Return the velocity with these coefficients, and the inputs' amplitudes at the start."""
        return self.velocity(self.as_state(coefficients))

    def as_state(self, values: Array) -> Array:
        """Return a state as it is, or coefficients after the start's prescribed ones."""
        if len(values) != self.operators.modes:
            return values
        return np.append(self.prescribed_at(np.array([self.start_time])), values)

    def norm(self, state: Array) -> float:
        """Return the H¹ seminorm of the velocity of a state, or of coefficients."""
        state = self.as_state(state)
        size = len(self.basis)
        square = state[:size] @ self.operators.stiffness[:size, :size] @ state[:size]
        return math.sqrt(max(float(square), 0.0))

    def distance_to_anchor(self, state: Array) -> float:
        """Return the H¹ distance from a state's velocity to the DNS mean, at least round-off."""
        square = self.anchor.mean_norm**2
        cross = self.as_state(state)[: len(self.basis)] @ self.mean_products
        distance_squared = square - 2 * cross + self.norm(state) ** 2
        return math.sqrt(max(float(distance_squared), math.ulp(1.0) * square))

    def energy(self, states: Array) -> Array:
        """Return ½‖u‖² for each row of `states`. That of the fluctuations is the TKE."""
        size = len(self.basis)
        velocity = states[:, :size]
        return np.einsum("kn,kn->k", velocity @ self.operators.mass[:size, :size], velocity) / 2

    def tke(self, samples: Array, mean: Array) -> Array:
        """Return ½‖u − ⟨u⟩‖² for each row of coefficients, while the inputs hold still."""
        return self.energy(np.pad(samples - mean, ((0, 0), (self.operators.prescribed, 0))))

    def reynolds_stress(self, fluctuations: Array) -> Array:
        """Return the means of u′_i u′_j over rows of states, ordered as in `Anchor`."""
        velocity = fluctuations[:, 1 : len(self.basis)]
        covariance = velocity.T @ velocity / len(velocity)
        mixed = np.tensordot(covariance, self.basis[1:], axes=1)
        stress = np.einsum("mni,mnj->nij", self.basis[1:], mixed)
        return stress[:, *np.triu_indices(self.basis.shape[2])]
