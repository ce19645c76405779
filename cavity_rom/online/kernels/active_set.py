"""The box QP, min ‖A(a − g)‖, by a dual active-set method.

With H = (AᵀA)⁻¹, the minimiser is a = g + Hλ. The multipliers λ are zero but at the few bounds
that hold a, where each pushes inward. `project` finds them for a given H. `constrain` does so for
a time step, whose H it never forms.
"""

from typing import NamedTuple

import numpy as np

from cavity_rom.core.arrays import Array, Indices, aligned_zeros
from cavity_rom.online.kernels.dense import (
    MOST_ITERATIONS,
    add,
    apply,
    copy,
    dot,
    eliminate,
    has_converged,
)
from cavity_rom.online.kernels.jit import entry, kernel
from cavity_rom.online.kernels.lanes import padded

# Each is relative to the size of the coefficients.
_SLACK = 1e-14  # a violation this small is round-off, and is clipped
_MISS = 1e-10  # to miss a held bound by this much is a stall
_TOLERANCE = 1e-10  # on the last change of `constrain`'s iteration
_ROUNDS_PER_BOUND = 10


class Held(NamedTuple):
    """The bounds that hold the point. They start the next solve, and seldom change."""

    size: Indices  # (1,): how many entries of the others are in use
    modes: Indices  # (n,)
    sides: Array  # (n,): +1 for a lower bound, −1 for an upper one
    multipliers: Array  # (n,)


class Workspace(NamedTuple):
    """Room for the solvers. Nothing in it outlives a call."""

    rhs: Array  # (width,), like the next four
    product: Array
    origin: Array
    correction: Array
    proposed: Array
    tableau: Array  # (n, n + 1), padded


def nothing_held(*shape: int) -> Held:
    """No bounds yet, with arrays of this shape, whose last length is n."""
    size = np.zeros((*shape[:-1], 1), np.int64)
    return Held(size, np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape))


def workspace(modes: int) -> Workspace:
    """Room for problems in `modes` unknowns."""
    rhs, product, origin, correction, proposed = aligned_zeros(5, padded(modes))
    tableau = aligned_zeros(modes, padded(modes + 1))
    return Workspace(rhs, product, origin, correction, proposed, tableau)


@kernel
def _most_violated(x: Array, lower: Array, upper: Array, slack: float) -> int:
    """The coefficient that lies farthest outside, or −1."""
    found, worst = -1, slack
    for k in range(len(lower)):
        violation = max(lower[k] - x[k], x[k] - upper[k])
        if violation > worst:
            found, worst = k, violation
    return found


@kernel
def is_inside(x: Array, lower: Array, upper: Array) -> bool:
    """Return whether no coefficient lies outside its bounds."""
    return _most_violated(x, lower, upper, 0.0) < 0


@kernel
def _balance(metric: Array, lower: Array, upper: Array, held: Held, work: Workspace) -> None:
    """Find the multipliers that meet the held bounds, and let go of any that would pull."""
    _, modes, sides, multipliers = held
    proposed = work.proposed
    while True:
        count = held.size[0]
        for row in range(count):
            k = modes[row]
            for n in range(count):
                work.tableau[row, n] = metric[k, modes[n]]
            work.tableau[row, count] = (lower[k] if sides[row] > 0 else upper[k]) - work.origin[k]
        eliminate(work.tableau, count, proposed)
        leaving, share = -1, 1.0
        for n in range(count):
            if sides[n] * proposed[n] < 0:
                zero_at = multipliers[n] / (multipliers[n] - proposed[n])
                if zero_at <= share:
                    leaving, share = n, zero_at
        for n in range(count):
            multipliers[n] = (1 - share) * multipliers[n] + share * proposed[n]
        if leaving < 0:
            return
        held.size[0] = last = count - 1
        modes[leaving], sides[leaving] = modes[last], sides[last]
        multipliers[leaving] = multipliers[last]


@entry
def project(
    metric: Array, lower: Array, upper: Array, held: Held, work: Workspace, x: Array
) -> bool:
    """Put in `x` the minimiser for g = `work.origin` and H = `metric`. False is a stall."""
    size = np.sqrt(dot(work.origin, work.origin))
    for _ in range(_ROUNDS_PER_BOUND * len(lower)):
        _balance(metric, lower, upper, held, work)
        count = held.size[0]
        copy(work.origin, x)
        for n in range(count):
            add(held.multipliers[n], metric[held.modes[n]], x)
        for n in range(count):
            k = held.modes[n]
            bound = lower[k] if held.sides[n] > 0 else upper[k]
            if not abs(x[k] - bound) <= _MISS * (size + abs(bound)):
                return False
            x[k] = bound
        k = _most_violated(x, lower, upper, _SLACK * size)
        if k < 0:
            for n in range(len(lower)):
                x[n] = min(max(x[n], lower[n]), upper[n])
            return True
        held.modes[count], held.multipliers[count] = k, 0.0
        held.sides[count] = 1.0 if x[k] < lower[k] else -1.0
        held.size[0] += 1
    return False


@kernel
def constrain(
    matrix: Array,
    metric: Array,
    lower: Array,
    upper: Array,
    held: Held,
    coupling: Array,
    work: Workspace,
    g: Array,
    x: Array,
) -> bool:
    """Put in `x` the minimiser for A = M (I + B), where B is `matrix`. False is a stall.

    With W = M⁻², which is `metric`, the correction d = Hλ obeys

        d = Wλ + s,   s = Wu − Bd,   u = −Bᵀ(λ + u).

    So x is the projection of g + s in the constant W. B is small, and iterating on s and u takes
    three products a round, however many bounds hold. `coupling` keeps both for the next step.
    """
    if is_inside(g, lower, upper):
        copy(g, x)
        return True
    s, u, y, d = coupling[0], coupling[1], work.rhs, work.correction
    size, change, previous = dot(g, g), np.inf, 0.0
    for rounds in range(MOST_ITERATIONS):
        copy(g, work.origin)
        add(1.0, s, work.origin)
        if not project(metric, lower, upper, held, work, x):
            break
        if has_converged(change, previous, size + dot(x, x), _TOLERANCE):
            return True
        copy(u, y)
        for n in range(held.size[0]):
            y[held.modes[n]] += held.multipliers[n]
        for n in range(len(matrix)):
            u[n] = -dot(matrix[n], y)
        copy(x, d)
        add(-1.0, g, d)
        apply(matrix, d, work.product)
        copy(s, d)
        apply(metric, u, s)
        add(-1.0, work.product, s)
        add(-1.0, s, d)
        previous, change = change if rounds else 0.0, dot(d, d)
    held.size[0] = 0
    for n in range(len(s)):  # they may hold NaN, which no scaling clears
        s[n] = u[n] = x[n] = 0.0
    return False
