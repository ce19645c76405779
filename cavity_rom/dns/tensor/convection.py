"""The one part of a step that visits the nodes: convection, and the probes.

Between modes and nodes lies a *folded* field: laid out like one in modes, it holds each parity's
values at the interior nodes of the lower left quarter. Each rank convects a band of cell rows
and its mirror image, so it needs a band of those rows.
"""

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array
from cavity_rom.core.jit import kernel
from cavity_rom.dns.tensor import memory
from cavity_rom.dns.tensor.basis import VELOCITY_X, VELOCITY_Y, Basis
from cavity_rom.dns.tensor.cells import LANES, convection_kernel
from cavity_rom.dns.tensor.line import containing_cell, sampling
from cavity_rom.dns.tensor.slabs import CLASSES, Exchange
from cavity_rom.dns.tensor.transform import Transform


class Convection:
    """û ↦ c(u, u, v) for each mode v, where u is `walls`, (component, y, x), plus S û Sᵀ."""

    def __init__(
        self,
        basis: Basis,
        edges: Array,
        degree: int,
        walls: Array,
        probes: Array,
        dtype: DTypeLike = np.float64,
    ) -> None:
        slabs, (_, nodes, size) = basis.slabs, basis.line.modes.shape
        self._synthesize, self._analyze = folded_transforms(basis, dtype)

        cells = len(edges) - 1
        shares = np.array_split(np.arange((cells + 1) // 2), slabs.comm.size)
        bands = [_band(share, degree, (nodes - 1) // 2) for share in shares]
        self._band = bands[slabs.comm.rank]
        self._exchange = Exchange(slabs, bands, size, dtype)
        cell_rows = np.union1d(shares[slabs.comm.rank], cells - 1 - shares[slabs.comm.rank])
        self._corners, self._half_widths = tiles(edges, degree, cell_rows)
        self._half_widths = self._half_widths.astype(dtype)
        self._probes = _stencils(edges, degree, probes, cell_rows)

        self._kernel = convection_kernel(degree, np.dtype(dtype).type)
        self._velocity, self._load = walls.astype(dtype), np.zeros_like(walls, dtype)
        self._folded = memory.zeros((CLASSES, 2, size, size), dtype)
        self._slab = self._folded[slabs.part(size)]
        self._shared = slabs.comm.size > 1

    def __call__(self, modes: Array, out: Array, probes: Array) -> None:
        """Write the load to `out`, and this rank's share of the probed velocity to `probes`."""
        self._synthesize(modes, self._slab)
        self._exchange.spread(self._folded)
        _unfold(self._folded, self._band.start, self._band.stop, self._velocity)
        _probe(self._velocity, *self._probes, probes)
        self._kernel(self._velocity, self._corners, self._half_widths, self._load)
        if self._shared:
            self._slab.fill(0.0)
        _fold(self._load, self._band.start, self._band.stop, self._folded)
        self._exchange.collect(self._folded)
        self._analyze(self._slab, out)


def folded_transforms(basis: Basis, dtype: DTypeLike = np.float64) -> tuple[Transform, Transform]:
    """From modes to a folded field, and from a folded load to modes."""
    _, nodes, size = basis.line.modes.shape
    half = (nodes - 1) // 2
    synthesis = np.zeros((2, size, size))
    synthesis[:, :half] = basis.line.modes[:, 1 : half + 1]
    analysis = synthesis.swapaxes(1, 2).copy()
    if nodes % 2:
        analysis[:, :, half - 1] /= 2  # folding counts the middle node twice
    return (
        Transform(basis.slabs, synthesis[VELOCITY_Y], synthesis[VELOCITY_X], dtype),
        Transform(basis.slabs, analysis[VELOCITY_Y], analysis[VELOCITY_X], dtype),
    )


def _band(cell_rows: np.ndarray, degree: int, half: int) -> range:
    """The folded rows that some cell rows touch. Row r is node r + 1: the wall has none."""
    if not len(cell_rows):
        return range(0)
    return range(max(cell_rows[0] * degree - 1, 0), min((cell_rows[-1] + 1) * degree, half))


def tiles(edges: Array, degree: int, cell_rows: np.ndarray) -> tuple[np.ndarray, Array]:
    """The cells of those rows as the kernel takes them. Spare lanes get cells of no width."""
    cells = np.stack(np.meshgrid(np.arange(len(edges) - 1), cell_rows)).reshape(2, -1)

    def tiled(array: np.ndarray) -> np.ndarray:
        padded = np.pad(array, [(0, 0), (0, -cells.shape[1] % LANES)])
        return padded.reshape(2, -1, LANES).swapaxes(0, 1).copy()

    return tiled(cells * degree).astype(np.uint64), tiled(np.diff(edges)[cells] / 2)


def _stencils(
    edges: Array, degree: int, probes: Array, cell_rows: np.ndarray
) -> tuple[np.ndarray, Array]:
    """Each probe's first node, (probe, axis), and weights, (probe, axis, node): 0 if not ours."""
    cell = containing_cell(edges, probes)
    columns = cell.reshape(-1, 1) * degree + np.arange(degree + 1)
    weights = np.take_along_axis(sampling(edges, degree, probes.ravel()), columns, axis=1)
    ours = np.isin(cell[:, 1], cell_rows)
    return cell * degree, weights.reshape(-1, 2, degree + 1) * ours[:, None, None]


@kernel
def _probe(velocity: Array, corners: np.ndarray, weights: Array, out: Array) -> None:
    for probe in range(len(corners)):
        x, y = corners[probe, 0], corners[probe, 1]
        for c in range(2):
            total = 0.0
            for j in range(weights.shape[2]):
                for i in range(weights.shape[2]):
                    total += weights[probe, 0, i] * weights[probe, 1, j] * velocity[c, y + j, x + i]
            out[probe, c] = total


@kernel(inline="always")
def _by_parity(folded: Array, c: int, row: int) -> tuple[Array, Array, Array, Array]:
    """A row's four classes, by parity in y then x: even-even, even-odd, odd-even, odd-odd."""
    flip = 1 + c
    return (
        folded[0 ^ flip, c, row],
        folded[1 ^ flip, c, row],
        folded[2 ^ flip, c, row],
        folded[3 ^ flip, c, row],
    )


@kernel
def _unfold(folded: Array, start: int, stop: int, field: Array) -> None:
    """Write the interior nodes of a band and of its mirror image."""
    last = field.shape[1] - 1
    for c in range(2):
        for row in range(start, stop):
            ee, eo, oe, oo = _by_parity(folded, c, row)
            for y, sign in ((row + 1, np.float32(1)), (last - 1 - row, np.float32(-1))):
                inner = field[c, y, 1:]
                for i in range(last // 2):
                    inner[i] = (ee[i] + sign * oe[i]) + (eo[i] + sign * oo[i])
                for i in range(last // 2):
                    inner[np.uint64(last - 2 - i)] = (ee[i] + sign * oe[i]) - (eo[i] + sign * oo[i])


@kernel
def _fold(load: Array, start: int, stop: int, folded: Array) -> None:
    """The transpose of `_unfold`. It leaves the band of `load` empty for the next step."""
    last = load.shape[1] - 1
    for c in range(2):
        for row in range(start, stop):
            ee, eo, oe, oo = _by_parity(folded, c, row)
            low, high = load[c, row + 1, 1:], load[c, last - 1 - row, 1:]
            for i in range(last // 2):
                mirror = np.uint64(last - 2 - i)
                left, right = low[i] + high[i], low[mirror] + high[mirror]
                ee[i], eo[i] = left + right, left - right
            for i in range(last // 2):
                mirror = np.uint64(last - 2 - i)
                left, right = low[i] - high[i], low[mirror] - high[mirror]
                oe[i], oo[i] = left + right, left - right
            for i in range(last):
                low[i] = 0.0
            for i in range(last):
                high[i] = 0.0
