"""The reduced system as a list of operators, and the box.

A state is Σ a_n z_n over R basis functions. The first P coefficients are prescribed, and the
other n are the unknowns:

    z_0                 the steady lifting functions of velocity and temperature; a_0 = 1
    z_1 … z_(P−1)       a lifting function for each input; a is its amplitude at that time
    z_P … z_(W−1)       the velocity's modes
    z_W … z_(R−1)       the temperature's modes, if there is heat

Tested with each mode, the equations are M ȧ + Σ_k c_k L_k a + C(a, a) = 0, where each c_k is a
function of the parameters. A load is a column 0 of some L_k.

"Coefficients" are the n unknowns, and a "state" is all R.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.flow import Key
from cavity_rom.problem.parameters import Parameters


@dataclass(frozen=True, eq=False)
class LinearTerm:
    """One c_k L_k."""

    coefficient: str  # the name of c_k, for `Parameters.coefficient`
    matrix: Array  # (test function, R)
    columns: Indices  # the basis functions that it acts on; its other columns are zero
    closure: bool = False  # a fitted term: no part of the flow's equations, or of their residual

    def select(self, rows: Indices, kept: Indices) -> "LinearTerm":
        """Return the term for some of its `rows`, and the `kept` basis functions."""
        columns = np.flatnonzero(np.isin(kept, self.columns))
        return replace(self, matrix=self.matrix[np.ix_(rows, kept)], columns=columns)


def linear_sum(terms: Sequence[LinearTerm], parameters: Parameters) -> Array:
    """Return Σ_k c_k L_k."""
    return np.sum([parameters.coefficient(term.coefficient) * term.matrix for term in terms], 0)


def quadratic_form(tensor: Array, states: Array) -> Array:
    """Return Σ_ij a_i a_j tensor[i, j] for each row a of `states`."""
    total = np.zeros((len(states), tensor.shape[2]))
    for i, matrix in enumerate(tensor):
        total += states[:, i, None] * (states @ matrix)
    return total


@dataclass(frozen=True, eq=False)
class Operators:
    """Every term of the ROM, and the products of the basis functions.

    In `mass` and `stiffness`, the first W rows and columns are the velocity's products alone.
    Without `linear`, the one linear term is the viscous one.
    """

    mass: Array  # (R, R): (z_m, z_n) in L²; M is its last n rows
    stiffness: Array  # (R, R): (∇z_m, ∇z_n)
    convection: Array  # (W, R, n): [i, j, m] is c(z_i, z_j, z_(P+m))
    linear: tuple[LinearTerm, ...] = ()

    def __post_init__(self) -> None:
        if not self.linear:
            rows = self.stiffness[self.prescribed :]
            viscous = LinearTerm("viscosity", rows, np.arange(len(self.mass)))
            object.__setattr__(self, "linear", (viscous,))

    @property
    def modes(self) -> int:
        """The number of unknowns, n. Without heat it is N."""
        return self.convection.shape[2]

    @property
    def prescribed(self) -> int:
        """The number of lifting functions, P."""
        return len(self.mass) - self.modes

    @property
    def velocity_functions(self) -> int:
        """The number of lifting functions and velocity modes, W."""
        return len(self.convection)

    @property
    def velocity_modes(self) -> int:
        """The number of the velocity's modes, N."""
        return self.velocity_functions - self.prescribed

    @property
    def mode_mass(self) -> Array:
        """The L² products of the modes alone, (n, n)."""
        return self.mass[self.prescribed :, self.prescribed :]

    @property
    def mode_stiffness(self) -> Array:
        """The products of the gradients of the modes alone, (n, n)."""
        return self.stiffness[self.prescribed :, self.prescribed :]

    @cached_property
    def inverse_mass(self) -> Array:
        """The inverse of `mode_mass`."""
        return np.linalg.inv(self.mode_mass)

    @cached_property
    def lifting_projection(self) -> Array:
        """G, (n, P): each lifting function's L² projection on the modes.

        When the prescribed coefficients change by d, inertia changes the unknowns by −G d.
        """
        return np.linalg.solve(self.mode_mass, self.mass[self.prescribed :, : self.prescribed])

    def rest(self) -> Array:
        """Return the coefficients nearest to rest in L², with every input's amplitude at zero."""
        return -np.linalg.solve(self.mode_mass, self.mass[self.prescribed :, 0])

    def rates(self, states: Array, parameters: Parameters) -> Array:
        """Return ȧ of the unknowns at each row of `states`, while the inputs hold still."""
        linear = states @ linear_sum(self.linear, parameters).T
        return -(linear + quadratic_form(self.convection, states)) @ self.inverse_mass.T

    def jacobian(self, state: Array, parameters: Parameters) -> Array:
        """Return the derivative of `rates` by the unknowns at one state, (n, n)."""
        convecting = self.velocity_functions
        matrix = linear_sum(self.linear, parameters)
        matrix += np.tensordot(state[:convecting], self.convection, 1).T
        matrix[:, :convecting] += (state @ self.convection).T
        return -self.inverse_mass @ matrix[:, self.prescribed :]

    def with_closure(self, matrix: Array) -> "Operators":
        """Return these operators with a fitted `matrix`, (n, R), added to Σ_k c_k L_k."""
        closure = LinearTerm("constant", matrix, np.arange(len(self.mass)), closure=True)
        return replace(self, linear=(*self.linear, closure))

    def kept(self, modes: int) -> Indices:
        """Return the numbers of the lifting functions and of each field's first `modes` modes."""
        velocity = np.arange(self.velocity_functions)[: self.prescribed + modes]
        temperature = np.arange(self.velocity_functions, len(self.mass))[:modes]
        return np.concatenate([velocity, temperature])

    def truncate(self, modes: int) -> "Operators":
        """Return the operators of each field's first `modes` modes."""
        kept = self.kept(modes)
        rows = kept[self.prescribed :] - self.prescribed
        return Operators(
            self.mass[np.ix_(kept, kept)],
            self.stiffness[np.ix_(kept, kept)],
            self.convection[np.ix_(kept[kept < self.velocity_functions], kept, rows)],
            tuple(term.select(rows, kept) for term in self.linear),
        )


