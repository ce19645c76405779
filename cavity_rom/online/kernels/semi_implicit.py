"""The schemes of `online.semi_implicit`, compiled.

Every equation is multiplied by Δt·M⁻¹, so that a step's matrix is I + B with B small.
"""

from typing import NamedTuple

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.online.kernels.active_set import Workspace, constrain
from cavity_rom.online.kernels.dense import add, apply, contract, copy, dot, scale, solve
from cavity_rom.online.kernels.jit import entry, kernel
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
    push,
)


class Scheme(NamedTuple):
    """The operators, and each trajectory's room. A slice is a matrix (R, width), R made even."""

    tiles: Array  # (tile, slice, TILE): convection by z₀ … z_(W−1), then each linear term
    linear: Array  # (term, R, width): those last slices, whole
    bdf3: bool
    trend: Array  # (V, 3, width), newest first: Euler's increments, or BDF3's explicit terms
    weights: Array  # (V, slice)
    matrices: Array  # (V, R, width): the weighted sum of the slices
    coupling: Array  # (V, 2, width): the first guess of `constrain`


@kernel
def _add_extrapolated(history: Array, out: Array) -> None:
    add(3.0, history[0], out)
    add(-3.0, history[1], out)
    add(1.0, history[2], out)


@kernel
def _subtract_loads(matrix: Array, prescribed: Array, out: Array) -> None:
    """Subtract what the lifting functions' columns of `matrix` contribute."""
    for p in range(len(prescribed)):
        add(-prescribed[p], matrix[p], out)


@kernel
def _set_weights(
    scheme: Scheme, batch: Trajectories, v: int, prescribed: Array, work: Workspace
) -> None:
    """Set the weights of the tensor's slices."""
    wind = convecting(batch, v, batch.past[v, 0], work.product)
    weights = scheme.weights[v]
    first_linear = len(weights) - len(scheme.linear)
    for i in range(first_linear):
        weights[i] = prescribed[i] if i < len(prescribed) else wind[i - len(prescribed)]
    for k in range(len(scheme.linear)):
        weights[first_linear + k] = 0.0 if scheme.bdf3 else batch.factors[v, k]


@kernel
def _modes(shared: Shared) -> slice:
    """Return the rows of a stored matrix that multiply the unknowns. They are B's columns."""
    return slice(len(shared.inertia), len(shared.inertia) + len(shared.lower))


@kernel
def _pose_euler(
    shared: Shared, scheme: Scheme, batch: Trajectories, v: int, inputs: Array, work: Workspace
) -> None:
    """Put Euler's right-hand side in `work.rhs`, and a guess of the solution in g."""
    a = batch.past[v, 0]
    scale(-1.0, scheme.matrices[v, 0], work.rhs)
    for p in range(1, len(shared.inertia)):
        add(-inputs[3, p], scheme.matrices[v, p], work.rhs)
        add(inputs[2, p] - inputs[3, p], shared.inertia[p], work.rhs)
    add_forcing(batch, v, a, work.product, work.rhs)
    add(1.0, a, work.rhs)
    copy(a, batch.galerkin[v])
    _add_extrapolated(scheme.trend[v], batch.galerkin[v])


@kernel
def _pose_bdf3(
    shared: Shared, scheme: Scheme, batch: Trajectories, v: int, inputs: Array, work: Workspace
) -> None:
    """Turn the convection matrix into BDF3's matrix, and set `work.rhs` and a guess in g."""
    past = batch.past[v]
    matrix = scheme.matrices[v]
    rhs = work.rhs
    scale(-1.0, matrix[0], rhs)
    _subtract_loads(matrix[1:], inputs[2][1:], rhs)
    add_forcing(batch, v, past[0], work.product, rhs)
    apply(scheme.matrices[v][_modes(shared)], past[0], work.product)
    add(-1.0, work.product, rhs)
    push(scheme.trend[v], rhs)

    scale(6 / 11 * batch.factors[v, 0], scheme.linear[0], matrix)
    for k in range(1, len(scheme.linear)):
        add(6 / 11 * batch.factors[v, k], scheme.linear[k], matrix)
    scale(3.0, past[0], rhs)
    add(-3 / 2, past[1], rhs)
    add(1 / 3, past[2], rhs)
    _add_extrapolated(scheme.trend[v], rhs)
    for p in range(1, len(shared.inertia)):
        change = 11 * inputs[3, p] - 18 * inputs[2, p] + 9 * inputs[1, p] - 2 * inputs[0, p]
        add(-change / 6, shared.inertia[p], rhs)
    scale(6 / 11, rhs, rhs)
    _subtract_loads(matrix, inputs[3], rhs)
    copy(rhs, batch.galerkin[v])


@kernel
def _evolve(
    shared: Shared, scheme: Scheme, batch: Trajectories, v: int, inputs: Array, work: Workspace
) -> None:
    """Find g."""
    g = batch.galerkin[v]
    if scheme.bdf3:
        _pose_bdf3(shared, scheme, batch, v, inputs, work)
    else:
        _pose_euler(shared, scheme, batch, v, inputs, work)
    solve(scheme.matrices[v][_modes(shared)], work.rhs, g, work.product, work.tableau)
    if not scheme.bdf3:
        push(scheme.trend[v], g)
        add(-1.0, batch.past[v, 0], scheme.trend[v, 0])
    filter_step(batch, v, work.product)


@kernel
def _confine(shared: Shared, scheme: Scheme, batch: Trajectories, v: int, work: Workspace) -> bool:
    """Find aʲ⁺¹ from g. False is a stall."""
    g = batch.galerkin[v]
    if not np.isfinite(dot(g, g)):
        copy(g, batch.next[v])  # `accept` reports it
        return True
    return constrain(
        scheme.matrices[v][_modes(shared)],
        shared.metric,
        shared.lower,
        shared.upper,
        held_bounds(batch, v),
        scheme.coupling[v],
        work,
        g,
        batch.next[v],
    )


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

    `prescribed` has a row for each time from two steps before the first to the end of the last.
    A stalled trajectory has its g and its matrix, and waits for `batch.next` and `accept`.
    """
    for step in range(len(prescribed) - 3):
        inputs = prescribed[step : step + 4]
        for v in running:
            _set_weights(scheme, batch, v, inputs[2], work)
        contract(scheme.tiles, scheme.weights, running, step % 2 == 1, scheme.matrices)
        all_run = True
        for v in running:
            _evolve(shared, scheme, batch, v, inputs, work)
            if _confine(shared, scheme, batch, v, work):
                accept(shared, batch, sums, v, inputs[2], inputs[3])
            else:
                batch.status[v] = STALLED
            all_run &= batch.status[v] == RUNNING
        if not all_run:
            return
