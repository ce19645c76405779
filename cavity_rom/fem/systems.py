"""Stokes and Helmholtz problems, and the choice between a direct and an iterative solver."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from petsc4py import PETSc

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array
from cavity_rom.fem.direct.solver import Direct
from cavity_rom.fem.iterative import Iterative
from cavity_rom.fem.ksp import PREFIX
from cavity_rom.fem.space import Space
from cavity_rom.fem.unknowns import Helmholtz, Method, Unknowns
from cavity_rom.problem.mesh import factor_bytes

DESCRIPTIONS = {
    "direct": "direct (MUMPS)",
    "iterative": "iterative (FGMRES with algebraic multigrid)",
}

_SLOW_FACTOR_BYTES = 3e9
"""In 3-D, a larger factor takes longer to compute than it saves."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A local solution. With many loads, both arrays end in an axis over them."""

    field: Array  # (node, component)
    pressure: Array  # (pressure node,), up to a constant in a closed domain; empty without one


def method_name(space: Space) -> str:
    """Return "direct" or "iterative": the user's option, or the first if its factor fits.

    Collective.
    """
    options: Any = PETSc.Options(PREFIX)
    if options.hasName("solver"):
        return checks.option(f"-{PREFIX}solver", options.getString("solver"), tuple(DESCRIPTIONS))
    size = factor_bytes(space.mesh, space.grid.degree)
    if size < _SLOW_FACTOR_BYTES / 100:
        return "direct"
    is_slow = space.mesh.dimension > 2 and size > _SLOW_FACTOR_BYTES
    is_tight = space.domain.max(float(2 * size / space.comm.size > limits.free_memory()))
    return "iterative" if is_slow or is_tight else "direct"


class System:
    """a(u, v) − (p, div v) = load(v) and (div u, q) = source(q), ready to be solved. Collective.

    Without a pressure among the unknowns it is a(u, v) = load(v). As a context manager it frees
    its memory on leaving.

    Args:
        unknowns: The field, with the places where it is given.
        operator: a.
        name: Its PETSc options start with "cavity_rom_", this name and an underscore.
    """

    def __init__(self, unknowns: Unknowns, operator: Helmholtz, name: str) -> None:
        unknowns.space.domain.collect_garbage()
        self.unknowns = unknowns
        self.method = method_name(unknowns.space)
        kind = Direct if self.method == "direct" else Iterative
        self._method: Method = kind(unknowns, operator, name)

    def solve(
        self,
        load: Array,
        *,
        given: Array | None = None,
        source: Array | None = None,
        guess: Solution | None = None,
    ) -> Solution:
        """Return the solution for a local load, (node, component) or (node, component, column).

        `given`, of the same shape, holds the fixed values and is zero elsewhere.
        """
        solution = self._method.solve(
            self._join(load, None if source is None else -source),
            None if given is None else self._join(given, None),
            None if guess is None else self._join(guess.field, guess.pressure),
        )
        return Solution(*self.unknowns.split(solution if load.ndim == 3 else solution[:, 0]))

    def close(self) -> None:
        """Free its memory."""
        self._method.close()
        del self._method
        self.unknowns.space.domain.collect_garbage()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:  # closing is collective, and the other ranks may have met no error
            self.close()

    def _join(self, field: Array, pressure: Array | None) -> Array:
        vector = np.zeros((self.unknowns.size, *field.shape[2:]))
        parts = self.unknowns.split(vector)
        parts[0][...] = field
        if pressure is not None:
            parts[1][...] = pressure
        return vector if field.ndim == 3 else vector[:, None]
