"""The terms of the equations, as loads of a reduced basis.

A *state* has the velocity's components and then, with heat, the temperature as one more. So the
velocity's modes have no temperature, and the temperature's have no velocity. Arrays of states and
of their loads are local, (node, component, column).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.conditions import Conditions


@dataclass(frozen=True, eq=False)
class LinearLoads:
    """A linear term, without its coefficient, for the basis functions that it acts on."""

    coefficient: str  # for `Parameters.coefficient`
    columns: Indices
    loads: Array


class Terms:
    """The terms for a basis in the order of `online.operators`.

    Args:
        conditions: The problem on its space.
        velocities: The velocity's lifting functions and then its modes, W in all.
        temperatures: With heat, the temperature's lifting function and then its modes.

    Attributes:
        states: The R basis functions.
        inertia: Their loads (z, ·).
        diffusion: Their loads (∇z, ∇·).
    """

    def __init__(
        self, conditions: Conditions, velocities: Array, temperatures: Array | None = None
    ) -> None:
        self.conditions = conditions
        self.space = conditions.space
        self.velocities = velocities
        self.states = velocities
        if temperatures is not None:
            nodes, axes, winds = velocities.shape
            self.states = np.zeros((nodes, axes + 1, winds + temperatures.shape[2] - 1))
            self.states[:, :axes, :winds] = velocities
            self.states[:, axes:, self._warm_columns()] = temperatures
        self.inertia = self.space.mass @ self.states
        self.diffusion = self.space.stiffness @ self.states

    def linear(self) -> list[LinearLoads]:
        """Return the terms of viscosity, of diffusivity and buoyancy, and of a body force."""
        problem = self.conditions.problem
        _, axes, winds = self.velocities.shape
        viscous = self.diffusion[:, :, :winds].copy()
        viscous[:, axes:] = 0
        terms = [LinearLoads("viscosity", np.arange(winds), viscous)]
        if problem.has_heat:
            warm = self._warm_columns()
            conduction = self.diffusion[:, :, warm]
            conduction[:, :axes] = 0
            conduction[:, axes:, 0] -= self.conditions.heat_flux
            weight = self.inertia[:, axes:, warm] * np.append(problem.gravity, 0.0)[:, None]
            terms += [LinearLoads("diffusivity", warm, conduction)]
            terms += [LinearLoads("buoyancy", warm, weight)]
        if problem.body_force is not None:
            load = np.zeros((*self.states.shape[:2], 1))
            load[:, :axes, 0] = -(self.space.mass @ self.conditions.body_force(0.0))
            terms += [LinearLoads("constant", np.zeros(1, dtype=np.int64), load)]
        return terms

    def convection(self) -> Iterator[Array]:
        """Yield, for each of the W velocities w in turn, the loads c(w, z, ·) of every state z."""
        for wind in range(self.velocities.shape[2]):
            yield self.convected(self.states, wind)

    def convected(self, states: Array, wind: int) -> Array:
        """Return the loads c(w, z, ·) of these states z, for the velocity w of that number."""
        flat = states.reshape(len(states), states.shape[1] * states.shape[2])
        return self.space.convection.load(flat, self.velocities[:, :, wind]).reshape(states.shape)

    def _warm_columns(self) -> Indices:
        return np.append(0, np.arange(self.velocities.shape[2], self.states.shape[2]))


def applied(loads: Array, fields: Array) -> Array:
    """Return this rank's share of each load applied to each field, (field, load)."""
    return np.tensordot(fields, loads, axes=((0, 1), (0, 1)))
