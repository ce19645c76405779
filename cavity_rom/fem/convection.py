"""Convection, c(w, z, v) = (w · ∇z, v), evaluated at quadrature points without a matrix.

Arrays at the nodes or the points of some cells are (column, node or point, cell). On
quadrilaterals and hexahedra a table is applied one axis at a time, which costs far less.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dgemm

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.cellwise import adding_matrix, batches
from cavity_rom.fem.element import field_element, rule
from cavity_rom.fem.forms import convection_degree
from cavity_rom.fem.nodes import Nodes

_CACHED_BYTES = 2**17
"""The size of one scalar at the points of the cells that are worked on together."""


class _SimplexTables:
    """From nodes to points and back, on triangles and tetrahedra."""

    def __init__(self, nodes: Nodes, quadrature_degree: int) -> None:
        self.points, self.weights = rule(nodes.domain.mesh.shape.name, quadrature_degree)
        self._values = nodes.element.values(self.points)
        self._slopes = nodes.element.slopes(self.points)
        self._tests = self._values.T * self.weights

    def values(self, nodal: Array) -> Array:
        return self._values @ nodal

    def values_and_slopes(self, nodal: Array) -> tuple[Array, list[Array]]:
        return self._values @ nodal, [table @ nodal for table in self._slopes]

    def integrate(self, integrand: Array) -> Array:
        return self._tests @ integrand


class _ProductTables:
    """From nodes to points and back, on cells that are products of intervals."""

    def __init__(self, nodes: Nodes, quadrature_degree: int) -> None:
        shape = nodes.domain.mesh.shape
        self.points, self.weights = rule(shape.name, quadrature_degree)
        self._axes = range(shape.dimension)
        line = field_element("interval", nodes.element.degree)
        points, weights = rule("interval", quadrature_degree)
        self._values = line.values(points)
        self._tests = self._values.T * weights
        self._derivative = line.slopes(points)[0] @ np.linalg.pinv(self._values)

    def values(self, nodal: Array) -> Array:
        for axis in self._axes:
            nodal = self._along(axis, self._values, nodal)
        return nodal

    def values_and_slopes(self, nodal: Array) -> tuple[Array, list[Array]]:
        values = self.values(nodal)
        return values, [self._along(axis, self._derivative, values) for axis in self._axes]

    def integrate(self, integrand: Array) -> Array:
        for axis in self._axes:
            integrand = self._along(axis, self._tests, integrand)
        return integrand

    def _along(self, axis: int, table: Array, array: Array) -> Array:
        """Apply a table along one axis. The axes before it already have the table's length."""
        columns, _, cells = array.shape
        lines = array.reshape(-1, table.shape[1], len(table) ** axis * cells)
        return (table @ lines).reshape(columns, -1, cells)


@dataclass(frozen=True, eq=False)
class _Cells:
    """Some cells that are worked on together."""

    nodes: Indices  # (local node, cell)
    metric: Array  # |J| ∂ξ/∂x, (reference axis, axis, point, cell)
    slots: slice  # their rows among all the cells' loads


