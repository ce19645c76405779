"""Generalised Stokes problems: the lift, projections, time steps and Riesz representers."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import bmat, csr_matrix

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem.solver import Substructured
from cavity_rom.fem.space import Space
from cavity_rom.problem.cavity import lid_velocity


@dataclass(frozen=True, eq=False)
class Flow:
    """A local solution. With many loads, both arrays end in an axis over them."""

    velocity: Array  # (local node, component)
    pressure: Array  # (local pressure node,), up to a constant: see `Space.nodal_pressure`


class Stokes:
    """a(u, v) − (p, div v) = load(v) and (div u, q) = 0, factorised once. Collective.

    `block` is the patch's matrix of a, which acts on each component. The velocity is zero on the
    boundary, unless a `lid` is named. Unknowns go by u at every node, then v, then p.
    """

    def __init__(
        self, space: Space, block: csr_matrix, *, lid: str | None = None, symmetric: bool = True
    ) -> None:
        if len(space.grid.mesh.cells) < 3:
            raise InputError(
                f"Taylor–Hood elements leave the pressure undetermined on "
                f"{len(space.grid.mesh.cells)} cell(s). Use a mesh of at least 3."
            )
        self._nodes = len(space.local)
        self._free, interface, interface_size = _unknowns(space)
        self._given = np.zeros((2 * self._nodes + len(space.local_pressure), 1))
        if lid is not None:
            walls = lid_velocity(lid, space.patch.velocity.points)
            self._given[: 2 * self._nodes, 0] = walls.T.ravel()
        matrix = _saddle_point(block, space.patch.divergence)[self._free]
        self._wall_load = -(matrix @ self._given)
        matrix = matrix[:, self._free]
        self._solver = Substructured(
            matrix, interface, interface_size, space.comm, symmetric=symmetric
        )

    def solve(self, load: Array) -> Flow:
        """The flow under a local load, (node, component) or (node, component, column)."""
        nodes, batch = self._nodes, load.shape[2:]
        stacked = np.zeros((len(self._given), *(batch or (1,))))
        stacked[: 2 * nodes] = load.swapaxes(0, 1).reshape(2 * nodes, -1)
        free = self._solver.solve(stacked[self._free] + self._wall_load)
        stacked[:] = self._given
        stacked[self._free] = free
        velocity = stacked[: 2 * nodes].reshape(2, nodes, *batch).swapaxes(0, 1)
        return Flow(np.ascontiguousarray(velocity), stacked[2 * nodes :].reshape(-1, *batch))


def lift(space: Space, lid: str) -> Array:
    """The Stokes flow that the lid drives, (node, component), whole on every rank."""
    stokes = Stokes(space, space.patch.stiffness, lid=lid)
    return space.gather(stokes.solve(np.zeros((len(space.local), 2))).velocity)


def nearest_divergence_free(space: Space, values: Array, lid: str) -> Array:
    """The divergence-free field with the lid's boundary values that is nearest in L². Whole."""
    mass = space.patch.mass
    return space.gather(Stokes(space, mass, lid=lid).solve(mass @ values[space.local]).velocity)


def _saddle_point(block: csr_matrix, divergence: list[csr_matrix]) -> csr_matrix:
    """The whole matrix. With every block in CSR, SciPy joins them without a detour through COO."""
    along_x, along_y = (-part for part in divergence)
    uncoupled, pressures = csr_matrix(block.shape), along_x.shape[0]
    blocks = [
        [block, uncoupled, along_x.T.tocsr()],
        [uncoupled, block, along_y.T.tocsr()],
        [along_x, along_y, csr_matrix((pressures, pressures))],
    ]
    return bmat(blocks, format="csr")


def _unknowns(space: Space) -> tuple[Indices, Indices, int]:
    """The patch's free unknowns, own ones first; the others' places on the interface; its size."""
    velocity, pressure = space.whole.velocity, space.whole.pressure
    pinned = np.zeros(len(pressure.points), dtype=bool)
    pinned[np.abs(pressure.points).sum(axis=1).argmin()] = True
    fixed = np.concatenate([velocity.on_wall, velocity.on_wall, pinned])

    # A patch's own velocities cannot determine the wall pressure of a cell that juts out of it.
    shared_pressure = space.shared(pressure)
    beside = pressure.of_cells[shared_pressure[pressure.of_cells].any(axis=1)]
    shared_pressure[beside] |= pressure.on_wall[beside]
    shared_velocity = space.shared(velocity)
    between = np.concatenate([shared_velocity, shared_velocity, shared_pressure]) & ~fixed

    nodes = len(velocity.points)
    local = np.concatenate([space.local, nodes + space.local, 2 * nodes + space.local_pressure])
    own, shared = np.flatnonzero(~(fixed | between)[local]), np.flatnonzero(between[local])
    places = np.cumsum(between) - 1
    return np.concatenate([own, shared]), places[local[shared]], int(between.sum())
