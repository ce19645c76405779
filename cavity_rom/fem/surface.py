"""Integrals over a group of facets."""

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.element import facet_rule
from cavity_rom.fem.nodes import Nodes
from cavity_rom.fem.space import Space


class Surface:
    """A quadrature rule on this rank's share of some facets, which may be none of them.

    Attributes:
        normals: The outward normal times the weight, (facet, point, axis).
        weights: (facet, point).
    """

    def __init__(self, space: Space, facets: Indices) -> None:
        domain, shape = space.domain, space.mesh.shape
        self._space = space
        self._cells, self._local = domain.find_facets(facets)
        rules = [facet_rule(shape, k, space.linear_degree) for k in range(len(shape.facets))]
        self._points = np.array([points for points, _ in rules])  # (local facet, point, axis)
        self.normals = np.empty((len(self._cells), *self._points.shape[1:]))
        self._across = np.empty_like(self.normals)  # ∂ξ/∂n times the weight
        for facet, (points, reference_normals) in enumerate(rules):
            chosen = self._local == facet
            metric, jacobian = domain.metric(points, self._cells[chosen])
            metric = metric.transpose(3, 2, 0, 1)  # (facet, point, reference axis, axis)
            normals = (reference_normals[:, None] @ metric)[:, :, 0]
            self.normals[chosen] = normals
            self._across[chosen] = (metric @ normals[..., None])[..., 0] / jacobian.T[..., None]
        self.weights = np.linalg.norm(self.normals, axis=2)

    def area(self) -> float:
        """Return the facets' length or area. Collective."""
        return self.integral(np.ones_like(self.weights))

    def integral(self, values: Array) -> float:
        """Return the integral of values at the points, (facet, point). Collective."""
        return float(self._space.domain.sum(np.sum(values * self.weights)))

    def places(self) -> Array:
        """Return the coordinates of the points, (facet, point, axis)."""
        domain = self._space.domain
        tables = np.array([domain.element.values(points) for points in self._points])
        return tables[self._local] @ domain.points[self._cells]

    def values(self, field: Array) -> Array:
        """Return a local field, (node, column), at the points: (facet, point, column)."""
        nodes = self._space.velocity
        return self._tables(nodes) @ field[nodes.of_cells[self._cells]]

    def normal_part(self, field: Array) -> Array:
        """Return u · n at the points, (facet, point), for a local vector field u."""
        return np.sum(self.values(field) * self.normals, axis=2) / self.weights

    def load(self, nodes: Nodes, values: Array) -> Array:
        """Return ∫ f φ_i for the shape functions of `nodes`, from f at the points."""
        by_facet = np.einsum("fp,fpn->fn", values * self.weights, self._tables(nodes))
        return self._add_up(nodes, by_facet)

    def normal_derivative_load(self, values: Array) -> Array:
        """Return ∫ f ∂φ_i/∂n for the velocity's shape functions, from f at the points."""
        nodes = self._space.velocity
        by_facet = np.zeros((len(self._cells), len(nodes.element.nodes)))
        for facet, points in enumerate(self._points):
            chosen = self._local == facet
            along = values[chosen, :, None] * self._across[chosen]
            by_facet[chosen] = np.einsum("fpr,rpn->fn", along, nodes.element.slopes(points))
        return self._add_up(nodes, by_facet)

    def node_normals(self) -> Array:
        """Return the unit normal at each local node of the facets, else zero. Collective."""
        nodes = self._space.velocity
        by_facet = (self._tables(nodes).round(12) ** 2).transpose(0, 2, 1) @ self.normals
        normals = np.zeros((nodes.count, self.normals.shape[2]))
        np.add.at(normals, nodes.of_cells[self._cells], by_facet)
        normals = nodes.total(normals)
        return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-300)

    def _tables(self, nodes: Nodes) -> Array:
        """Return the shape functions at the points, (facet, point, local node)."""
        return np.array([nodes.element.values(points) for points in self._points])[self._local]

    def _add_up(self, nodes: Nodes, by_facet: Array) -> Array:
        load = np.zeros(nodes.count)
        np.add.at(load, nodes.of_cells[self._cells], by_facet)
        return load
