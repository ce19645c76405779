"""The one part of a step that visits the nodes: convection, and the probes.

Each rank convects a band of cell rows and its mirror images, so it needs a band of the rows of a
folded field, in all four classes.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array
from cavity_rom.dns.tensor.basis import Basis
from cavity_rom.dns.tensor.cells import CellLoads
from cavity_rom.dns.tensor.exchange import Exchange
from cavity_rom.dns.tensor.folding import Folding, Probes
from cavity_rom.dns.tensor.slabs import CLASSES


class Convection:
    """û ↦ c(u, u, v) for each mode v, all in `dtype`.

    u is S û Sᵀ, plus the `lid`'s velocity, (component, x), at the top row of nodes.
    """

    def __init__(
        self, basis: Basis, folding: Folding, lid: Array, probes: Array, dtype: DTypeLike
    ) -> None:
        slabs = basis.slabs
        ends = np.arange(slabs.comm.size + 1) * folding.cells // slabs.comm.size
        shares = [range(*pair) for pair in pairwise(ends)]
        self._synthesize, self._analyze = folding.transforms(basis, dtype)
        self._cell_loads = CellLoads(folding, shares[slabs.comm.rank], lid, dtype)
        self._probes = Probes(folding, shares[slabs.comm.rank], lid, probes)

        _, components, rows, columns = self._synthesize.shape
        shape = (CLASSES, components, rows * slabs.count, columns)
        self._exchange = Exchange(slabs, [folding.band(share) for share in shares], shape, dtype)
        self._velocity = self._exchange.velocity
        self._load = self._exchange.load
        self._velocity_slab = self._velocity[slabs.part(shape[2])]
        self._load_slab = self._load[slabs.part(shape[2])]

    def __call__(self, modes: Array, out: Array, probes: Array) -> None:
        """Write the load to `out`, and this rank's share of the probed velocity to `probes`."""
        self._synthesize(modes, self._velocity_slab)
        self._exchange.spread_velocity()
        self._probes.read(self._velocity, probes)
        self._load.fill(0.0)
        self._cell_loads.add(self._velocity, self._load)
        self._exchange.collect_load()
        self._analyze(self._load_slab, out)

    def kernels(self, modes: Array) -> dict[str, tuple[Callable[[], object], int]]:
        """Return a call of each of its costly parts, with the operations in it."""
        synthesize = partial(self._synthesize, modes, self._velocity_slab)
        convect = partial(self._cell_loads.add, self._velocity, self._load)
        return {
            "modes to nodes, or back": (synthesize, self._synthesize.operations),
            "convection": (convect, self._cell_loads.operations),
        }
