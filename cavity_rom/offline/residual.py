"""The time-averaged momentum residual, assembled once: its dual norm and the mean pressure."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.fem.space import Space
from cavity_rom.fem.stokes import Stokes


@dataclass(frozen=True, eq=False)
class Residual:
    """The residual r, split as r(v) = (p, div v) + (∇ξ, ∇v) with a divergence-free ξ."""

    norm: float  # Δ = ‖∇ξ‖, free of the cancellation that limits the offline/online form
    pressure: Array  # (node,): p, with zero average


def residual(space: Space, basis: Array, theta: Array) -> Residual:
    """The residual with the weights Θ of `online.indicator`. Collective; the result is whole.

    `basis` is (N + 1, node, component), with the lift first.
    """
    size, patch, quadrature = len(basis), space.patch, space.convection_quadrature
    rate, viscous, products = np.split(theta, [size - 1, 2 * size - 1])
    fields = space.columns(basis)
    load = patch.mass @ (fields[:, :, 1:] @ rate) + patch.stiffness @ (fields @ viscous)
    for wind, weights in enumerate(products.reshape(size, size)):
        load += quadrature.convection(quadrature.values(fields[:, :, wind]), fields @ weights)

    flow = Stokes(space, patch.stiffness).solve(-load)
    square = space.sum(np.array([np.vdot(flow.velocity, patch.stiffness @ flow.velocity)])).item()
    return Residual(max(square, 0.0) ** 0.5, space.gather(space.nodal_pressure(flow.pressure)))
