"""The second moments of a run's velocity about its mean. Results are whole."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.fem.space import Space
from cavity_rom.offline.snapshots import Snapshots, with_ghosts


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """The statistics of u′ = u − mean over K snapshots."""

    tke: Array  # (K,): ½‖u′‖²
    reynolds_stress: Array  # (node, 3 or 6): the means of u′_i u′_j, by np.triu_indices


def fluctuations(
    space: Space, read: Callable[[int, int], Array], count: int, mean: Array
) -> Fluctuations:
    """Return the statistics of the snapshots that `read(start, stop)` gives, in one pass."""
    snapshots = Snapshots(space, read, space.local(mean)[:, :, None], np.ones((count, 1)))
    pairs = np.transpose(np.triu_indices(snapshots.components))
    squares = np.empty(count)
    stress = np.zeros((space.velocity.count, len(pairs)))
    for place, block in snapshots.blocks():
        fields = with_ghosts(space, block)
        squares[place] = np.einsum("nck,nck->k", space.mass @ fields, fields)
        for column, (i, j) in enumerate(pairs):
            stress[:, column] += np.einsum("nk,nk->n", fields[:, i], fields[:, j])
    return Fluctuations(space.domain.sum(squares) / 2, space.gather(stress) / count)


def h1_products(space: Space, fields: Iterable[Array]) -> Array:
    """Return the H¹ products of a few whole velocities with each other."""
    local = np.stack([space.local(field) for field in fields], axis=2)
    return space.domain.sum(np.tensordot(space.stiffness @ local, local, axes=((0, 1), (0, 1))))
