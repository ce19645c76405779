"""Reading forces and heat flows off a step's own discrete equation."""

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.fem.functionals import Functionals
from cavity_rom.fem.space import Space
from cavity_rom.fem.unknowns import Helmholtz


class Gauges:
    """The `functionals` of a solution of a(u, v) = load(v). Each costs three dot products."""

    def __init__(self, space: Space, functionals: Functionals) -> None:
        self._space = space
        self._tests = _rows(functionals.tests)
        self._inertia = _rows(space.mass @ functionals.tests)
        self._diffusion = _rows(space.stiffness @ functionals.tests + functionals.corrections)

    def read(self, operator: Helmholtz, field: Array, load: Array) -> Array:
        """Return this rank's share of each quantity."""
        if len(self._tests) == 0:
            return np.empty(0)
        if operator.wind is not None:
            load = load - self._space.convection.load(field, operator.wind)
        values = field.ravel()
        implicit = operator.mass * (self._inertia @ values)
        implicit += operator.stiffness * (self._diffusion @ values)
        return implicit - self._tests @ load.ravel()


def _rows(array: Array) -> Array:
    """Return (node, component, quantity) as a row for each quantity."""
    nodes, components, count = array.shape
    return array.reshape(nodes * components, count).T.copy()
