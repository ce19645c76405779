"""The box QP for one given matrix: the point a of the box that minimises ‖A(a − g)‖."""

import ctypes
import logging
import signal
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array, aligned_zeros
from cavity_rom.core.errors import SolverError
from cavity_rom.online.kernels.active_set import nothing_held, project, workspace
from cavity_rom.online.kernels.lanes import padded
from cavity_rom.online.operators import Box

_log = logging.getLogger(__name__)

_OSQP_SETTINGS = {
    "eps_abs": 1e-11,
    "eps_rel": 1e-11,
    "max_iter": 200_000,
    "polishing": True,
    "polish_refine_iter": 10,
    "verbose": False,
}
# While it solves, OSQP swaps the handler of SIGINT through one static variable.
_ONE_OSQP_AT_A_TIME = threading.Lock()


def by_active_set(matrix: Array, galerkin: Array, box: Box) -> Array:
    """Return the minimiser by the dual active-set method, or by OSQP if that stalls."""
    modes = len(galerkin)
    inverse = np.linalg.inv(matrix)
    metric = aligned_zeros(modes, padded(modes))
    metric[:, :modes] = inverse @ inverse.T
    work = workspace(modes)
    work.origin[:modes] = galerkin
    x = aligned_zeros(padded(modes))
    lower, upper = np.array([box.lower, box.upper], float)
    if project(metric, lower, upper, nothing_held(modes), work, x):
        return x[:modes]
    _log.debug("The active set stalled; OSQP takes the step.")
    return by_osqp(matrix, galerkin, box)


def by_osqp(matrix: Array, galerkin: Array, box: Box) -> Array:
    """Return the minimiser by OSQP.

    Its tolerances are partly absolute. So the unknown is the correction a − g, in units that give
    A's columns length 1 and the largest violation size 1.
    """
    import osqp
    from scipy.sparse import csc_matrix, identity

    lengths = np.linalg.norm(matrix, axis=0)
    violation = np.max(lengths * np.abs(np.clip(galerkin, box.lower, box.upper) - galerkin))
    if violation == 0:
        return galerkin
    units = violation / lengths
    columns = matrix / lengths
    solver = osqp.OSQP()
    solver.setup(
        P=csc_matrix(np.triu(columns.T @ columns)),
        q=np.zeros(len(galerkin)),
        A=identity(len(galerkin), format="csc"),
        l=(box.lower - galerkin) / units,
        u=(box.upper - galerkin) / units,
        **_OSQP_SETTINGS,
    )
    result = _solve_and_pass_on_ctrl_c(solver)
    while result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:  # and the program goes on
        result = _solve_and_pass_on_ctrl_c(solver)
    if result.info.status_val != osqp.SolverStatus.OSQP_SOLVED:
        raise SolverError(
            f"OSQP could not bring a step into the box: it ended with {result.info.status!r}. "
            f"The step's matrix has condition number {np.linalg.cond(matrix):.1e}; "
            "try fewer modes or a smaller dt."
        )
    return np.clip(galerkin + units * result.x, box.lower, box.upper)


def _solve_and_pass_on_ctrl_c(solver: Any) -> Any:
    """Return OSQP's result, without losing a Ctrl-C.

    OSQP takes SIGINT for itself while it solves, and forgets one that comes near the end.
    Blocking the signal keeps it from this thread. One that reaches OSQP through another thread
    leaves a flag in its library, and is raised again.
    """
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    with _ONE_OSQP_AT_A_TIME:
        try:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            result = solver.solve(raise_error=False)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if _interrupt_flag(solver.ext.__file__)():
            signal.raise_signal(signal.SIGINT)
    return result


@cache
def _interrupt_flag(library: str) -> Callable[[], int]:
    return getattr(ctypes.CDLL(library), "osqp_is_interrupted", lambda: 0)  # a build may hide it


QP_SOLVERS = {"active-set": by_active_set, "osqp": by_osqp}
