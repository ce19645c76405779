"""The stresses of a flow's fluctuations about its mean, without finite elements."""

from collections.abc import Iterable

import numpy as np

from cavity_rom.core.arrays import Array


def reynolds_stress(blocks: Iterable[Array], mean: Array) -> Array:
    """Return the mean of u′ᵢu′ⱼ over blocks of snapshots, which are (sample, node, component).

    Its columns are xx, xy, yy in 2-D, and xx, xy, xz, yy, yz, zz in 3-D.
    """
    pairs = np.transpose(np.triu_indices(mean.shape[1]))
    total = np.zeros((len(mean), len(pairs)))
    count = 0
    for block in blocks:
        fluctuations = block - mean
        count += len(block)
        for column, (i, j) in enumerate(pairs):
            total[:, column] += np.einsum("kn,kn->n", fluctuations[..., i], fluctuations[..., j])
    return total / count
