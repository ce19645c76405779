"""PETSc's linear solvers, with our defaults under the user's options, and checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from petsc4py import PETSc

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import SolverError

PREFIX = "cavity_rom_"
"""Every PETSc option of ours starts so."""

_REASONS = {
    value: name for name, value in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()
}
_MUMPS_FAILURES = {-10: "the matrix is singular", -13: "memory ran out", -9: "its room ran out"}


class Solver:
    """A KSP for a matrix, set up at once. Every method is collective.

    Args:
        matrix: A PETSc matrix.
        name: Its options start with `PREFIX`, this name and an underscore.
        defaults: The options that hold where the user has set none, without that prefix.
        preconditioner: The context of a preconditioner that is written in Python.
    """

    def __init__(
        self, matrix: Any, name: str, defaults: Mapping[str, Any], preconditioner: Any = None
    ) -> None:
        self.prefix = f"{PREFIX}{name}_"
        self.ksp: Any = PETSc.KSP().create(matrix.comm)
        self.ksp.setOptionsPrefix(self.prefix)
        self.ksp.setOperators(matrix)
        if preconditioner is not None:
            self.ksp.pc.setType("python")
            self.ksp.pc.setPythonContext(preconditioner)
        self._load = matrix.createVecLeft()
        self._solution = matrix.createVecRight()
        options: Any = PETSc.Options(self.prefix)
        ours = [key for key in defaults if not options.hasName(key)]
        for key in ours:
            options.setValue(key, defaults[key])
        try:
            self.ksp.setFromOptions()
            self.ksp.setUp()
            self.ksp.pc.setUpOnBlocks()
        except PETSc.Error as error:
            raise self._failure(f"could not be set up: {error}") from error
        finally:
            for key in ours:
                options.delValue(key)

    def solve(self, load: Array, guess: Array | None = None) -> Array:
        """Return this rank's rows of the solution for its rows of one load, (unknown,)."""
        self._load.array_w[:] = load
        self._solution.array_w[:] = 0.0 if guess is None else guess
        try:
            self.ksp.solve(self._load, self._solution)
        except PETSc.Error as error:
            raise self._failure(f"failed: {error}") from error
        self._check()
        return self._solution.array_r.copy()

    def solve_many(self, loads: Array) -> Array:
        """Return this rank's rows of the solutions for many loads, (unknown, column)."""
        sizes = (self._load.sizes, (PETSc.DECIDE, loads.shape[1]))
        arrays: list[Any] = [np.array(loads, order="F"), np.zeros(loads.shape, order="F")]
        matrices: list[Any] = [
            PETSc.Mat().createDense(sizes, array=array.ravel(order="F"), comm=self.ksp.comm)
            for array in arrays
        ]
        try:
            self.ksp.matSolve(*matrices)
        except PETSc.Error as error:
            raise self._failure(f"failed: {error}") from error
        finally:
            for matrix in matrices:
                matrix.destroy()
        self._check()
        return arrays[1]

    def close(self) -> None:
        """Free the factor or the preconditioner now, and not when the ranks next tidy up."""
        self.ksp.destroy()

    def _check(self) -> None:
        reason = self.ksp.getConvergedReason()
        if reason > 0:
            return
        cause = f"{_REASONS.get(reason, reason)} after {self.ksp.getIterationNumber()} iterations"
        if self.ksp.pc.getFactorSolverType() == "mumps":
            status = self.ksp.pc.getFactorMatrix().getMumpsInfog(1)
            cause = f"MUMPS's INFOG(1) = {status}, {_MUMPS_FAILURES.get(status, cause)}"
        raise self._failure(f"did not converge: {cause}")

    def _failure(self, what: str) -> SolverError:
        return SolverError(
            f"A linear solver {what}. Check that the mesh is connected and not too coarse, or "
            f"steer the solver through PETSC_OPTIONS, with options that start -{self.prefix}."
        )
