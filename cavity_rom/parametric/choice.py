"""Which anchor answers at a Reynolds number."""

from collections.abc import Sequence

import numpy as np

from cavity_rom.core.arrays import Array, Indices

CANDIDATES = 2
"""How many of the nearest anchors compete, unless the user says otherwise."""


def nearest_first(anchors: Sequence[float], re: float) -> list[int]:
    """The anchors' positions by distance from `re`; of two as near, the lower comes first."""
    return sorted(range(len(anchors)), key=lambda k: (abs(anchors[k] - re), anchors[k]))


def chosen(anchors: Sequence[float], values: Array, indicators: Array, candidates: int) -> Indices:
    """For each value, the position of the near anchor with the least indicator, (anchor, value)."""
    return np.array(
        [
            min(nearest_first(anchors, re)[:candidates], key=column.__getitem__)
            for re, column in zip(values, indicators.T, strict=True)
        ]
    )
