"""What to tell the user when a DNS blows up."""

import math

import numpy as np
from scipy.spatial import KDTree

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError

_SAFE_CFL = 0.5


def cfl_number(nodes: Array, velocity: Array, dt: float) -> float:
    """The largest share of the way to a neighbouring node that the fluid goes in a step."""
    distances, neighbours = KDTree(nodes).query(nodes, k=range(2, 10))
    travel = np.einsum("nka,na->nk", nodes[neighbours] - nodes[:, None], velocity)
    return float(dt * np.abs(travel / distances**2).max())


def divergence_error(step: int, dt: float, nodes: Array, sound_velocity: Array) -> DivergenceError:
    """The error for a blow-up at `step`. The step to try divides `dt`, so it fits the case."""
    cfl = cfl_number(nodes, sound_velocity, dt)
    halvings = math.ceil(math.log2(max(2.0, cfl / _SAFE_CFL)))
    return DivergenceError(
        f"The DNS blew up at t = {step * dt:.6g} (step {step}), with a CFL number of {cfl:.2f} at "
        f"dt = {dt:.12g}. Try dt = {dt / 2**halvings:.12g} in a new folder; if that blows up too, "
        "the mesh is too coarse for this Reynolds number. What was written is kept."
    )
