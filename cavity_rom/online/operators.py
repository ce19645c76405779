"""The reduced system as a list of operators, and the box.

A state is Σ a_n z_n over R basis functions. The first P coefficients are prescribed, and the
other n are the unknowns:

    z_0                 the steady lifting functions of velocity and temperature; a_0 = 1
    z_1 … z_(P−1)       a lifting function for each input; a is its amplitude at that time
    z_P … z_(W−1)       the velocity's modes
    z_W … z_(R−1)       the temperature's modes, if there is heat

Tested with each mode, the equations are M ȧ + Σ_k c_k L_k a + C(a, a) = 0, where each c_k is a
function of the parameters. A load is a column 0 of some L_k.
"""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.flow import Key


@dataclass(frozen=True, eq=False)
class LinearTerm:
    """One c_k L_k."""

    coefficient: str  # the name of c_k, for `Parameters.coefficient`
    matrix: Array  # (test function, R)
    columns: Indices  # the basis functions that it acts on; its other columns are zero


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

    def truncate(self, modes: int) -> "Operators":
        """The operators of the first `modes` modes."""
        kept = slice(modes + 1)
        return Operators(
            self.mass[kept, kept].copy(),
            self.stiffness[kept, kept].copy(),
            self.convection[kept, kept, :modes].copy(),
        )

    def rest(self) -> Array:
        """The coefficients of the fluid at rest: minus the lift, projected in L²."""
        return -np.linalg.solve(self.mass[1:, 1:], self.mass[1:, 0])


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


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the N coefficients."""

    lower: Array
    upper: Array

    @classmethod
    def around(cls, coefficients: Array, epsilon: float) -> "Box":
        """The range of `coefficients`, (sample, N), widened by `epsilon` of it on each side."""
        low, high = coefficients.min(axis=0), coefficients.max(axis=0)
        return cls(low - epsilon * (high - low), high + epsilon * (high - low))
