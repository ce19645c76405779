"""The statistics of a run that need finite elements."""

from itertools import pairwise

from cavity_rom.analysis.sampling import BATCHES
from cavity_rom.core.arrays import Array
from cavity_rom.fem.fields import space_of
from cavity_rom.fem.space import Space
from cavity_rom.offline.statistics import fluctuations, h1_products
from cavity_rom.workflows.window import Window


def tke(window: Window) -> Array:
    """Return the turbulent kinetic energy ½‖u − mean‖² of each snapshot, on this process alone."""
    return fluctuations(space_of(window.grid), window.snapshots, window.count, window.mean).tke


def batch_gramian(window: Window, space: Space | None = None) -> Array:
    """Return the H¹ products of the means of up to 10 consecutive batches, each less the mean."""
    count = window.require_samples()
    batches = min(BATCHES, count)
    cuts = pairwise(count * k // batches for k in range(batches + 1))
    changes = (window.part(start, stop).mean - window.mean for start, stop in cuts)
    return h1_products(space or space_of(window.grid), changes)
