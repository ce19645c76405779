"""One step in NumPy: for what the compiled loop cannot call, and to start BDF3.

With â = (1, a), C(w) the convection by the lift plus w, and f a stabilisation's forcing:

    euler   M (g − aʲ)/Δt + (L/Re + C(aʲ)) ĝ = f(aʲ)
    bdf3    M (11g − 18aʲ + 9aʲ⁻¹ − 2aʲ⁻²)/(6Δt) + L ĝ/Re = 3eʲ − 3eʲ⁻¹ + eʲ⁻²,  e = f(a) − C(a) â

A is the matrix that multiplies g.
"""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.operators import Operators
from cavity_rom.online.stabilization import Map, Terms

# By order: the weight of g, the weights of aʲ, aʲ⁻¹, aʲ⁻², and those of eʲ, eʲ⁻¹, eʲ⁻².
_BDF = {
    2: (3 / 2, np.array([2, -1 / 2, 0]), np.array([2.0, -1.0, 0.0])),
    3: (11 / 6, np.array([3, -3 / 2, 1 / 3]), np.array([3.0, -3.0, 1.0])),
}


@dataclass(frozen=True, eq=False)
class NumpyStep:
    """The step before the box, at one Reynolds number. Each scheme returns A and g."""

    operators: Operators
    gain: Array  # Δt·M⁻¹
    re: float
    dt: float
    terms: Terms

    def euler(self, a: Array) -> tuple[Array, Array]:
        """Step from `a`."""
        matrix, g = self._semi_implicit(a, self.dt)
        return matrix, _apply(self.terms.filter, g)

    def bdf3(self, past: Array, trend: Array, taken: int) -> tuple[Array, Array]:
        """Step from `past`, after `taken` steps, and push Δt·M⁻¹eʲ onto `trend`.

        The first step is Euler's, extrapolated from two half steps, and the second is BDF2/EXT2.
        Both err by O(Δt³), so the start keeps the scheme's order.
        """
        a, convection = past[0], self._convection(past[0])
        trend[1:] = trend[:2]
        trend[0] = self.gain @ (self._forcing(a) - convection[:, 0] - convection[:, 1:] @ a)
        if taken == 0:
            matrix, whole = self._semi_implicit(a, self.dt)
            _, half = self._semi_implicit(a, self.dt / 2)
            g = 2 * self._semi_implicit(half, self.dt / 2)[1] - whole
        else:
            leading, backward, extrapolation = _BDF[min(taken + 1, 3)]
            inertia = self.operators.mass[1:, 1:] / self.dt
            viscous = self.operators.stiffness[1:] / self.re
            matrix = leading * inertia + viscous[:, 1:]
            g = _solve(matrix, inertia @ (backward @ past + extrapolation @ trend) - viscous[:, 0])
        return matrix, _apply(self.terms.filter, g)

    def _semi_implicit(self, a: Array, dt: float) -> tuple[Array, Array]:
        inertia = self.operators.mass[1:, 1:] / dt
        linear = self.operators.stiffness[1:] / self.re + self._convection(a)
        matrix = inertia + linear[:, 1:]
        return matrix, _solve(matrix, inertia @ a + self._forcing(a) - linear[:, 0])

    def _convection(self, a: Array) -> Array:
        """C(a), of shape (N, N + 1)."""
        tensor, convecting = self.operators.convection, _apply(self.terms.convecting, a)
        return (tensor[0] + np.tensordot(convecting, tensor[1:], 1)).T

    def _forcing(self, a: Array) -> Array:
        return np.zeros_like(a) if self.terms.forcing is None else _apply(self.terms.forcing, a)


def _apply(term: Map | None, a: Array) -> Array:
    if term is None:
        return a
    return term(a) if callable(term) else term @ a


def _solve(matrix: Array, rhs: Array) -> Array:
    """The solution; a singular step gives infinity, which counts as a blow-up."""
    try:
        return np.linalg.solve(matrix, rhs)
    except np.linalg.LinAlgError:
        return np.full_like(rhs, np.inf)
