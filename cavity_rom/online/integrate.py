"""Integrate the ROM in time, for one set of parameters or many."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise, repeat
from time import perf_counter

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.parallel import blas_threads
from cavity_rom.core.progress import Progress, silent
from cavity_rom.core.signals import check_stop
from cavity_rom.online.batch import STEPPERS, Batch
from cavity_rom.online.operators import Box, Operators
from cavity_rom.online.qp import QP_SOLVERS
from cavity_rom.online.stabilization import Stabilization, checked_terms
from cavity_rom.online.system import Member, ReducedSystem
from cavity_rom.online.trajectory import Trajectory
from cavity_rom.problem.flow import Signal
from cavity_rom.problem.parameters import Parameters
from cavity_rom.problem.schedule import Schedule

_CHUNK_SECONDS = 0.1  # between reports of progress, and chances to interrupt
_LONGEST_CHUNK = 2**16  # steps, whose prescribed coefficients are held together
_ON_THE_GRID = 1e-6  # of a step: a start this near to the end of a step is taken to be there


def integrate(
    operators: Operators,
    res: Sequence[float | Parameters],
    schedule: Schedule,
    *,
    box: Box | None = None,
    start: Array | None = None,
    start_time: float = 0.0,
    inputs: Sequence[Signal] = (),
    qp: str = "active-set",
    scheme: str = "euler",
    stabilization: Stabilization | None = None,
    threads: int = 1,
    progress: Progress = silent,
) -> list[Trajectory | DivergenceError]:
    """Return the trajectory at each of `res`, or the error that says when it blew up.

    This is `advance` for bare operators, with every argument checked. Without a `box` it is plain
    Galerkin, and without a `start` the fluid starts at rest.
    """
    modes = operators.modes
    qp = checks.option("qp", qp, QP_SOLVERS)
    scheme = checks.option("scheme", scheme, STEPPERS)
    threads = checks.integer("threads", threads)
    require_independent(operators)
    start = operators.rest() if start is None else checks.array("start", start, (modes,))
    members = []
    for value in res:
        own = value if isinstance(value, Parameters) else Parameters(checks.positive("re", value))
        members.append(Member(own, start, checked_terms(stabilization, operators, own.re)))
    system = ReducedSystem(operators, schedule, _checked_box(box, modes), scheme, qp, inputs)
    with blas_threads(1):
        return advance(system, members, start_time, threads, progress)


def advance(
    system: ReducedSystem,
    members: Sequence[Member],
    start_time: float = 0.0,
    threads: int = 1,
    progress: Progress = silent,
) -> list[Trajectory | DivergenceError]:
    """Return each member's trajectory from `start_time` on, or the error if it blew up.

    A trajectory has the same bits whatever the other members and the `threads`, as long as BLAS
    is held to one thread. Its `timings["step"]` is the time for each step and member.
    """
    if not members:
        return []
    began = perf_counter()
    system, members = _from_the_grid(system, members, start_time)
    _check(system, len(members))
    stepper = STEPPERS[system.scheme]
    tensor = stepper.tensor(system, members)
    count = min(len(members), threads * math.ceil(len(members) / (threads * stepper.largest_batch)))
    cuts = pairwise(len(members) * k // count for k in range(count + 1))
    batches = [Batch(system, members[low:high], tensor) for low, high in cuts]
    ready = perf_counter()
    steps = system.schedule.steps - system.first_step
    _run(batches, system.first_step, steps, threads, progress)
    timings = {"setup": ready - began, "step": (perf_counter() - ready) / (steps * len(members))}
    return [result for batch in batches for result in batch.results(timings)]


def require_independent(operators: Operators) -> None:
    """Refuse modes whose mass matrix has no inverse."""
    first_temperature = operators.velocity_modes
    mass = operators.mode_mass
    blocks = (
        mass[:first_temperature, :first_temperature],
        mass[first_temperature:, first_temperature:],
    )
    for block in blocks:
        if len(block) and np.linalg.matrix_rank(block, hermitian=True) < len(block):
            raise InputError(f"The {len(block)} modes are not independent in L². Use fewer.")


def _run(batches: list[Batch], first: int, steps: int, threads: int, progress: Progress) -> None:
    """Advance all the batches by `steps` from the step `first`, a chunk at a time."""
    # Steps in Python hold the interpreter's lock, and a user's function need not be thread-safe.
    threaded = min(threads, len(batches)) > 1 and all(batch.compiled for batch in batches)
    done = 0
    chunk = 4
    with ThreadPoolExecutor(threads) as pool:
        while done < steps and any(batch.running for batch in batches):
            check_stop()
            progress("ROM", done, steps)
            began = perf_counter()
            done = min(done + chunk, steps)
            list((pool.map if threaded else map)(Batch.advance, batches, repeat(first + done)))
            quick = perf_counter() - began < _CHUNK_SECONDS
            chunk = min(2 * chunk, _LONGEST_CHUNK) if quick else max(1, chunk // 2)
    progress("ROM", steps, steps)


def _from_the_grid(
    system: ReducedSystem, members: Sequence[Member], time: float
) -> tuple[ReducedSystem, Sequence[Member]]:
    """Return the system and its members at the end of a step, after a short one if need be."""
    dt = system.schedule.dt
    first_step = math.ceil(time / dt - _ON_THE_GRID)
    gap = first_step * dt - time
    if gap > _ON_THE_GRID * dt:
        later = [lambda times, signal=signal: signal(time + times) for signal in system.inputs]
        short = replace(system, schedule=Schedule(gap, 1, 0, 1), inputs=later, kept_per_sample=1)
        members = [
            # One that blows up in so short a step does so again in its first whole one.
            replace(member, start=result.samples[0]) if isinstance(result, Trajectory) else member
            for member, result in zip(members, advance(short, members), strict=True)
        ]
    return replace(system, first_step=first_step), members


def _check(system: ReducedSystem, members: int) -> None:
    """Refuse what the compiled loops take on trust, and results that would not fit in memory."""
    schedule = system.schedule
    operators = system.operators
    if schedule.transient_steps < 0 or schedule.samples < 1 or system.first_step >= schedule.steps:
        raise InputError(
            f"{schedule.steps - system.first_step} steps with a transient of "
            f"{schedule.transient_steps} leave no sample. Raise t_end or lower t_transient."
        )
    if 1 + len(system.inputs) != operators.prescribed:
        raise InputError(
            f"The operators have {operators.prescribed - 1} inputs, and {len(system.inputs)} "
            "amplitudes were given. Give one for each."
        )
    size = len(operators.mass)
    held = (2 * len(system.kept_steps) + 6 * size) * (size + 1)
    limits.require_memory(8 * members * held, "The prediction")


def _checked_box(box: Box | None, modes: int) -> Box:
    if box is None:
        return Box.unbounded(modes)
    lower = checks.array("lower", box.lower, (modes,))
    upper = checks.array("upper", box.upper, (modes,))
    if np.any(lower > upper):
        n = np.argmax(lower > upper)
        raise InputError(
            f"The box is empty: mode {n + 1} has the bounds {lower[n]:g} and {upper[n]:g}. "
            "Give a lower bound that is at most the upper one."
        )
    return Box(lower, upper)
