"""The time-averaged residual, assembled once: its dual norm and the mean pressure."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.offline.riesz import RieszMap
from cavity_rom.offline.terms import Terms


@dataclass(frozen=True, eq=False)
class Residual:
    """The residual r, split as r(v) = (p, div v) + (∇ξ, ∇v) with a divergence-free ξ."""

    norm: float  # Δ = ‖∇ξ‖, free of the cancellation that limits the offline/online form
    pressure: Array  # whole, (node,): p, with zero average in a closed domain


def residual(terms: Terms, riesz: RieszMap, theta: Array) -> Residual:
    """Return the residual with the weights Θ of `online.indicator`."""
    batches = [terms.inertia[:, :, 1:], *(term.loads for term in terms.linear())]
    *weights, products = np.split(theta, np.cumsum([loads.shape[2] for loads in batches]))
    parts = [loads @ each for loads, each in zip(batches, weights, strict=True)]
    load = np.sum(parts, axis=0)[:, :, None]
    for wind, each in enumerate(products.reshape(terms.velocities.shape[2], -1)):
        load += terms.convected(terms.states @ each[:, None], wind)

    space = terms.space
    solutions = riesz.solve(load)
    representer = np.hstack([solution.field for solution in solutions])
    square = space.dot(riesz.loads_of(representer), representer)
    pressure = -solutions[0].pressure[:, 0]
    whole = space.whole_pressure(pressure, zero_mean=terms.conditions.flow.is_closed)
    return Residual(max(square, 0.0) ** 0.5, whole)
