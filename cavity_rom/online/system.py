"""The reduced system on its time grid, and one trajectory's share of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array, aligned_zeros
from cavity_rom.online.inputs import prescribed_at
from cavity_rom.online.kernels.lanes import padded
from cavity_rom.online.kernels.records import Shared
from cavity_rom.online.operators import Box, Operators, linear_sum
from cavity_rom.online.stabilization import Terms, mapped
from cavity_rom.problem.flow import Signal
from cavity_rom.problem.parameters import Parameters
from cavity_rom.problem.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Member:
    """What sets one trajectory apart from the others that are integrated with it."""

    parameters: Parameters
    start: Array  # (n,)
    terms: Terms


@dataclass(frozen=True, eq=False)
class ReducedSystem:
    """All that the trajectories of one integration have in common. Step j ends at j·Δt."""

    operators: Operators
    schedule: Schedule
    box: Box  # infinite for plain Galerkin
    scheme: str
    qp: str = "active-set"
    inputs: Sequence[Signal] = ()
    first_step: int = 0  # the start is the state after this step
    kept_per_sample: int = 1  # the states kept in each interval between samples

    @property
    def stride(self) -> int:
        """The steps from one state that is kept to the next."""
        return self.schedule.steps_per_sample // self.kept_per_sample

    @property
    def kept_steps(self) -> range:
        """The steps whose states are kept. The start is one, if it comes after the transient."""
        first = max(self.schedule.transient_steps + 1, self.first_step)
        return range(padded(first, self.stride), self.schedule.steps + 1, self.stride)

    @cached_property
    def gain(self) -> Array:
        """Δt·M⁻¹."""
        return self.schedule.dt * self.operators.inverse_mass

    @cached_property
    def shared(self) -> Shared:
        """What every compiled loop reads."""
        return Shared(
            lower=np.array(self.box.lower, float),
            upper=np.array(self.box.upper, float),
            metric=padded_rows(self.gain @ self.gain.T),
            inertia=padded_rows(self.operators.lifting_projection.T),
            transient_steps=int(max(self.schedule.transient_steps, self.first_step)),
            first_kept=self.kept_steps.start,
            stride=int(self.stride),
            lagged=self.scheme != "rk4",
        )

    def prescribed(self, steps: Array) -> Array:
        """Return the prescribed coefficients after `steps`, which need not be whole, (step, P)."""
        return prescribed_at(self.inputs, np.maximum(steps, self.first_step) * self.schedule.dt)

    def linear(self, member: Member) -> Array:
        """Return a member's Σ_k c_k L_k, (n, R)."""
        return linear_sum(self.operators.linear, member.parameters)

    def convection(self, member: Member, prescribed: Array, a: Array) -> Array:
        """Return C, (n, R): convection by the lifting functions and a member's filtered `a`."""
        tensor = self.operators.convection
        wind = np.concatenate([prescribed, mapped(member.terms.convecting, a)])
        return np.tensordot(wind[: len(tensor)], tensor, 1).T

    def explicit_terms(self, member: Member, prescribed: Array, a: Array) -> Array:
        """Return the stabilisation's forcing less the convection, f(a) − C(a) â."""
        state = np.concatenate([prescribed, a])
        return forcing(member, a) - self.convection(member, prescribed, a) @ state


def forcing(member: Member, a: Array) -> Array:
    """Return the forcing f(a) of a member's stabilisation."""
    return np.zeros_like(a) if member.terms.forcing is None else mapped(member.terms.forcing, a)


def padded_rows(matrix: Array) -> Array:
    """Return a copy whose rows are aligned and padded, as the kernels need them."""
    copy = aligned_zeros(*matrix.shape[:-1], padded(matrix.shape[-1]))
    copy[..., : matrix.shape[-1]] = matrix
    return copy
