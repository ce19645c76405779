"""The offline half of the error indicator, built from the residual's functionals as they come.

A batch of functionals is a local load, (local node, component, functional).
"""

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.progress import Progress
from cavity_rom.fem.space import Space
from cavity_rom.fem.stokes import Stokes
from cavity_rom.online.indicator import ExactIndicator, SketchIndicator

SKETCH_SIZE = 384
"""With this many random fields, Δ errs by over 15% with a probability below 4e-5."""

_NOISE_BATCH = 64


class Representers:
    """Solves a Stokes problem for each functional, and keeps the solutions' H¹ Gramian."""

    def __init__(self, space: Space, modes: int) -> None:
        self._space, self._modes = space, modes
        self._stokes = Stokes(space, space.patch.stiffness)
        count = modes**2 + 4 * modes + 2
        self._solved = 0
        self._representers = np.empty((count, 2 * len(space.local)))
        self._packed = np.empty(count * (count + 1) // 2)

    def add(self, loads: Array) -> None:
        """Take the next functionals."""
        start, stop = self._solved, self._solved + loads.shape[2]
        new = self._stokes.solve(loads).velocity
        self._representers[start:stop] = new.reshape(-1, stop - start).T
        # The loads would give the same products, but their gradient parts would have to cancel.
        weighed = self._space.patch.stiffness @ new.reshape(len(new), -1)
        rows = self._space.sum(self._representers[:stop] @ weighed.reshape(-1, stop - start)).T
        in_triangle = np.arange(stop) <= np.arange(start, stop)[:, None]
        self._packed[start * (start + 1) // 2 : stop * (stop + 1) // 2] = rows[in_triangle]
        self._solved = stop

    def indicator(self) -> ExactIndicator:
        """The indicator, once every functional is in."""
        return ExactIndicator(self._modes, self._packed)


class Sketch:
    """Tests each functional against random divergence-free fields.

    A field w solves (∇w, ∇v) = (g, ∇v), where g is white noise on the quadrature that defines the
    H¹ product. For a functional r with representer ξ, r(w) = (g, ∇ξ) is then normal, with mean 0
    and variance ‖∇ξ‖².
    """

    def __init__(self, space: Space, modes: int, seed: int, progress: Progress) -> None:
        self._space, self._modes = space, modes
        self._columns: list[Array] = []
        self._fields = np.empty((SKETCH_SIZE, 2 * len(space.local)))
        stokes, quadrature = Stokes(space, space.patch.stiffness), space.linear_quadrature
        # A stream for each cell makes the noise the same however the cells are divided.
        streams = [np.random.default_rng([seed, cell]) for cell in space.cells]
        shape = (_NOISE_BATCH, 2, 2, quadrature.weights.shape[1])  # field, component, axis, point
        for start in range(0, SKETCH_SIZE, _NOISE_BATCH):
            progress("Sketch", start, SKETCH_SIZE)
            noise = np.stack([stream.standard_normal(shape) for stream in streams], axis=3)
            noise /= np.sqrt(quadrature.weights)
            flux = noise.transpose(2, 1, 0, 3, 4).reshape(2, -1, *quadrature.weights.shape)
            fields = stokes.solve(quadrature.gradient_load(flux).reshape(-1, 2, _NOISE_BATCH))
            self._fields[start : start + _NOISE_BATCH] = fields.velocity.reshape(-1, _NOISE_BATCH).T
        progress("Sketch", SKETCH_SIZE, SKETCH_SIZE)

    def add(self, loads: Array) -> None:
        """Take the next functionals."""
        self._columns.append(self._fields @ loads.reshape(-1, loads.shape[2]))

    def indicator(self) -> SketchIndicator:
        """The indicator, once every functional is in."""
        matrix = self._space.sum(np.concatenate(self._columns, axis=1))
        return SketchIndicator(self._modes, matrix / np.sqrt(SKETCH_SIZE))
