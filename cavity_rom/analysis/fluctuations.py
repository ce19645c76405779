"""The energy and the stresses of a flow's fluctuations about its mean."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array


def stress_components(dimension: int) -> list[tuple[int, int]]:
    """Return the axes of each stored stress: xx, xy, yy in 2-D; xx, xy, xz, yy, yz, zz in 3-D."""
    return [(i, j) for i in range(dimension) for j in range(i, dimension)]


def turbulent_energy(blocks: Iterable[Array], mean: Array, mass: Any) -> Array:
    """Return ½‖u − mean‖² for each snapshot of the blocks, which are (sample, node, component)."""
    energies = [np.empty(0)]
    for block in blocks:
        columns = (block - mean).transpose(1, 0, 2).reshape(len(mean), -1)
        squares = np.einsum("nk,nk->k", columns, mass @ columns)
        energies.append(squares.reshape(len(block), -1).sum(axis=1) / 2)
    return np.concatenate(energies)


def reynolds_stress(blocks: Iterable[Array], mean: Array) -> Array:
    """Return the mean of u′ᵢu′ⱼ over the snapshots, (node, stress), as `stress_components`."""
    pairs = stress_components(mean.shape[1])
    total = np.zeros((len(mean), len(pairs)))
    count = 0
    for block in blocks:
        fluctuations = block - mean
        count += len(block)
        for column, (i, j) in enumerate(pairs):
            total[:, column] += np.einsum("kn,kn->n", fluctuations[..., i], fluctuations[..., j])
    return total / count
