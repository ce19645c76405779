"""Proper orthogonal decomposition by the method of snapshots."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.linalg import cholesky, eigh, eigvalsh, solve_triangular

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError, SolverError
from cavity_rom.core.parallel import on_root
from cavity_rom.core.progress import Progress, silent
from cavity_rom.fem.ksp import PREFIX
from cavity_rom.fem.space import Space
from cavity_rom.offline.snapshots import Snapshots
from cavity_rom.offline.vectors import InnerProduct, SLEPc, Vectors, dense_matrix

HELD_BYTES = 2**30
"""At most this much of the snapshots stays in a rank's memory while the others stream past."""

_HELD_SHARE = 0.2  # of the free memory: SLEPc keeps their products with the matrix as well
_STREAMED = 64
_DIVIDE_AND_CONQUER = 2  # among SLEPc's dense methods; its default, QR, is far slower
_SLEPC_COPIES = 8  # of the Gramian, which its dense method holds


@dataclass(frozen=True, eq=False)
class LocalPod:
    """N modes of K snapshots. A mode's first large coefficient is positive."""

    modes: Array  # local, (node, component, N), orthonormal
    eigenvalues: Array  # (K,), the Gramian's, descending
    coefficients: Array  # (K, N): each snapshot's product with each mode


def snapshots_held(space: Space, components: int) -> int:
    """Return how many snapshots stay in memory together. Collective."""
    room = min(HELD_BYTES, _HELD_SHARE * limits.free_memory())
    fitting = room / max(8 * components * space.velocity.owned, 1)
    return max(1, int(-space.domain.max(-fitting)))


def gramian(product: InnerProduct, snapshots: Snapshots) -> Array:
    """Return the products of the snapshots with each other, (K, K)."""
    stream = _Stream(product, snapshots, None)
    products = stream.gramian(silent)
    stream.close()
    return products


def coefficients(product: InnerProduct, snapshots: Snapshots, modes: Array) -> Array:
    """Return each snapshot's products with local modes, (node, component, N), as (K, N)."""
    return _Stream(product, snapshots, None).along(_as_vectors(product, modes))


def pod(
    product: InnerProduct,
    snapshots: Snapshots,
    modes: int,
    *,
    against: Array | None = None,
    what: str = "snapshots",
    progress: Progress = silent,
) -> LocalPod:
    """Return the first `modes` modes of the snapshots, which an error calls `what`.

    `against`, (node, component, mode), holds local modes that are orthonormal in the same product.
    The snapshots lose their projection on them first, so the new modes extend that basis.
    """
    earlier, removed = None, 0.0
    if against is not None:
        earlier = _as_vectors(product, against)
        removed = float(np.linalg.norm(coefficients(product, snapshots, against), 2)) ** 2
    stream = _Stream(product, snapshots, earlier)
    products = stream.gramian(progress)

    progress("POD modes", 0, 1)
    wanted = min(modes, snapshots.count)
    values, vectors = on_root(product.space.comm, lambda: _eigenpairs(products, wanted))
    rank = int(np.sum(values > limits.RANK_TOLERANCE * max(values[0], removed)))
    if modes > rank:
        remedy = f"Ask for at most {rank}, or sample" if rank else "Sample"
        raise InputError(
            f"{modes} modes were asked for, but the {snapshots.count} {what} have rank {rank}. "
            f"{remedy} a longer stretch of unsteady flow."
        )
    basis = stream.combination(vectors / np.sqrt(values[:modes]))
    if earlier is not None:
        basis.add(earlier, -earlier.products(basis).T)
    # Gram–Schmidt by a Cholesky factor. The modes are so nearly orthonormal that once will do.
    basis.combine(solve_triangular(cholesky(basis.gramian()), np.eye(modes)))
    result = LocalPod(basis.local_fields(), values, stream.along(basis))
    basis.close()
    stream.close()
    progress("POD modes", 1, 1)
    return result


