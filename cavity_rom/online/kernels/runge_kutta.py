"""The scheme of `online.runge_kutta`, compiled.

A stage's slope is k = Σ_j a_j Σ_i w_i T_ji, where the weights w are the linear terms' c_k and
then the state that convects. T holds the factor −Δt·M⁻¹. Its products may be in single precision;
the coefficients and their sums are always in double.
"""

from typing import NamedTuple

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.online.kernels.active_set import Workspace, is_inside, project
from cavity_rom.online.kernels.dense import add, copy, dot
from cavity_rom.online.kernels.jit import entry, kernel
from cavity_rom.online.kernels.lanes import fma, load, spread, store, zeros
from cavity_rom.online.kernels.records import (
    RUNNING,
    STALLED,
    RunningSums,
    Shared,
    Trajectories,
    accept,
    add_forcing,
    convecting,
    filter_step,
    held_bounds,
)


class Scheme(NamedTuple):
    """The operators, and each trajectory's room. The first four are in the tensor's precision."""

    tiles: Array  # (tile, row, lane): the rows T_ji, i fastest, cut into as many tiles as n needs
    weights: Array  # (V, term + W): w
    states: Array  # (V, R): a, at this stage
    slopes: Array  # (V, tile × lane): k
    starts: Indices  # (R + 1,): the first row of each j
    stage: Array  # (V, width): the coefficients at this stage


@kernel
def _add_for_one(scheme: Scheme, rows: Array, j: int, offset: int, v: int) -> None:
    """Add a_j Σ_i w_i T_ji, for one tile's `rows`, to a trajectory's slope."""
    weights = scheme.weights[v]
    total = zeros(rows)
    for i in range(len(rows)):
        total = fma(spread(weights[i]), load(rows[i], 0), total)
    slope = scheme.slopes[v]
    store(slope, offset, fma(spread(scheme.states[v, j]), total, load(slope, offset)))


@kernel
def _add_for_two(scheme: Scheme, rows: Array, j: int, offset: int, u: int, v: int) -> None:
    """Do the sums of `_add_for_one`, in the same order, with each load serving two trajectories."""
    first_weights = scheme.weights[u]
    second_weights = scheme.weights[v]
    first = zeros(rows)
    second = zeros(rows)
    for i in range(len(rows)):
        entries = load(rows[i], 0)
        first = fma(spread(first_weights[i]), entries, first)
        second = fma(spread(second_weights[i]), entries, second)
    slope = scheme.slopes[u]
    store(slope, offset, fma(spread(scheme.states[u, j]), first, load(slope, offset)))
    slope = scheme.slopes[v]
    store(slope, offset, fma(spread(scheme.states[v, j]), second, load(slope, offset)))


@kernel
def _find_slopes(scheme: Scheme, running: Indices, backward: bool) -> None:
    """Set the slopes. Going `backward` every other time starts on what is still in cache."""
    tiles, _, lanes = scheme.tiles.shape
    size = len(scheme.starts) - 1
    for position in range(tiles):
        tile = tiles - 1 - position if backward else position
        offset = tile * lanes
        for v in running:
            store(scheme.slopes[v], offset, zeros(scheme.slopes))
        for count in range(size):
            j = size - 1 - count if backward else count
            rows = scheme.tiles[tile][scheme.starts[j] : scheme.starts[j + 1]]
            for k in range(1, len(running), 2):
                _add_for_two(scheme, rows, j, offset, running[k - 1], running[k])
            if len(running) % 2:
                _add_for_one(scheme, rows, j, offset, running[-1])


@kernel
def _load_stage(
    scheme: Scheme, batch: Trajectories, v: int, prescribed: Array, work: Workspace
) -> None:
    """Set a trajectory's state and weights from its stage's coefficients."""
    a = scheme.stage[v]
    wind = convecting(batch, v, a, work.product)
    state = scheme.states[v]
    weights = scheme.weights[v]
    terms = batch.factors.shape[1]
    for k in range(terms):
        weights[k] = batch.factors[v, k]
    for p in range(len(prescribed)):
        state[p] = prescribed[p]
        weights[terms + p] = prescribed[p]
    state = state[len(prescribed) :]
    for n in range(len(state)):
        state[n] = a[n]
    weights = weights[terms + len(prescribed) :]
    for n in range(len(weights)):
        weights[n] = wind[n]


@kernel
def _add_inertia(shared: Shared, before: Array, after: Array, a: Array) -> None:
    """Add what a change of the inputs from `before` to `after` does to the coefficients."""
    for p in range(1, len(before)):
        add(before[p] - after[p], shared.inertia[p], a)


@kernel
def _evolve(
    shared: Shared,
    scheme: Scheme,
    batch: Trajectories,
    running: Indices,
    inputs: Array,
    work: Workspace,
) -> None:
    """Find every g. `inputs` are the prescribed coefficients at the step's three times."""
    for v in running:
        copy(batch.past[v, 0], scheme.stage[v])
        copy(batch.past[v, 0], batch.galerkin[v])
        _add_inertia(shared, inputs[0], inputs[2], batch.galerkin[v])
    slope = work.rhs
    for stage in range(4):
        for v in running:
            _load_stage(scheme, batch, v, inputs[(stage + 1) // 2], work)
        _find_slopes(scheme, running, stage % 2 == 1)
        half_steps = stage // 2 + 1  # to the next stage
        for v in running:
            for m in range(len(slope)):
                slope[m] = scheme.slopes[v, m]
            add_forcing(batch, v, scheme.stage[v], work.product, slope)
            add(1 / 3 if 0 < stage < 3 else 1 / 6, slope, batch.galerkin[v])
            copy(batch.past[v, 0], scheme.stage[v])
            add(half_steps / 2, slope, scheme.stage[v])
            _add_inertia(shared, inputs[0], inputs[half_steps], scheme.stage[v])
    for v in running:
        filter_step(batch, v, work.product)


@kernel
def _confine(shared: Shared, batch: Trajectories, v: int, work: Workspace) -> bool:
    """Find aʲ⁺¹, the point of the box that minimises ‖M(a − g)‖. False is a stall."""
    g = batch.galerkin[v]
    if not np.isfinite(dot(g, g)) or is_inside(g, shared.lower, shared.upper):
        copy(g, batch.next[v])  # `accept` reports a blow-up
        return True
    copy(g, work.origin)
    held = held_bounds(batch, v)
    if project(shared.metric, shared.lower, shared.upper, held, work, batch.next[v]):
        return True
    held.size[0] = 0
    for n in range(len(g)):  # it may hold NaN, in its padding too
        batch.next[v, n] = 0.0
    return False


@entry
def advance(
    shared: Shared,
    scheme: Scheme,
    batch: Trajectories,
    sums: RunningSums,
    work: Workspace,
    running: Indices,
    prescribed: Array,
) -> None:
    """Take the steps, or stop after the one in which a trajectory blows up or its QP stalls.

    `prescribed` has a row for every half step, with both ends. A stalled trajectory has its g,
    and waits for `batch.next` and `accept`.
    """
    for step in range(len(prescribed) // 2):
        inputs = prescribed[2 * step : 2 * step + 3]
        _evolve(shared, scheme, batch, running, inputs, work)
        all_run = True
        for v in running:
            if _confine(shared, batch, v, work):
                accept(shared, batch, sums, v, inputs[0], inputs[2])
            else:
                batch.status[v] = STALLED
            all_run &= batch.status[v] == RUNNING
        if not all_run:
            return
