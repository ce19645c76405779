"""Convection, c(w, z, v) = (w · ∇z, v), evaluated at quadrature points without a matrix."""

import numpy as np
from scipy.linalg.blas import dgemm

from cavity_rom.core.arrays import Array, aligned_zeros
from cavity_rom.fem.cellwise import batches
from cavity_rom.fem.forms import convection_degree
from cavity_rom.fem.nodes import Nodes
from cavity_rom.fem.quadrature import kernels
from cavity_rom.fem.quadrature.blocks import CellBlocks
from cavity_rom.fem.quadrature.tables import LANES

_POINTS = 32  # whose products are summed at once
_CACHED_BYTES = 2**19


class Convection:
    """Convection on this rank's cells. Fields are local, (node, column), and results are shares."""

    def __init__(self, nodes: Nodes) -> None:
        self._blocks = CellBlocks(nodes, convection_degree(nodes.element.degree))
        self._metrics = self._blocks.metrics()
        self._axes = nodes.domain.mesh.dimension
        self._speeds = aligned_zeros(self._axes, len(self._blocks.weights) * LANES)

    def load(self, fields: Array, wind: Array | None = None) -> Array:
        """Return c(w, z, φ_i), (node, column), for each column z of `fields`.

        Without a `wind`, w is the first columns of `fields` itself.
        """
        fields = self._blocks.readable(fields)
        loads = np.zeros(fields.shape)
        kernels.add_convection(
            self._blocks.tables,
            self._blocks.cells,
            self._metrics,
            fields if wind is None else self._blocks.readable(wind),
            fields,
            wind is None,
            loads,
            self._blocks.room,
            self._speeds,
        )
        return loads

    def tensor(self, winds: Array, fields: Array, tests: Array) -> Array:
        """Return c(w_i, z_j, v_m) as [i, j, m]. The three arrays are (node, component, column).

        At each point it multiplies slopes by tests, then sums over points in one matrix product.
        """
        winds, fields, tests = map(self._blocks.readable, (winds, fields, tests))
        tensor = np.zeros((fields.shape[2], tests.shape[2], winds.shape[2]))
        for part in batches(len(self._metrics), self._speeds.size * fields[:1].nbytes):
            speeds = self._weighted_metrics(part) @ self._at_points(part, winds)[:, 0]
            samples = self._at_points(part, fields, slopes=True)
            tested = self._at_points(part, tests)[:, 0]
            for start in range(0, len(speeds), _POINTS):
                some = slice(start, start + _POINTS)
                _add_products(tensor, speeds[some], samples[some], tested[some])
        return tensor.transpose(2, 0, 1).copy()

    def _at_points(self, part: slice, fields: Array, *, slopes: bool = False) -> Array:
        """Return fields at some blocks' points, (point, value or slope, component, column)."""
        cells, flat = self._blocks.cells[part], fields.reshape(len(fields), -1)
        out = np.empty((len(cells), self._speeds.shape[1], 1 + slopes * self._axes, flat.shape[1]))
        kernels.sample(self._blocks.tables, cells, flat, out, self._blocks.room)
        return out.reshape(-1, out.shape[2], *fields.shape[1:])

    def _weighted_metrics(self, part: slice) -> Array:
        """Return |J| ∂ξ/∂x times the weight at those points, (point, reference axis, axis)."""
        metrics = self._metrics[part]
        weighted = metrics.reshape(*metrics.shape[:3], -1, LANES) * self._blocks.weights[:, None]
        return weighted.transpose(0, 3, 4, 1, 2).reshape(-1, self._axes, self._axes)


def _add_products(tensor: Array, speeds: Array, samples: Array, tests: Array) -> None:
    """Add some points' share to the tensor, [j, m, i], for a few j at a time to stay in cache."""
    points, axes, winds = speeds.shape
    weights = speeds.reshape(points * axes, winds)
    for fields in batches(len(tensor), len(weights) * tests[0, 0].nbytes, _CACHED_BYTES):
        products = np.empty((points, axes, *tensor[fields].shape[:2]))
        kernels.dot_slopes(samples, fields.start, tests, products)
        # total += productsᵀ weights, without a temporary. BLAS sees the transposes.
        flat, total = products.reshape(len(weights), -1), tensor[fields].reshape(-1, winds)
        dgemm(1.0, weights.T, flat.T, 1.0, total.T, trans_b=True, overwrite_c=True)
