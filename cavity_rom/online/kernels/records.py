"""What the loops of all the schemes read and change, and how they accept a step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.online.kernels.active_set import Held
from cavity_rom.online.kernels.dense import add, apply, copy, dot
from cavity_rom.online.kernels.jit import entry, kernel

RUNNING, STALLED, DIVERGED = range(3)
CONVECTING, FORCING, FILTER = range(3)


class Shared(NamedTuple):
    """What is the same for every trajectory."""

    lower: Array  # (n,), infinite for plain Galerkin
    upper: Array
    metric: Array  # (n, width): M⁻², to a factor
    inertia: Array  # (P, width): `Operators.lifting_projection`
    transient_steps: int  # the sums cover the steps after this one
    first_kept: int  # the first step whose coefficients are kept
    stride: int  # the steps from one that is kept to the next
    lagged: bool  # whether the sums hold a_iʲ⁻¹ a_nʲ, as Euler's residual does, or a_iʲ a_nʲ


class Trajectories(NamedTuple):
    """Where each trajectory stands. Every array has V as its first dimension."""

    factors: Array  # (term,): each linear term's c_k
    maps: Array  # (3, n, width): a stabilisation's CONVECTING, Δt·M⁻¹ FORCING and FILTER
    has_map: NDArray[np.bool_]  # (3,)
    limit: Array  # coefficients of this norm have blown up
    status: Indices
    steps: Indices  # j, the number of the last step taken
    past: Array  # (3, width): aʲ, aʲ⁻¹, aʲ⁻²
    galerkin: Array  # (width,): g, the next step before the box
    next: Array  # (width,): aʲ⁺¹
    held: Held


class RunningSums(NamedTuple):
    """What each trajectory keeps of the steps after the transient. V comes first here too."""

    kept: Array  # (kept step, n)
    first: Array  # (R,), padded: the state from which the first of those steps starts
    last: Array  # (R,), padded: the state after the latest
    products: Array  # (W, R), padded: the sums of a_i a_n. Row 0 is the sum of the states
    outside: Indices  # (n,): the steps on which g's coefficient lay outside the box
    active: Indices  # the steps on which any did


@kernel
def push(history: Array, newest: Array) -> None:
    """Put `newest` before the three rows of `history`, and drop the oldest."""
    copy(history[1], history[2])
    copy(history[0], history[1])
    copy(newest, history[0])


@kernel
def held_bounds(batch: Trajectories, v: int) -> Held:
    """Return the bounds that hold one trajectory."""
    every = batch.held
    return Held(every.size[v], every.modes[v], every.sides[v], every.multipliers[v])


@kernel
def convecting(batch: Trajectories, v: int, a: Array, room: Array) -> Array:
    """Return the coefficients that convect: `a`, or its filtered copy in `room`."""
    if not batch.has_map[v, CONVECTING]:
        return a
    apply(batch.maps[v, CONVECTING], a, room)
    return room


@kernel
def add_forcing(batch: Trajectories, v: int, a: Array, room: Array, out: Array) -> None:
    """Add the stabilisation's Δt·M⁻¹ f(a) to `out`."""
    if batch.has_map[v, FORCING]:
        apply(batch.maps[v, FORCING], a, room)
        add(1.0, room, out)


@kernel
def filter_step(batch: Trajectories, v: int, room: Array) -> None:
    """Apply the stabilisation's filter to g."""
    if batch.has_map[v, FILTER]:
        apply(batch.maps[v, FILTER], batch.galerkin[v], room)
        copy(room, batch.galerkin[v])


@kernel
def _join(prescribed: Array, coefficients: Array, modes: int, state: Array) -> None:
    for p in range(len(prescribed)):
        state[p] = prescribed[p]
    for n in range(modes):
        state[len(prescribed) + n] = coefficients[n]


@kernel
def _add_to_sums(
    shared: Shared, batch: Trajectories, sums: RunningSums, v: int, before: Array, after: Array
) -> None:
    modes = len(shared.lower)
    old = batch.past[v, 0]
    new = batch.next[v]
    if batch.steps[v] == shared.transient_steps + 1:
        _join(before, old, modes, sums.first[v])
    state = sums.last[v]
    _join(after, new, modes, state)
    for i in range(sums.products.shape[1]):
        if not shared.lagged:
            factor = state[i]
        else:
            factor = before[i] if i < len(before) else old[i - len(before)]
        add(factor, state, sums.products[v, i])
    active = False
    for n in range(modes):
        if batch.galerkin[v, n] < shared.lower[n] or batch.galerkin[v, n] > shared.upper[n]:
            sums.outside[v, n] += 1
            active = True
    sums.active[v] += active


@entry
def accept(
    shared: Shared, batch: Trajectories, sums: RunningSums, v: int, before: Array, after: Array
) -> None:
    """Take `batch.next[v]` as the next step, unless it has blown up.

    `before` and `after` are the prescribed coefficients at the step's two ends.
    """
    new = batch.next[v]
    batch.steps[v] += 1
    if not dot(new, new) < batch.limit[v] ** 2:
        batch.status[v] = DIVERGED
        return
    batch.status[v] = RUNNING
    if batch.steps[v] > shared.transient_steps:
        _add_to_sums(shared, batch, sums, v, before, after)
    since = batch.steps[v] - shared.first_kept
    if since >= 0 and since % shared.stride == 0:
        for n in range(len(shared.lower)):
            sums.kept[v, since // shared.stride, n] = new[n]
    push(batch.past[v], new)
