"""What the loop reads and what it changes, for V Reynolds numbers that advance together.

Every equation is multiplied by Δt·M⁻¹, so that a step's matrix is I + B with B small.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.online.kernels.active_set import Held

RUNNING, STALLED, DIVERGED = range(3)
CONVECTING, FORCING, FILTER = range(3)


class System(NamedTuple):
    """What all the values share."""

    tiles: Array  # (tile, N + 2, TILE): convection by z₀ … z_N, then viscosity, each (R, P)
    viscous: Array  # (R, P): the last of those. Row 0 is the lift's column; R is N + 1, made even
    metric: Array  # (N, P): M⁻², to a factor
    lower: Array  # (N,), infinite for plain Galerkin
    upper: Array
    limit: float  # a coefficient beyond this has blown up
    bdf3: bool
    transient_steps: int
    steps_per_sample: int


class State(NamedTuple):
    """Where each value stands. Every array has V as its first dimension."""

    viscosity: Array
    maps: Array  # (3, N, P): a linear stabilisation's CONVECTING, FORCING and FILTER
    has_map: NDArray[np.bool_]  # (3,)
    status: Indices
    steps: Indices  # j, the number of steps taken
    past: Array  # (3, P): aʲ, aʲ⁻¹, aʲ⁻²
    trend: Array  # (3, P), newest first: Euler's increments, or BDF3's explicit terms
    galerkin: Array  # (P,): g, the next step before the box
    next: Array  # (P,): aʲ⁺¹
    weights: Array  # (N + 2,): of the slices in `System.tiles`
    matrices: Array  # (R, P): their weighted sum
    held: Held
    coupling: Array  # (2, P): the first guess of `constrain`


class RunningSums(NamedTuple):
    """What each value keeps of the steps after the transient. V comes first here too."""

    samples: Array  # (K, N)
    first: Array  # (P,): a^J₀
    sums: Array  # (P,)
    products: Array  # (N, P): [i, n] is the sum of a_iʲ⁻¹ a_nʲ, over the modes
    outside: Indices  # (N,): the steps on which g's coefficient lay outside the box
    active: Indices  # the steps on which any did