class _Stream:
    """The snapshots as `Vectors`, less their projection on orthonormal modes, if any.

    If they all fit in memory they are read once. Otherwise each pass reads them again.
    """

    def __init__(
        self, product: InnerProduct, snapshots: Snapshots, against: Vectors | None
    ) -> None:
        self._product = product
        self._snapshots = snapshots
        self._against = against
        self._all: Vectors | None = None
        self._held = snapshots_held(product.space, product.shape[1])

    def gramian(self, progress: Progress) -> Array:
        count = self._snapshots.count
        starts = range(0, count, self._held)
        done, total = 0, sum(count - start for start in starts)
        lower = np.zeros((count, count))
        progress("Gramian", 0, total)
        for start in starts:
            columns = slice(start, min(start + self._held, count))
            held = self._load(columns)
            lower[columns, columns] = held.gramian()
            done += held.count
            progress("Gramian", done, total)
            for rows, passing in self._parts(columns.stop):
                lower[rows, columns] = held.products(passing)
                done += passing.count
                progress("Gramian", done, total)
            if held.count == count:
                self._all = held
            else:
                held.close()
        for row in range(count):
            lower[row, row:] = lower[row:, row]
        return lower

    def along(self, modes: Vectors) -> Array:
        """Return the products with the modes, (snapshot, mode)."""
        return np.concatenate([modes.products(part) for _, part in self._parts()])

    def combination(self, weights: Array) -> Vectors:
        """Return the sums with these weights, (snapshot, field)."""
        total = Vectors(self._product, weights.shape[1])
        for rows, part in self._parts():
            total.add(part, weights[rows])
        return total

    def close(self) -> None:
        if self._all is not None:
            self._all.close()

    def _parts(self, start: int = 0) -> Iterator[tuple[slice, Vectors]]:
        count = self._snapshots.count
        if self._all is not None:
            yield slice(0, count), self._all
            return
        size = max(1, min(_STREAMED, self._held // 2))
        for first in range(start, count, size):
            rows = slice(first, min(first + size, count))
            part = self._load(rows)
            yield rows, part
            part.close()

    def _load(self, rows: slice) -> Vectors:
        blocks = (block for _, block in self._snapshots.blocks(rows.start, rows.stop))
        vectors = Vectors(self._product, rows.stop - rows.start, blocks)
        if self._against is not None:
            vectors.add(self._against, -self._against.products(vectors).T)
        return vectors


def _as_vectors(product: InnerProduct, fields: Array) -> Vectors:
    return Vectors(product, fields.shape[2], [np.moveaxis(fields[: product.shape[0]], 2, 0)])


def _eigenpairs(matrix: Array, wanted: int) -> tuple[Array, Array]:
    """Return every eigenvalue, descending, and the first `wanted` eigenvectors as columns.

    The model reports the whole spectrum, so a dense method is the quickest. Where SLEPc's has no
    room, SciPy's serves, which holds one copy of the matrix.
    """
    if 2 * _SLEPC_COPIES * matrix.nbytes < limits.free_memory():
        values, vectors = _by_slepc(matrix, wanted)
    else:
        values = eigvalsh(matrix)[::-1]
        vectors = eigh(matrix, subset_by_index=(len(matrix) - wanted, len(matrix) - 1))[1][:, ::-1]
    # The largest entry would not do: where a symmetry ties two, round-off would choose.
    sizes = np.abs(vectors)
    first_large = np.argmax(sizes > 0.7 * sizes.max(axis=0), axis=0)
    return np.maximum(values, 0.0), vectors * np.sign(vectors[first_large, np.arange(wanted)])


def _by_slepc(matrix: Array, wanted: int) -> tuple[Array, Array]:
    operator = dense_matrix(matrix)
    solver: Any = SLEPc.EPS().create(PETSc.COMM_SELF)
    solver.setOptionsPrefix(f"{PREFIX}pod_")
    solver.setOperators(operator)
    solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
    solver.setType(SLEPc.EPS.Type.LAPACK)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
    solver.setDimensions(len(matrix))
    solver.getDS().setMethod(_DIVIDE_AND_CONQUER)
    try:
        solver.setFromOptions()
        solver.solve()
    except PETSc.Error as error:
        raise SolverError(f"SLEPc failed on the snapshots' Gramian: {error}") from error
    if solver.getConvergedReason() <= 0 or solver.getConverged() < len(matrix):
        raise SolverError(f"SLEPc found {solver.getConverged()} of {len(matrix)} eigenpairs.")
    values = np.array([solver.getEigenvalue(k).real for k in range(len(matrix))])
    vectors = np.empty((len(matrix), wanted))
    vector = operator.createVecRight()
    for k in range(wanted):
        solver.getEigenvector(k, vector)
        vectors[:, k] = vector.array
    solver.destroy()
    return values, vectors
