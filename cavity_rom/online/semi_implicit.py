"""The paper's semi-implicit Euler scheme, and BDF3/EXT3.

With â the state whose unknowns are a, L = Σ_k c_k L_k, C(a) the convection by â, and f a
stabilisation's forcing, the step g before the box solves

    euler   M (ĝ − âʲ)/Δt + (L + C(aʲ)) ĝ = f(aʲ)
    bdf3    M (11ĝ − 18âʲ + 9âʲ⁻¹ − 2âʲ⁻²)/(6Δt) + L ĝ = 3eʲ − 3eʲ⁻¹ + eʲ⁻²,  e = f(a) − C(a) â

A is the matrix that multiplies g, and the box's QP minimises ‖A(a − g)‖.
"""

from collections.abc import Sequence

import numpy as np

from cavity_rom.core.arrays import Array, aligned_zeros
from cavity_rom.online.kernels import semi_implicit
from cavity_rom.online.kernels.dense import TILE
from cavity_rom.online.kernels.lanes import padded
from cavity_rom.online.system import Member, ReducedSystem, forcing

# By order: the weight of g, the weights of aʲ, aʲ⁻¹, aʲ⁻², and those of eʲ, eʲ⁻¹, eʲ⁻².
_BDF = {
    2: (3 / 2, np.array([2, -1 / 2, 0]), np.array([2.0, -1.0, 0.0])),
    3: (11 / 6, np.array([3, -3 / 2, 1 / 3]), np.array([3.0, -3.0, 1.0])),
}


class SemiImplicit:
    """The steps of some members by "euler" or "bdf3": compiled, or one at a time in NumPy."""

    largest_batch = 12  # more members push each other's matrices out of the cache
    advance = staticmethod(semi_implicit.advance)

    def __init__(self, system: ReducedSystem, members: Sequence[Member], tensor: Array) -> None:
        self._system = system
        self._members = members
        is_bdf3 = system.scheme == "bdf3"
        self.starting_steps = 2 if is_bdf3 else 0  # which are taken in NumPy
        linear = _slices(system, [term.matrix.T for term in system.operators.linear])
        width = linear.shape[2]
        self.arrays = semi_implicit.Scheme(
            tiles=tensor,
            linear=linear,
            bdf3=is_bdf3,
            trend=aligned_zeros(len(members), 3, width),
            weights=aligned_zeros(len(members), tensor.shape[1]),
            matrices=aligned_zeros(len(members), *linear.shape[1:]),
            coupling=aligned_zeros(len(members), 2, width),
        )

    @staticmethod
    def tensor(system: ReducedSystem, members: Sequence[Member]) -> Array:
        """Return the operators, cut into the tiles that the compiled loop reads."""
        operators = system.operators
        matrices = [*operators.convection, *(term.matrix.T for term in operators.linear)]
        slices = _slices(system, matrices).reshape(len(matrices), -1, TILE)
        tiles = aligned_zeros(slices.shape[1], len(matrices), TILE)
        tiles[:] = slices.swapaxes(0, 1)
        return tiles

    def prescribed(self, step: int, until: int) -> Array:
        """Return the prescribed coefficients that the compiled loop needs between two steps."""
        return self._system.prescribed(np.arange(step - 2, until + 1.0))

    def stalled_matrix(self, v: int) -> Array:
        """Return A, to a factor, for the step at which the compiled loop left a member."""
        operators = self._system.operators
        small = self.arrays.matrices[v, operators.prescribed : len(operators.mass)]
        return operators.mode_mass @ (np.eye(operators.modes) + small[:, : operators.modes].T)

    def step(self, v: int, past: Array, step: int) -> tuple[Array, Array]:
        """Return A and g for the step after `step`. `past` holds aʲ, aʲ⁻¹ and aʲ⁻²."""
        if self._system.scheme == "euler":
            return self._euler(self._members[v], past[0], step, 1.0)
        return self._bdf3(v, past, step)

    def _euler(self, member: Member, a: Array, step: float, share: float) -> tuple[Array, Array]:
        """Return A and g for a `share` of a whole step."""
        system = self._system
        before, after = system.prescribed(np.array([step, step + share]))
        inertia = system.operators.mass[len(before) :] / (share * system.schedule.dt)
        matrix = inertia + system.linear(member) + system.convection(member, before, a)
        return _solve(matrix, inertia @ np.concatenate([before, a]) + forcing(member, a), after)

    def _bdf3(self, v: int, past: Array, step: int) -> tuple[Array, Array]:
        """Return A and g, and push Δt·M⁻¹eʲ onto the member's trend.

        The first step is Euler's, extrapolated from two half steps, and the second is BDF2/EXT2.
        Both err by O(Δt³), so the start keeps the scheme's order.
        """
        system = self._system
        member = self._members[v]
        prescribed = system.prescribed(step - np.arange(-1.0, 3.0))
        trend = self.arrays.trend[v, :, : system.operators.modes]
        trend[1:] = trend[:2]
        trend[0] = system.gain @ system.explicit_terms(member, prescribed[1], past[0])
        if step == system.first_step:
            matrix, whole = self._euler(member, past[0], step, 1.0)
            _, half = self._euler(member, past[0], step, 0.5)
            _, halves = self._euler(member, half, step + 0.5, 0.5)
            return matrix, 2 * halves - whole
        leading, backward, extrapolation = _BDF[min(step - system.first_step + 1, 3)]
        first_mode = system.operators.prescribed
        inertia = system.operators.mass[first_mode:] / system.schedule.dt
        known = backward @ np.hstack([prescribed[1:], past])
        known[first_mode:] += extrapolation @ trend
        return _solve(leading * inertia + system.linear(member), inertia @ known, prescribed[0])


def _slices(system: ReducedSystem, matrices: list[Array]) -> Array:
    """Return matrices that are stored by columns, (R, n), times Δt·M⁻¹ and padded."""
    size, modes = matrices[0].shape
    slices = aligned_zeros(len(matrices), padded(size, 2), padded(modes))
    for room, matrix in zip(slices, matrices, strict=True):
        room[:size, :modes] = matrix @ system.gain.T
    return slices


def _solve(matrix: Array, rhs: Array, prescribed: Array) -> tuple[Array, Array]:
    """Return A and the unknowns of `matrix` ĝ = `rhs`. A singular step counts as a blow-up."""
    loads, square = np.hsplit(matrix, [len(prescribed)])
    try:
        return square, np.linalg.solve(square, rhs - loads @ prescribed)
    except np.linalg.LinAlgError:
        return square, np.full_like(rhs, np.inf)
