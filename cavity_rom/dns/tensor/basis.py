"""The 2-D modes, and the maps between them, the nodes and the pressure."""

from itertools import product

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.dns.tensor.line import Line
from cavity_rom.dns.tensor.slabs import Slabs
from cavity_rom.dns.tensor.transform import Transform

# Parities by (class, component). A derivative flips the parity along its own axis.
PRESSURE_Y = np.array([[0], [0], [1], [1]])
PRESSURE_X = np.array([[0], [1], [0], [1]])
VELOCITY_Y = PRESSURE_Y ^ np.array([0, 1])
VELOCITY_X = PRESSURE_X ^ np.array([1, 0])


class Basis:
    """Velocities that vanish on the walls, as S û Sᵀ; pressures likewise.

    The mass matrix is the identity, and the Laplacian and B Bᵀ are diagonal. Arrays in modes are
    this rank's part (see `slabs`). Arrays at the nodes are whole: (component, y, x).
    """

    def __init__(self, line: Line, slabs: Slabs) -> None:
        self.line = line
        self.slabs = slabs
        self._velocity = line.modes[VELOCITY_Y], line.modes[VELOCITY_X]
        self._weak_divergence = (
            np.concatenate([line.values[PRESSURE_Y], line.slopes[PRESSURE_Y]], axis=1),
            np.concatenate([line.slopes[PRESSURE_X], line.values[PRESSURE_X]], axis=1),
        )
        self.divergence, self.gradient = self.transforms(np.float64)

        self.laplacian = self._sums(line.eigenvalues, VELOCITY_Y, VELOCITY_X)
        poisson = self._sums(line.pressure_eigenvalues, PRESSURE_Y, PRESSURE_X)
        self.inverse_poisson = np.divide(1, poisson, out=np.zeros_like(poisson), where=poisson > 0)

    def transforms(self, dtype: DTypeLike) -> tuple[Transform, Transform]:
        """Return B, with its two terms apart, and Bᵀ, in that precision."""
        along_y, along_x = map(np.matmul, self._weak_divergence, self._velocity)
        return (
            Transform(self.slabs, along_y, along_x, dtype),
            Transform(self.slabs, along_y.swapaxes(2, 3), along_x.swapaxes(2, 3), dtype),
        )

    def velocity_at_nodes(self, modes: Array) -> Array:
        """Return the velocity S û Sᵀ at the nodes. Collective."""
        return self._synthesize(modes, self.line.modes, VELOCITY_Y, VELOCITY_X)

    def pressure_at_nodes(self, modes: Array) -> Array:
        """Return the pressure at the velocity nodes, (y, x), with zero average. Collective."""
        pressure = self._synthesize(modes, self.line.pressure_modes, PRESSURE_Y, PRESSURE_X)[0]
        weights = self.line.mass.sum(axis=0)
        return pressure - weights @ pressure @ weights / 4

    def mass_load(self, field: Array) -> Array:
        """Return (`field`, v) for each mode v. If it is zero on the walls, these are its modes."""
        return self._test(self.line.mass @ field @ self.line.mass, *self._velocity)

    def stiffness_load(self, field: Array) -> Array:
        """Return (∇`field`, ∇v) for each velocity mode v."""
        mass = self.line.mass
        stiffness = self.line.stiffness
        return self._test(stiffness @ field @ mass + mass @ field @ stiffness, *self._velocity)

    def divergence_load(self, field: Array) -> Array:
        """Return (∇·`field`, q) for each pressure mode q."""
        along_y, along_x = (matrix.swapaxes(2, 3) for matrix in self._weak_divergence)
        return self._test(field, along_y, along_x).sum(axis=1, keepdims=True)

    def pressure_modes(self, pressure: Array) -> Array:
        """Invert `pressure_at_nodes`. The constant mode, which does nothing, gets 0."""
        dual = np.linalg.pinv(self.line.pressure_modes).swapaxes(1, 2)
        return self._test(pressure, dual[PRESSURE_Y], dual[PRESSURE_X]) * (self.inverse_poisson > 0)

    def _sums(self, eigenvalues: Array, y: Indices, x: Indices) -> Array:
        return self.slabs.mine(eigenvalues[y][..., :, None] + eigenvalues[x][..., None, :])

    def _synthesize(self, modes: Array, vectors: Array, y: Indices, x: Indices) -> Array:
        """Return a field at the nodes, from 1-D `vectors` of the parities `y` and `x`.

        It is computed on the lower left quarter alone, and mirrored.
        """
        classes, _, rows = self.slabs.part(vectors.shape[2])
        side = vectors.shape[1]
        half = (side + 1) // 2
        quarter = (
            vectors[y[classes], :half, rows] @ modes @ vectors[x[classes], :half].swapaxes(2, 3)
        )
        field = np.empty((modes.shape[1], side, side))
        for y_step, x_step in product((1, -1), repeat=2):
            signs = y_step ** y[classes] * x_step ** x[classes]
            field[:, ::y_step, ::x_step][:, :half, :half] = np.einsum(
                "kc,kcyx->cyx", 1.0 * signs, quarter
            )
        return self.slabs.total(field)

    def _test(self, load: Array, along_y: Array, along_x: Array) -> Array:
        classes, _, rows = self.slabs.part(along_y.shape[3])
        return along_y[classes, ..., rows].swapaxes(2, 3) @ load @ along_x[classes]
