"""The offline half of the error indicator, built from the residual's functionals as they come.

A batch of functionals is a local load of states, as in `terms`.
"""

from typing import Self

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.progress import Progress
from cavity_rom.fem import states
from cavity_rom.fem.cellwise import CellMatrices, CellOperator
from cavity_rom.fem.conditions import Conditions
from cavity_rom.fem.systems import Solution, System
from cavity_rom.online.indicator import ExactIndicator, SketchIndicator

SKETCH_SIZE = 384
"""With this many random fields, Δ errs by over 15% with a probability below 4e-5."""

_NOISE_BATCH = 32


class RieszMap:
    """From loads to the states that represent them in the H¹ product.

    Those states vanish where values are given, and their velocity is divergence-free. Its solvers
    are set up at their first use, which is collective. As a context manager it frees them on
    leaving.

    Attributes:
        products: For the velocity and the temperature, its components of a state and the operator
            of its product.
    """

    def __init__(self, conditions: Conditions) -> None:
        self.space = conditions.space
        axes = conditions.problem.dimension
        self._unknowns = [conditions.flow]
        if conditions.problem.has_heat:
            self._unknowns.append(conditions.heat)
        self._systems: list[System] = []
        self.products: list[tuple[slice, CellOperator]] = []
        for unknowns, part in zip(self._unknowns, [slice(axes), slice(axes, None)], strict=False):
            matrices = states.energy_product(unknowns).cell_matrices(self.space)
            self.products.append((part, self.space.operator(matrices)))
        self.components = axes + conditions.problem.has_heat

    def systems(self) -> list[System]:
        """Return the velocity's Stokes problem and, with heat, the temperature's Laplace one."""
        if not self._systems:
            self._systems = [states.harmonic_system(unknowns) for unknowns in self._unknowns]
        return self._systems

    def solve(self, loads: Array) -> list[Solution]:
        """Return the solution of each of the `systems` for its part of the loads."""
        pairs = zip(self.systems(), self.products, strict=True)
        return [system.solve(loads[:, part]) for system, (part, _) in pairs]

    def represent(self, loads: Array) -> Array:
        """Return the representer of each load."""
        return np.hstack([solution.field for solution in self.solve(loads)])

    def loads_of(self, fields: Array) -> Array:
        """Return the loads that these states represent."""
        return np.hstack([product @ fields[:, part] for part, product in self.products])

    def close(self) -> None:
        """Free the solvers, until they are next used."""
        while self._systems:
            self._systems.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:  # closing is collective, and the other ranks may have met no error
            self.close()


class Representers:
    """Finds the representer of each of `count` functionals, and keeps their H¹ Gramian."""

    def __init__(self, riesz: RieszMap, count: int) -> None:
        self._riesz = riesz
        self._solved = 0
        self._representers = np.empty((count, riesz.components * riesz.space.velocity.count))
        self._packed = np.empty(count * (count + 1) // 2)

    def add(self, loads: Array) -> None:
        """Take the next functionals."""
        start, stop = self._solved, self._solved + loads.shape[2]
        shape = (self._representers.shape[1], stop - start)
        new = self._riesz.represent(loads)
        self._representers[start:stop] = new.reshape(shape).T
        # The loads would give the same products, but their gradient parts would have to cancel.
        represented = self._riesz.loads_of(new).reshape(shape)
        rows = self._riesz.space.domain.sum(self._representers[:stop] @ represented).T
        in_triangle = np.arange(stop) <= np.arange(start, stop)[:, None]
        self._packed[start * (start + 1) // 2 : stop * (stop + 1) // 2] = rows[in_triangle]
        self._solved = stop

    def indicator(self, modes: int) -> ExactIndicator:
        """Return the indicator, once every functional is in."""
        return ExactIndicator(modes, self._packed)


class Sketch:
    """Tests each functional against random states.

    Each represents a random load whose covariance is the matrix of the H¹ product: on every cell,
    the square root of the cell's matrix times white noise. For a functional r with representer ξ,
    r(w) is then normal, with mean 0 and variance ‖ξ‖².
    """

    def __init__(self, riesz: RieszMap, seed: int, progress: Progress) -> None:
        self._space = space = riesz.space
        self._columns: list[Array] = []
        self._fields = np.empty((SKETCH_SIZE, riesz.components * space.velocity.count))
        of_cells = space.velocity.of_cells
        slots = np.arange(of_cells.size).reshape(of_cells.shape)
        roots = [
            (
                CellOperator(
                    _square_roots(product.matrices), of_cells, slots, space.velocity.count
                ),
                part,
            )
            for part, product in riesz.products
        ]
        # A stream for each cell makes the noise the same however the cells are divided.
        streams = [np.random.default_rng([seed, cell]) for cell in space.domain.cells]
        noise = np.empty((*of_cells.shape, riesz.components, _NOISE_BATCH))
        by_slot = noise.reshape(of_cells.size, *noise.shape[2:])
        for start in range(0, SKETCH_SIZE, _NOISE_BATCH):
            progress("Sketch", start, SKETCH_SIZE)
            for stream, on_cell in zip(streams, noise, strict=True):
                stream.standard_normal(out=on_cell)
            fields = riesz.represent(np.hstack([root @ by_slot[:, part] for root, part in roots]))
            self._fields[start : start + _NOISE_BATCH] = fields.reshape(-1, _NOISE_BATCH).T
        progress("Sketch", SKETCH_SIZE, SKETCH_SIZE)

    def add(self, loads: Array) -> None:
        """Take the next functionals."""
        self._columns.append(self._fields @ loads.reshape(-1, loads.shape[2]))

    def indicator(self, modes: int) -> SketchIndicator:
        """Return the indicator, once every functional is in."""
        matrix = self._space.domain.sum(np.concatenate(self._columns, axis=1))
        return SketchIndicator(modes, matrix / np.sqrt(SKETCH_SIZE))


def _square_roots(matrices: CellMatrices) -> CellMatrices:
    values, vectors = np.linalg.eigh(matrices.distinct)
    values[values < 1e-13 * values[:, -1:]] = 0  # the constant's is round-off, but not its root
    roots = vectors * np.sqrt(values)[:, None] @ vectors.transpose(0, 2, 1)
    return CellMatrices(roots, matrices.kinds)
