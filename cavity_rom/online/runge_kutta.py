"""The classical Runge–Kutta scheme of order 4.

With p the prescribed coefficients and G the lifting functions' projection on the modes, it steps

    d(a + G p)/dt = M⁻¹ (f(a) − L â − C(a) â),

so it needs no derivative of an input. The box acts after each step: its QP minimises ‖M(a − g)‖,
which is what the paper's objective tends to as Δt → 0.
"""

from collections.abc import Sequence

import numpy as np

from cavity_rom.core.arrays import Array, Indices, aligned_zeros
from cavity_rom.online.kernels import runge_kutta
from cavity_rom.online.kernels.lanes import LANES, padded
from cavity_rom.online.system import Member, ReducedSystem

_CACHE_BYTES = 400_000  # a larger tensor would not stay in cache, and is held in single precision


class RungeKutta:
    """The steps of some members by "rk4": compiled, or one at a time in NumPy."""

    largest_batch = 16
    starting_steps = 0
    advance = staticmethod(runge_kutta.advance)

    def __init__(self, system: ReducedSystem, members: Sequence[Member], tensor: Array) -> None:
        self._system = system
        self._members = members
        operators = system.operators
        count = len(members)
        weights = len(operators.linear) + operators.velocity_functions
        self.arrays = runge_kutta.Scheme(
            tiles=tensor,
            weights=np.zeros((count, weights), tensor.dtype),
            states=np.zeros((count, len(operators.mass)), tensor.dtype),
            slopes=aligned_zeros(count, len(tensor) * LANES).view(tensor.dtype),
            starts=_row_starts(system, members),
            stage=aligned_zeros(count, padded(operators.modes)),
        )

    @staticmethod
    def tensor(system: ReducedSystem, members: Sequence[Member]) -> Array:
        """Return the operators times −Δt·M⁻¹, cut into the tiles that the compiled loop reads."""
        operators = system.operators
        convection = operators.convection
        if _is_symmetric(members):  # then a_i a_j is one product, and its two terms join
            convecting = operators.velocity_functions
            off_diagonal = 1 - np.eye(convecting)[:, :, None]
            convection = convection.copy()
            convection[:, :convecting] += off_diagonal * convection[:, :convecting].swapaxes(0, 1)
        terms = np.concatenate([[term.matrix.T for term in operators.linear], convection])
        counts = np.diff(_row_starts(system, members))
        rows = np.concatenate([terms[:count, j] for j, count in enumerate(counts)])
        is_small = 8 * len(rows) * padded(operators.modes) <= _CACHE_BYTES
        lanes = LANES if is_small else 2 * LANES
        tiles = aligned_zeros(padded(operators.modes, lanes) // lanes, len(rows), LANES)
        tiles = tiles.view(np.float64 if is_small else np.float32)
        _fill(tiles, slice(None), -rows @ system.gain.T)
        return tiles

    def replace_last_linear(self, matrix: Array) -> None:
        """Put `matrix`, (n, R), in the place of the last linear term."""
        rows = self.arrays.starts[:-1] + len(self._system.operators.linear) - 1
        _fill(self.arrays.tiles, rows, -(self._system.gain @ matrix).T)

    def prescribed(self, step: int, until: int) -> Array:
        """Return the prescribed coefficients that the compiled loop needs between two steps."""
        return self._system.prescribed(np.arange(2 * step, 2 * until + 1) / 2)

    def stalled_matrix(self, v: int) -> Array:
        """Return the matrix of the box's QP."""
        return self._system.operators.mode_mass

    def step(self, v: int, past: Array, step: int) -> tuple[Array, Array]:
        """Return the QP's matrix and g for the step after `step`. `past[0]` is aʲ."""
        system = self._system
        member = self._members[v]
        linear = system.linear(member)
        start, middle, end = self.prescribed(step, step + 1)

        def moved(prescribed: Array, change: Array) -> Array:
            return past[0] + change - system.operators.lifting_projection @ (prescribed - start)

        def slope(prescribed: Array, change: Array) -> Array:
            a = moved(prescribed, change)
            explicit = system.explicit_terms(member, prescribed, a)
            return system.gain @ (explicit - linear @ np.concatenate([prescribed, a]))

        k1 = slope(start, np.zeros_like(past[0]))
        k2 = slope(middle, k1 / 2)
        k3 = slope(middle, k2 / 2)
        k4 = slope(end, k3)
        return system.operators.mode_mass, moved(end, (k1 + 2 * k2 + 2 * k3 + k4) / 6)


def _is_symmetric(members: Sequence[Member]) -> bool:
    """Return whether the velocity that convects is the one that is convected."""
    return all(member.terms.convecting is None for member in members)


def _row_starts(system: ReducedSystem, members: Sequence[Member]) -> Indices:
    """Return where each a_j's rows begin: one for each linear term, and one for each a_i a_j."""
    operators = system.operators
    pairs = np.full(len(operators.mass), operators.velocity_functions)
    if _is_symmetric(members):
        pairs = np.minimum(pairs, np.arange(len(pairs)) + 1)
    return np.concatenate([[0], np.cumsum(len(operators.linear) + pairs)])


def _fill(tiles: Array, rows: slice | Indices, values: Array) -> None:
    """Write `values`, (row, n), across the tiles."""
    lanes = tiles.shape[2]
    for number, tile in enumerate(tiles):
        part = values[:, number * lanes : (number + 1) * lanes]
        tile[rows, : part.shape[1]] = part
