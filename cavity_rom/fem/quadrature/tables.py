"""From a cell's nodes to its quadrature points and back, as lists of small matrix products.

The kernels run such a list on `LANES` cells at once, in a room with a few slots. A slot holds one
scalar, (node or point, lane). On quadrilaterals and hexahedra a table is applied one axis at a
time, which costs far less.
"""

from typing import NamedTuple

import numpy as np

from cavity_rom.core.arrays import Array, Indices, aligned_zeros
from cavity_rom.fem.element import field_element, rule
from cavity_rom.problem.shapes import Shape

LANES = 8

NODAL, VALUES, _SPARE, SLOPES = range(4)
"""The slots. The slope along each reference axis has its own, from `SLOPES` on."""


class Tables(NamedTuple):
    """Each list has a row for each product, as `_Products.add` describes it."""

    numbers: Array  # every table, transposed and flat
    evaluate: Indices  # from NODAL to VALUES
    differentiate: Indices  # after that, to the SLOPES
    integrate: Indices  # from an integrand in VALUES to its load in NODAL; the SLOPES are spoilt


def make_tables(shape: Shape, degree: int, quadrature_degree: int) -> Tables:
    """Return the tables of the field's element of that degree, for `element.rule`'s points."""
    cell, axes = (shape.name, 1) if shape.is_simplex else ("interval", shape.dimension)
    element = field_element(cell, degree)
    points, weights = rule(cell, quadrature_degree)
    values, slopes = element.values(points), element.slopes(points)
    products = _Products(axes)
    if shape.is_simplex:
        differentiate = [products.add(table, NODAL, SLOPES + a) for a, table in enumerate(slopes)]
    else:
        derivative = slopes[0] @ np.linalg.pinv(values)
        differentiate = [products.add(derivative, VALUES, SLOPES + a, a) for a in range(axes)]
    evaluate = products.along_each_axis(values, NODAL, VALUES)
    integrate = products.along_each_axis(values.T * weights, VALUES, NODAL)
    numbers = np.concatenate(products.tables)
    return Tables(numbers, np.array(evaluate), np.array(differentiate), np.array(integrate))


def make_room(shape: Shape, nodes: int, points: int, scalars: int) -> Array:
    """Return the slots for so many scalars, (scalar, slot, place and lane)."""
    return aligned_zeros(scalars, SLOPES + shape.dimension, max(nodes, points) * LANES)


def in_blocks(count: int) -> Indices:
    """Return the numbers below `count` as (block, lane). The last is repeated to fill its block."""
    return np.minimum(np.arange(-(-count // LANES) * LANES), count - 1).reshape(-1, LANES)


class _Products:
    """Collects the tables of products on arrays with so many axes."""

    def __init__(self, axes: int) -> None:
        self._axes = axes
        self.tables: list[Array] = []

    def add(self, table: Array, source: int, target: int, axis: int = 0) -> list[int]:
        """Return the product along an axis, where the faster axes have the table's length already.

        It is: where the table starts; its rows and columns; the number of lines along the slower
        axes, and along the faster ones; and the two slots.
        """
        start = sum(map(len, self.tables))
        self.tables.append(table.T.ravel())
        rows, columns = table.shape
        slower, faster = columns ** (self._axes - 1 - axis), rows**axis
        return [start, rows, columns, slower, faster, source, target]

    def along_each_axis(self, table: Array, source: int, target: int) -> list[list[int]]:
        """Return the products that apply a table along every axis."""
        slots = [source, *(_SPARE, SLOPES)[: self._axes - 1], target]
        return [self.add(table, slots[axis], slots[axis + 1], axis) for axis in range(self._axes)]