class Convection:
    """Convection on this rank's cells. Fields are local, (node, column), and results are shares."""

    def __init__(self, nodes: Nodes) -> None:
        domain = nodes.domain
        kind = _SimplexTables if domain.mesh.shape.is_simplex else _ProductTables
        self._tables = kind(nodes, convection_degree(nodes.element.degree))
        self._dimension = domain.mesh.dimension
        per_cell = len(nodes.element.nodes)
        self._parts = [
            _Cells(
                nodes.of_cells[part].T.copy(),
                domain.metric(self._tables.points, part)[0],
                slice(part.start * per_cell, part.stop * per_cell),
            )
            for part in batches(len(domain.cells), self._tables.weights.nbytes, _CACHED_BYTES)
        ]
        targets = [np.empty(0, dtype=np.int64), *(part.nodes.ravel() for part in self._parts)]
        self._add_up = adding_matrix(np.concatenate(targets), nodes.count)

    def load(self, fields: Array, wind: Array | None = None) -> Array:
        """Return c(w, z, φ_i), (node, column), for each column z of `fields`.

        Without a `wind`, w is the first columns of `fields` itself.
        """
        by_column = np.ascontiguousarray(fields.T)
        loads = np.empty((len(by_column), self._add_up.shape[1]))
        together = self._dimension + 1
        for part in self._parts:
            speeds = None if wind is None else self._speeds(part, self._values(part, wind.T))
            for start in range(0, len(by_column), together):
                columns = slice(start, start + together)
                nodal = np.take(by_column[columns], part.nodes, axis=1)
                values, slopes = self._tables.values_and_slopes(nodal)
                if speeds is None:
                    speeds = self._speeds(part, values)
                for slope, speed in zip(slopes, speeds, strict=True):
                    slope *= speed
                for slope in slopes[1:]:
                    slopes[0] += slope
                integrals = self._tables.integrate(slopes[0])
                loads[columns, part.slots] = integrals.reshape(len(nodal), -1)
        return self._add_up @ loads.T

    def tensor(self, winds: Array, fields: Array, tests: Array) -> Array:
        """Return c(w_i, z_j, v_m) as [i, j, m]. The three arrays are (node, component, column)."""
        tensor = np.zeros((winds.shape[2], fields.shape[2] * tests.shape[2]))
        flat = (_by_column(winds), _by_column(fields), _by_column(tests))
        for whole in self._parts:
            for cells in batches(whole.nodes.shape[1], len(flat[1]) * self._tables.weights.nbytes):
                part = _Cells(whole.nodes[:, cells], whole.metric[..., cells], whole.slots)
                self._add_to_tensor(tensor, part, *flat, components=fields.shape[1])
        return tensor.reshape(winds.shape[2], fields.shape[2], tests.shape[2])

    def _add_to_tensor(
        self,
        tensor: Array,
        part: _Cells,
        winds: Array,
        fields: Array,
        tests: Array,
        components: int,
    ) -> None:
        """At each point multiply slopes by tests, then sum over points in one matrix product."""
        axes, points = self._dimension, len(self._tables.weights) * part.nodes.shape[1]
        at_points = self._values(part, winds)
        speeds = np.array(self._speeds(part, at_points.reshape(axes, -1, *at_points.shape[1:])))
        speeds = (speeds * self._tables.weights[:, None]).reshape(axes, -1, points)
        speeds = speeds.transpose(2, 0, 1).copy()  # (point, reference axis, i)
        slopes = np.array(self._tables.values_and_slopes(fields[:, part.nodes])[1])
        slopes = slopes.reshape(axes, components, -1, points).transpose(3, 0, 2, 1)
        slopes = slopes.reshape(points, -1, components).copy()  # (point, reference axis and j, c)
        tests = self._values(part, tests).reshape(components, -1, points).transpose(2, 0, 1).copy()
        for some in batches(points, axes * tensor[0].nbytes):
            products = (slopes[some] @ tests[some]).reshape(-1, tensor.shape[1])
            weighted = speeds[some].reshape(len(products), -1)
            # tensor += weighted.T @ products, without a temporary. BLAS sees the transposes.
            dgemm(1.0, products.T, weighted.T, 1.0, tensor.T, trans_b=True, overwrite_c=True)

    def _values(self, part: _Cells, by_column: Array) -> Array:
        return self._tables.values(by_column[:, part.nodes])

    def _speeds(self, part: _Cells, wind: Array) -> list[Array]:
        """Return |J| times the wind along each reference axis, from its values, (axis, …)."""
        speeds = []
        for row in part.metric:
            speed = row[0] * wind[0]
            for axis in range(1, self._dimension):
                speed += row[axis] * wind[axis]
            speeds.append(speed)
        return speeds


def _by_column(array: Array) -> Array:
    """Return (node, component, column) as (component and column, node)."""
    nodes, components, columns = array.shape
    return array.reshape(nodes, components * columns).T
