"""Integrate the ROM in time, at one Reynolds number or many."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, repeat
from time import perf_counter

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.parallel import blas_threads
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.batch import Batch, Problem
from cavity_rom.online.operators import Box, Operators
from cavity_rom.online.qp import QP_SOLVERS
from cavity_rom.online.stabilization import Stabilization, checked_terms
from cavity_rom.online.trajectory import Trajectory
from cavity_rom.problem.case import SCHEMES
from cavity_rom.problem.schedule import Schedule

_LARGEST_BATCH = 12  # more values push each other's matrices out of the cache
_CHUNK_SECONDS = 0.1  # between reports of progress, and chances to interrupt


def integrate(
    operators: Operators,
    res: Sequence[float],
    schedule: Schedule,
    *,
    box: Box | None = None,
    start: Array | None = None,
    qp: str = "active-set",
    scheme: str = "euler",
    stabilization: Stabilization | None = None,
    threads: int = 1,
    progress: Progress = silent,
) -> list[Trajectory | DivergenceError]:
    """The trajectory at each of `res`, or the error that says when it blew up.

    Without a `box` this is plain Galerkin, and without a `start` the fluid starts at rest.
    `online.numpy_step` states the schemes. A value's trajectory has the same bits whatever the
    other values and the `threads`. Its `timings["step"]` is the time per step and value.
    """
    began = perf_counter()
    res, threads = [checks.positive("re", re) for re in res], checks.integer("threads", threads)
    if not res:
        return []
    with blas_threads(1):  # round-off grows in a chaotic flow, so it must not vary with the cores
        problem = _pose(operators, schedule, box, start, qp, scheme)
        terms = [checked_terms(stabilization, operators, re) for re in res]
        count = min(len(res), threads * math.ceil(len(res) / (threads * _LARGEST_BATCH)))
        cuts = pairwise(len(res) * k // count for k in range(count + 1))
        batches = [Batch(problem, res[low:high], terms[low:high]) for low, high in cuts]
        ready = perf_counter()
        _run(batches, schedule.steps, threads, progress)
    step = (perf_counter() - ready) / (schedule.steps * len(res))
    timings = {"setup": ready - began, "step": step}
    return [result for batch in batches for result in batch.results(timings)]


def _run(batches: list[Batch], steps: int, threads: int, progress: Progress) -> None:
    """Advance all the batches, a chunk of steps at a time."""
    # Steps in Python hold the interpreter's lock, and a user's function need not be thread-safe.
    threaded = min(threads, len(batches)) > 1 and all(batch.compiled for batch in batches)
    done, chunk = 0, 4
    with ThreadPoolExecutor(threads) as pool:
        while done < steps:
            progress("ROM", done, steps)
            began = perf_counter()
            done = min(done + chunk, steps) if any(batch.running for batch in batches) else steps
            list((pool.map if threaded else map)(Batch.advance, batches, repeat(done)))
            quick = perf_counter() - began < _CHUNK_SECONDS
            chunk = 2 * chunk if quick else max(1, chunk // 2)
    progress("ROM", steps, steps)


def _pose(
    operators: Operators,
    schedule: Schedule,
    box: Box | None,
    start: Array | None,
    qp: str,
    scheme: str,
) -> Problem:
    """Fill in the defaults, and check the shapes, which the compiled loop takes on trust."""
    modes = operators.modes
    qp, scheme = checks.option("qp", qp, QP_SOLVERS), checks.option("scheme", scheme, SCHEMES)
    if schedule.transient_steps < 0 or schedule.samples < 1:
        raise InputError(
            f"{schedule.steps} steps with a transient of {schedule.transient_steps} leave no "
            "sample. Raise t_end or lower t_transient."
        )
    if np.linalg.matrix_rank(operators.mass[1:, 1:], hermitian=True) < modes:
        raise InputError(f"The {modes} modes are not independent in L². Use fewer.")
    start = operators.rest() if start is None else checks.array("start", start, (modes,))
    if box is None:  # no QP arises, so nothing keeps the steps from the compiled loop
        everywhere = Box(np.full(modes, -np.inf), np.full(modes, np.inf))
        return Problem(operators, schedule, everywhere, start, "active-set", scheme)
    lower = checks.array("lower", box.lower, (modes,))
    upper = checks.array("upper", box.upper, (modes,))
    if np.any(lower > upper):
        n = np.argmax(lower > upper)
        raise InputError(
            f"The box is empty: mode {n + 1} has the bounds {lower[n]:g} and {upper[n]:g}. "
            "Give a lower bound that is at most the upper one."
        )
    return Problem(operators, schedule, Box(lower, upper), start, qp, scheme)
