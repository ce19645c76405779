"""Fields as the columns of a SLEPc BV, which carries their inner product."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from petsc4py import PETSc

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DependencyError
from cavity_rom.fem.space import Space
from cavity_rom.fem.unknowns import Helmholtz
from cavity_rom.offline.snapshots import with_ghosts

try:
    from slepc4py import SLEPc
except ImportError as error:
    raise DependencyError(
        "The POD needs slepc4py, which is not installed. Get it from where PETSc came, such as "
        "slepc4py on conda-forge."
    ) from error

_AT_ONCE = 64  # columns of a Gramian


class InnerProduct:
    """A product of fields with that many components, as a distributed PETSc matrix.

    The matrix is applied cell by cell, and never assembled.
    """

    def __init__(self, space: Space, form: Helmholtz, components: int) -> None:
        self.space = space
        self.shape = (space.velocity.owned, components)
        self.sizes = (space.velocity.owned * components, len(space.grid.nodes) * components)
        action = _Action(space, form, components)
        self.matrix: Any = PETSc.Mat()
        self.matrix.createPython((self.sizes, self.sizes), action, comm=space.domain.petsc_comm)
        self.matrix.setUp()


class _Action:
    """What PETSc calls to multiply by an inner product's matrix."""

    def __init__(self, space: Space, form: Helmholtz, components: int) -> None:
        self._nodes = space.velocity
        self._operator = space.operator(form.cell_matrices(space))
        self._field = np.empty((space.velocity.count, components))

    def mult(self, _: Any, vector: Any, product: Any) -> None:
        owned = self._field[: self._nodes.owned]
        owned[...] = vector.array_r.reshape(owned.shape)
        self._nodes.update_ghosts(self._field)
        load = self._operator @ self._field
        self._nodes.send_to_owners(load)
        product.array_w[:] = load[: self._nodes.owned].ravel()


class Vectors:
    """`count` fields, taken from blocks of (field, owned node, component), or else zero."""

    def __init__(self, product: InnerProduct, count: int, blocks: Iterable[Array] = ()) -> None:
        self.product = product
        self.count = count
        self._bv: Any = SLEPc.BV().create(product.space.domain.petsc_comm)
        self._bv.setSizes(product.sizes, count)
        self._bv.setType("svec")
        self._bv.setMatrix(product.matrix)
        self._bv.setMatMultMethod(SLEPc.BV.MatMultType.MAT)  # or it takes its products one by one
        fields = (field for block in blocks for field in block)
        for column, field in enumerate(fields):
            vector = self._bv.getColumn(column)
            vector.array_w[:] = field.ravel()
            self._bv.restoreColumn(column, vector)

    def products(self, others: "Vectors") -> Array:
        """Return the products of each of `others` with each of these, (other, own).

        SLEPc keeps the matrix times these, so the same ones should meet many others.
        """
        return self._bv.dot(others._bv).getDenseArray().copy()

    def gramian(self) -> Array:
        """Return the products of these with each other, of which it computes about half."""
        products = np.empty((self.count, self.count))
        some = Vectors(self.product, min(_AT_ONCE, self.count))
        last = self.count - some.count
        for start in (*range(0, last, some.count), last):
            stop = start + some.count
            self._bv.setActiveColumns(start, stop)
            self._bv.copy(some._bv)
            self._bv.setActiveColumns(start, self.count)
            products[start:, start:stop] = some.products(self)[start:]
            products[start:stop, stop:] = products[stop:, start:stop].T
        some.close()
        self._bv.setActiveColumns(0, self.count)
        return products

    def add(self, others: "Vectors", weights: Array) -> None:
        """Add combinations of `others` to these, with the weights (other, own)."""
        self._bv.mult(1.0, 1.0, others._bv, dense_matrix(weights))

    def combine(self, weights: Array) -> None:
        """Replace these by combinations of themselves, with the weights (old, new)."""
        self._bv.multInPlace(dense_matrix(weights), 0, self.count)

    def local_fields(self) -> Array:
        """Return them as local fields, (node, component, field)."""
        block = np.empty((self.count, *self.product.shape))
        for column, field in enumerate(block):
            vector = self._bv.getColumn(column)
            field[...] = vector.array_r.reshape(field.shape)
            self._bv.restoreColumn(column, vector)
        return with_ghosts(self.product.space, block)

    def close(self) -> None:
        """Free their memory."""
        self._bv.destroy()


def dense_matrix(array: Array) -> Any:
    """Return a copy of a small matrix in PETSc, on this rank alone."""
    entries: Any = np.array(array, order="F").ravel(order="F")
    matrix = PETSc.Mat().createDense(array.shape, array=entries, comm=PETSc.COMM_SELF)
    matrix.assemble()
    return matrix
