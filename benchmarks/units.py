"""The two units of time, G and S, and a stopwatch that times them beside the work."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

_RANDOM = np.random.default_rng(0)
_SECONDS_BETWEEN_PAUSES = 0.25


def matrix_product() -> Callable[[], object]:
    """Return a call that multiplies two 128 × 128 matrices in double precision. Its time is G."""
    left, right, out = _RANDOM.random((3, 128, 128))
    return lambda: np.matmul(left, right, out=out)


def textbook_step() -> Callable[[], object]:
    """Return a call that makes one gemv over a 60³ tensor and one gesv. Its time is S."""
    tensor = np.asfortranarray(_RANDOM.normal(size=(3600, 60)))
    state = _RANDOM.random(60)

    def step() -> object:
        matrix = blas.dgemv(1.0, tensor, state).reshape(60, 60, order="F")
        return lapack.dgesv(matrix, state, overwrite_a=True)

    return step


def seconds_a_call(work: Callable[[], object], calls: int = 20, rounds: int = 3) -> float:
    """Return the median over `rounds` of the mean time of `calls` calls."""
    work()
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        for _ in range(calls):
            work()
        times.append((time.perf_counter() - began) / calls)
    return statistics.median(times)


class Stopwatch:
    """Times the work between its first call and its last. It serves as a progress callback.

    A shared machine speeds up and slows down, so G and S are timed in pauses of the work. One rank
    cannot pause without holding up the others, so with `pauses=False` they are timed before it.
    """

    def __init__(self, *, pauses: bool = True) -> None:
        self._pauses = pauses
        self._work = {"G": matrix_product(), "S": textbook_step()}
        self._units = {name: [seconds_a_call(work)] for name, work in self._work.items()}
        self._began: float | None = None
        self._resumed = time.perf_counter()
        self._paused = 0.0
        self.elapsed = 0.0

    def __call__(self, task: str = "", done: int = 0, total: int = 0) -> None:
        """Bring `elapsed` up to date."""
        now = time.perf_counter()
        if self._began is None:
            self._began = now
        self.elapsed = now - self._began - self._paused
        if self._pauses and now > self._resumed + _SECONDS_BETWEEN_PAUSES:
            for name, work in self._work.items():
                self._units[name].append(seconds_a_call(work))
            self._resumed = time.perf_counter()
            self._paused += self._resumed - now

    def reading(self, count: int = 1) -> dict[str, float]:
        """Return the seconds of each of `count` equal pieces of the work, and those of G and S."""
        units = {name: statistics.median(times) for name, times in self._units.items()}
        return {"seconds": self.elapsed / count} | units
