"""The matrices of `forms` on each cell, as dense products with Basix's tables."""

from collections.abc import Callable

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.cellwise import CellMatrices, stacked
from cavity_rom.fem.element import Element, rule
from cavity_rom.fem.nodes import Nodes


class CellForms:
    """Integrates over this rank's cells, with trial functions φ at `nodes`."""

    def __init__(self, nodes: Nodes, quadrature_degree: int) -> None:
        self._nodes = nodes
        self._domain = nodes.domain
        self._points, self._weights = rule(self._domain.mesh.shape.name, quadrature_degree)
        self._values = nodes.element.values(self._points)  # (point, local node)
        self._slopes = nodes.element.slopes(self._points).transpose(1, 0, 2).copy()

    def mass(self) -> CellMatrices:
        """Return (φ_j, φ_i)."""

        def integrate(cells: Indices) -> Array:
            volume = self._domain.metric(self._points, cells)[1].T * self._weights
            return self._values.T @ (volume[:, :, None] * self._values)

        return self._on_congruent_cells(integrate, self._values.shape[1])

    def stiffness(self) -> CellMatrices:
        """Return (∇φ_j, ∇φ_i)."""

        def integrate(cells: Indices) -> Array:
            gradients, jacobian = self._gradients(cells)
            gradients *= np.sqrt(self._weights / jacobian)[:, :, None, None]
            flat = gradients.reshape(len(cells), -1, gradients.shape[3])
            return flat.transpose(0, 2, 1) @ flat

        return self._on_congruent_cells(integrate, self._values.shape[1])

    def divergence(self, test: Element) -> CellMatrices:
        """Return (∂φ_j/∂x_a, q_i) for the `test` functions q. Columns go by j, then the axis a."""
        weighted = test.values(self._points).T * self._weights

        def integrate(cells: Indices) -> Array:
            gradients = self._gradients(cells)[0].transpose(0, 1, 3, 2)
            return weighted @ gradients.reshape(len(cells), len(self._points), -1)

        return self._on_congruent_cells(integrate, len(weighted), self._domain.mesh.dimension)

    def convection(self, wind: Array) -> CellMatrices:
        """Return (w · ∇φ_j, φ_i) for a local wind, (node, axis)."""
        cells = np.arange(len(self._domain.cells))
        weighted = self._values.T * self._weights

        def integrate(part: slice) -> Array:
            at_points = self._values @ wind[self._nodes.of_cells[part]]
            return weighted @ (at_points[:, :, None] @ self._gradients(cells[part])[0])[:, :, 0]

        shape = (len(weighted), len(weighted))
        return CellMatrices(stacked(len(cells), shape, integrate, self._slopes.nbytes), cells)

    def _gradients(self, cells: Indices) -> tuple[Array, Array]:
        """Return |J| ∇φ, (cell, point, axis, local node), and |J|, (cell, point)."""
        metric, jacobian = self._domain.metric(self._points, cells)
        return metric.transpose(3, 2, 1, 0) @ self._slopes, jacobian.T

    def _on_congruent_cells(
        self, integrate: Callable[[Indices], Array], rows: int, components: int = 1
    ) -> CellMatrices:
        cells, kinds = self._domain.congruent
        shape = (rows, components * self._values.shape[1])
        stack = stacked(len(cells), shape, lambda part: integrate(cells[part]), self._slopes.nbytes)
        return CellMatrices(stack, kinds)
