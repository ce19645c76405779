"""Direct solves with PETSc and MUMPS, on one rank or on many.

MUMPS on several ranks adds contributions in the order they arrive, so its last bits change from
run to run. Here each rank has a sequential factor of its own unknowns, and the few unknowns
between the ranks are solved through their Schur complement.
"""

from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.linalg import lapack
from scipy.sparse import csr_matrix

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import SolverError
from cavity_rom.core.parallel import Comm, on_root

_MUMPS_CONTROLS = {
    6: 0,  # no matching, and (12) no pairing of unknowns: they add 60% to the paper's factor
    12: 1,
    7: 2,  # order by approximate minimum fill: in every build, and free of random choices
    14: 100,  # per cent of spare room, for the pivots that a saddle point delays
}
_BATCH = 128
"""Right-hand sides in one solve: enough for matrix products, and little memory."""


def petsc_sparse(matrix: csr_matrix) -> Any:
    """A copy of the matrix in PETSc, on this rank alone."""
    matrix.sort_indices()
    starts, columns = (np.asarray(a, PETSc.IntType) for a in (matrix.indptr, matrix.indices))
    rows: Any = (starts, columns, matrix.data)
    return PETSc.Mat().createAIJ(matrix.shape, csr=rows, comm=PETSc.COMM_SELF)


def petsc_dense(columns: Array) -> Any:
    """A PETSc matrix on this rank alone. It shares the memory of an array in Fortran's order."""
    entries: Any = columns.ravel(order="F")
    matrix = PETSc.Mat().createDense(columns.shape, array=entries, comm=PETSc.COMM_SELF)
    matrix.assemble()
    return matrix


class Factor:
    """A sparse matrix, factorised by MUMPS on this rank alone."""

    def __init__(self, matrix: csr_matrix, *, symmetric: bool) -> None:
        if matrix.shape[0] == 0:
            return
        self._solver = PETSc.PC().create(PETSc.COMM_SELF)
        self._solver.setOperators(petsc_sparse(matrix))
        self._solver.setType("cholesky" if symmetric else "lu")
        try:
            self._solver.setFactorSolverType("mumps")
            self._solver.setFactorSetUpSolverType()
            self._factor = self._solver.getFactorMatrix()
            for control, value in _MUMPS_CONTROLS.items():
                self._factor.setMumpsIcntl(control, value)
            self._solver.setUp()
        except PETSc.Error as error:
            raise SolverError(f"PETSc could not factorise with MUMPS: {error}") from error
        self._check()

    def solve(self, loads: Array) -> Array:
        """The solutions for `loads`, (unknown, column)."""
        solutions = np.empty(loads.shape, order="F")
        for start in range(0, loads.shape[1] if len(loads) else 0, _BATCH):
            batch = slice(start, start + _BATCH)
            try:
                self._factor.matSolve(*(petsc_dense(each[:, batch]) for each in (loads, solutions)))
            except PETSc.Error as error:
                raise SolverError(f"PETSc could not solve with MUMPS: {error}") from error
            self._check()
        return solutions

    def _check(self) -> None:
        if (status := self._factor.getMumpsInfog(1)) < 0:
            cause = {-10: "the matrix is singular", -13: "memory ran out"}.get(status, "it failed")
            raise SolverError(f"MUMPS reports INFOG(1) = {status}: {cause}.")


class Substructured:
    """A matrix that is the sum of the ranks' shares, factorised. Every method is collective.

    A share's rows are this rank's own unknowns, then those on the interface between ranks;
    `interface` gives the places of the latter among all `interface_size` of them.
    """

    def __init__(
        self,
        share: csr_matrix,
        interface: Indices,
        interface_size: int,
        comm: Comm,
        *,
        symmetric: bool,
    ) -> None:
        self._comm, self._interface, self._size = comm, interface, interface_size
        self._own = own = share.shape[0] - len(interface)
        failure = None
        try:
            self._factor = Factor(
                share[:own, :own] if interface_size else share, symmetric=symmetric
            )
        except SolverError as error:
            failure = error
        for reported in filter(None, comm.allgather(failure)):
            raise reported
        if interface_size == 0:
            return
        self._coupling = share[own:, :own]
        self._response = self._factor.solve(share[:own, own:].toarray(order="F"))
        schur = np.zeros((interface_size, interface_size))
        schur[np.ix_(interface, interface)] = share[own:, own:] - self._coupling @ self._response
        self._add_on_root(schur)
        on_root(comm, lambda: self._factorise_interface(schur))

    def solve(self, loads: Array) -> Array:
        """This rank's part of the solutions, from its share of the loads, (unknown, column)."""
        inside = self._factor.solve(loads[: self._own])
        if self._size == 0:
            return inside
        between = np.zeros((self._size, loads.shape[1]))
        between[self._interface] = loads[self._own :] - self._coupling @ inside
        self._add_on_root(between)
        if self._comm.rank == 0:
            between[:] = lapack.dgetrs(self._schur, self._pivots, between)[0]
        self._comm.Bcast(between)
        between = between[self._interface]
        return np.concatenate([inside - self._response @ between, between])

    def _add_on_root(self, share: Array) -> None:
        if self._comm.rank == 0:
            self._comm.Reduce(MPI.IN_PLACE, share)
        else:
            self._comm.Reduce(share, None)

    def _factorise_interface(self, schur: Array) -> None:
        self._schur, self._pivots, status = lapack.dgetrf(schur)
        if status != 0:
            raise SolverError("The system between the ranks is singular.")