@dataclass(frozen=True, eq=False)
class Outputs:
    """Forces and Nusselt numbers, as the same operators tested with other functions.

    The value of a row is `mass` ȧ + Σ_k c_k L_k a + C(a, a). The first rows are the components
    of the force on each of `bodies` in turn. A last row for each of `heated` is κ times its
    Nusselt number.
    """

    bodies: tuple[Key, ...]
    heated: tuple[Key, ...]
    mass: Array  # (row, R)
    linear: tuple[LinearTerm, ...]
    convection: Array  # (W, R, row)

    def values(self, states: Array, rates: Array, parameters: Parameters) -> Array:
        """Return every row at each of `states`, whose time derivatives are `rates`."""
        linear = states @ linear_sum(self.linear, parameters).T
        return rates @ self.mass.T + linear + quadratic_form(self.convection, states)

    def select(self, kept: Indices) -> "Outputs":
        """Return the outputs of the `kept` basis functions."""
        rows = np.arange(len(self.mass))
        return replace(
            self,
            mass=self.mass[:, kept],
            linear=tuple(term.select(rows, kept) for term in self.linear),
            convection=self.convection[np.ix_(kept[kept < len(self.convection)], kept)],
        )


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the n coefficients."""

    lower: Array
    upper: Array

    @classmethod
    def around(cls, coefficients: Array, epsilon: float) -> "Box":
        """Return the range of `coefficients`, (sample, n), widened by `epsilon` of it each way."""
        low = coefficients.min(axis=0)
        high = coefficients.max(axis=0)
        return cls(low - epsilon * (high - low), high + epsilon * (high - low))

    @classmethod
    def unbounded(cls, modes: int) -> "Box":
        """Return the box of plain Galerkin, which holds every point."""
        return cls(np.full(modes, -np.inf), np.full(modes, np.inf))
