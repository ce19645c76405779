"""Proper orthogonal decomposition by the method of snapshots. Collective; results are whole."""

from dataclasses import dataclass, replace

import numpy as np
from petsc4py import PETSc
from scipy.linalg import cholesky, solve_triangular

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DependencyError, InputError, SolverError
from cavity_rom.core.limits import RANK_TOLERANCE
from cavity_rom.core.parallel import on_root
from cavity_rom.core.progress import Progress, silent
from cavity_rom.fem.solver import petsc_dense
from cavity_rom.fem.space import Space
from cavity_rom.offline.snapshots import Fluctuations, InnerProduct, Snapshots

try:
    from slepc4py import SLEPc
except ImportError as error:
    raise DependencyError(
        "The POD needs slepc4py, which is not installed. Get it from where PETSc came: "
        "python3-slepc4py on Debian, slepc4py on conda-forge."
    ) from error

HELD_BYTES = 2**29
"""The size of the snapshots that stay in memory while the others stream past them."""

_DIVIDE_AND_CONQUER = 2  # among SLEPc's dense methods; its default, QR, is far slower


@dataclass(frozen=True, eq=False)
class Pod:
    """N modes of K snapshots less the lift. A mode's first large coefficient is positive."""

    modes: Array  # (N, node, component), orthonormal
    eigenvalues: Array  # (K,), the Gramian's, descending
    coefficients: Array  # (K, N): each snapshot's product with each mode


def gramian(
    space: Space, snapshots: Snapshots, count: int, lift: Array, inner_product: str
) -> Array:
    """The products of the snapshots less the lift, (K, K)."""
    product = InnerProduct(space, inner_product)
    return _gramian(Fluctuations(product, snapshots, count, lift), silent)


def pod(
    space: Space,
    snapshots: Snapshots,
    count: int,
    lift: Array,
    *,
    modes: int,
    inner_product: str = "h1",
    against: Array | None = None,
    progress: Progress = silent,
) -> Pod:
    """The first `modes` modes of `count` snapshots.

    `against`, (mode, node, component), holds modes that are orthonormal in the same product. The
    snapshots lose their projection on them first, so the new modes extend that basis.
    """
    product = InnerProduct(space, inner_product)
    data = Fluctuations(product, snapshots, count, lift)
    removed = 0.0
    if against is not None and len(against):
        removed = float(np.linalg.norm(data.along(product.block(against)), 2)) ** 2
        data = replace(data, against=product.block(against))
    products = _gramian(data, progress)

    progress("POD modes", 0, 1)
    values, vectors = on_root(space.comm, lambda: _eigenpairs(products, min(modes, count)))
    rank = int(np.sum(values > RANK_TOLERANCE * max(values[0], removed)))
    if modes > rank:
        remedy = f"Ask for at most {rank}, or sample" if rank else "Sample"
        raise InputError(
            f"{modes} modes were asked for, but the {count} snapshots have rank {rank}. "
            f"{remedy} a longer stretch of unsteady flow."
        )
    block = _orthonormalise(data, data.combine(vectors / np.sqrt(values[:modes])))
    whole = np.ascontiguousarray(space.gather(block.T).transpose(2, 0, 1))
    result = Pod(whole, values, data.along(block))
    progress("POD modes", 1, 1)
    return result


def _gramian(data: Fluctuations, progress: Progress) -> Array:
    count, product = data.count, data.product
    held = max(1, HELD_BYTES // data.lift.nbytes)
    starts = range(0, count, held)
    done, total = 0, sum(count - start for start in starts)
    lower = np.zeros((count, count))
    progress("Gramian", 0, total)
    for start in starts:
        stop = min(start + held, count)
        weighed = np.empty((stop - start, 2, len(product.space.local)))
        for first, last in [(start, stop), (stop, count)]:
            for place, block in data.blocks(first, last):
                end = min(place.stop, stop)
                if place.start < stop:
                    weighed[place.start - start : end - start] = product.weigh(block)
                lower[place, start:end] = product.pair(block, weighed[: end - start])
                done += len(block)
                progress("Gramian", done, total)
    for row in range(count):
        lower[row, row:] = lower[row:, row]
    return lower


def _eigenpairs(matrix: Array, wanted: int) -> tuple[Array, Array]:
    """Every eigenvalue, descending, and the first `wanted` eigenvectors as columns."""
    operator = petsc_dense(matrix.T)
    solver = SLEPc.EPS().create(PETSc.COMM_SELF)
    solver.setOperators(operator)
    solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
    solver.setType(SLEPc.EPS.Type.LAPACK)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
    solver.getDS().setMethod(_DIVIDE_AND_CONQUER)
    try:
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
        # The largest entry would not do: where a symmetry ties two, round-off would choose.
        size = np.abs(vector.array)
        vectors[:, k] = vector.array * np.sign(vector.array[np.argmax(size > 0.7 * size.max())])
    solver.destroy()
    return np.maximum(values, 0.0), vectors


def _orthonormalise(data: Fluctuations, block: Array) -> Array:
    """Gram–Schmidt by a Cholesky factor. The modes are so nearly orthonormal that once will do."""
    product = data.product
    if data.against is not None:
        block = product.deflate(block, data.against, product.weigh(data.against))
    factor = cholesky(product.pair(block, product.weigh(block)), lower=True)
    return np.tensordot(solve_triangular(factor, np.eye(len(block)), lower=True), block, axes=1)
