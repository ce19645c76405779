"""The steps of `online.numpy_step`, compiled, for several Reynolds numbers at once.

The values share one pass over the tensor, and nothing else: each gets the same bits as alone.
"""

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.online.kernels.active_set import Held, Workspace, constrain
from cavity_rom.online.kernels.dense import add, apply, contract, copy, dot, scale, solve
from cavity_rom.online.kernels.jit import entry, kernel
from cavity_rom.online.kernels.records import (
    CONVECTING,
    DIVERGED,
    FILTER,
    FORCING,
    RUNNING,
    STALLED,
    RunningSums,
    State,
    System,
)


@kernel
def _push(history: Array, newest: Array) -> None:
    copy(history[1], history[2])
    copy(history[0], history[1])
    copy(newest, history[0])


@kernel
def _add_extrapolated(history: Array, out: Array) -> None:
    add(3.0, history[0], out)
    add(-3.0, history[1], out)
    add(1.0, history[2], out)


@kernel
def _weigh(system: System, state: State, v: int, work: Workspace) -> None:
    """Set the weights of the tensor's slices."""
    convecting, weights = state.past[v, 0], state.weights[v]
    if state.has_map[v, CONVECTING]:
        apply(state.maps[v, CONVECTING], convecting, work.product)
        convecting = work.product
    weights[0] = 1.0
    for n in range(len(system.lower)):
        weights[n + 1] = convecting[n]
    weights[-1] = 0.0 if system.bdf3 else state.viscosity[v]


@kernel
def _pose_bdf3(system: System, state: State, v: int, work: Workspace) -> None:
    """Turn the explicit terms, in `work.rhs`, and the convection matrix into BDF3's system."""
    past, matrix, rhs = state.past[v], state.matrices[v], work.rhs
    apply(matrix[1 : len(system.lower) + 1], past[0], work.product)
    add(-1.0, work.product, rhs)
    _push(state.trend[v], rhs)
    scale(6 / 11 * state.viscosity[v], system.viscous, matrix)
    scale(3.0, past[0], rhs)
    add(-3 / 2, past[1], rhs)
    add(1 / 3, past[2], rhs)
    _add_extrapolated(state.trend[v], rhs)
    scale(6 / 11, rhs, rhs)
    add(-1.0, matrix[0], rhs)


@kernel
def _evolve(system: System, state: State, v: int, work: Workspace) -> None:
    """Find g."""
    a, g, rhs = state.past[v, 0], state.galerkin[v], work.rhs
    scale(-1.0, state.matrices[v, 0], rhs)
    if state.has_map[v, FORCING]:
        apply(state.maps[v, FORCING], a, work.product)
        add(1.0, work.product, rhs)
    if system.bdf3:
        _pose_bdf3(system, state, v, work)
        copy(rhs, g)
    else:
        add(1.0, a, rhs)
        copy(a, g)
        _add_extrapolated(state.trend[v], g)
    matrix = state.matrices[v][1 : len(system.lower) + 1]
    solve(matrix, rhs, g, work.product, work.tableau)
    if not system.bdf3:
        _push(state.trend[v], g)
        add(-1.0, a, state.trend[v, 0])
    if state.has_map[v, FILTER]:
        apply(state.maps[v, FILTER], g, work.product)
        copy(work.product, g)


@kernel
def _confine(system: System, state: State, v: int, work: Workspace) -> bool:
    """Find aʲ⁺¹ from g. False is a stall."""
    g, new, every = state.galerkin[v], state.next[v], state.held
    if not np.isfinite(dot(g, g)):
        copy(g, new)  # `record` reports it
        return True
    matrix = state.matrices[v][1 : len(system.lower) + 1]
    held = Held(every.size[v], every.modes[v], every.sides[v], every.multipliers[v])
    return constrain(
        matrix, system.metric, system.lower, system.upper, held, state.coupling[v], work, g, new
    )


@entry
def record(system: System, state: State, tally: RunningSums, v: int) -> None:
    """Accept `state.next[v]` as the value's next step, unless it has blown up."""
    old, new, g = state.past[v, 0], state.next[v], state.galerkin[v]
    state.steps[v] += 1
    if not dot(new, new) < system.limit**2:
        state.status[v] = DIVERGED
        return
    state.status[v] = RUNNING
    counted = state.steps[v] - system.transient_steps
    if counted == 1:
        copy(old, tally.first[v])
    if counted > 0:
        add(1.0, new, tally.sums[v])
        active = False
        for n in range(len(system.lower)):
            add(old[n], new, tally.products[v, n])
            if g[n] < system.lower[n] or g[n] > system.upper[n]:
                tally.outside[v, n] += 1
                active = True
        tally.active[v] += active
        if counted % system.steps_per_sample == 0:
            for n in range(len(system.lower)):
                tally.samples[v, counted // system.steps_per_sample - 1, n] = new[n]
    _push(state.past[v], new)


@entry
def advance(
    system: System, state: State, tally: RunningSums, work: Workspace, values: Indices, steps: int
) -> None:
    """Take `steps` steps, or stop after the one in which a value blows up or its QP stalls.

    A stalled value has its g and its matrix, and waits for `state.next` and `record`.
    """
    for step in range(steps):
        for v in values:
            _weigh(system, state, v, work)
        contract(system.tiles, state.weights, values, step % 2 == 1, state.matrices)
        running = True
        for v in values:
            _evolve(system, state, v, work)
            if _confine(system, state, v, work):
                record(system, state, tally, v)
            else:
                state.status[v] = STALLED
            running &= state.status[v] == RUNNING
        if not running:
            return
