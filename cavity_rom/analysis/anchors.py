"""The error indicator against the true error, for each anchor's ROM over a range of Re."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.parametric import choice


@dataclass(frozen=True, eq=False)
class AnchorErrors:
    """Arrays of shape (anchor, Re), which are NaN where that anchor's ROM blew up."""

    anchors: Array  # in the order chosen
    res: Array  # ascending
    mean_norm: Array  # (Re,): the H¹ norm of each run's mean
    indicator: Array  # Δ
    error_estimate: Array  # Δ corrected by the effectivity at the anchor, and relative
    mean_h1: Array  # the true relative error
    tke: Array  # the mean over the samples
    tke_reference: Array  # (Re,)

    @property
    def effectivity(self) -> Array:
        """η: Δ over the H¹ norm of the error."""
        return self.indicator / (self.mean_h1 * self.mean_norm)

    @property
    def corrected_effectivity(self) -> Array:
        """The estimated error over the true one."""
        return self.error_estimate / self.mean_h1

    def chosen(self, *, anchors: int | None = None, candidates: int | None = None) -> Indices:
        """(Re,): the anchor with the least Δ among the nearest `candidates` of the first `anchors`.

        None stands for all of them.
        """
        count = len(self.anchors)
        if anchors is not None:
            count = checks.integer("anchors", anchors, maximum=count)
        candidates = count if candidates is None else checks.integer("candidates", candidates)
        indicator = _worst_if_missing(self.indicator)
        return choice.chosen(self.anchors[:count].tolist(), self.res, indicator, candidates)

    def chosen_error(self, *, anchors: int | None = None, candidates: int | None = None) -> Array:
        """(Re,): the true error of the anchor that `chosen` gives."""
        chosen = self.chosen(anchors=anchors, candidates=candidates)
        return self.mean_h1[chosen, np.arange(len(self.res))]

    @property
    def best(self) -> Indices:
        """(Re,): the anchor with the least true error."""
        return _worst_if_missing(self.mean_h1).argmin(axis=0)


def _worst_if_missing(values: Array) -> Array:
    return np.where(np.isnan(values), np.inf, values)
