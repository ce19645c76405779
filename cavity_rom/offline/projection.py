"""Galerkin projection of the Navier–Stokes terms on a basis. Collective; results are whole."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.core.progress import Progress, silent
from cavity_rom.fem.space import Space
from cavity_rom.offline.riesz import Representers, Sketch
from cavity_rom.online.indicator import Indicator
from cavity_rom.online.operators import Operators


@dataclass(frozen=True, eq=False)
class Reduced:
    """All that the online stage needs of a basis."""

    operators: Operators
    indicator: Indicator | None


def project(
    space: Space,
    basis: Array,
    *,
    indicator: str | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Reduced:
    """The operators of `basis`, (N + 1, node, component): the lift, then any N modes.

    `indicator` is None, "exact" or "sketch"; `seed` fixes the sketch's random fields.
    """
    modes = len(basis) - 1
    dual_norm = _dual_norm(space, modes, indicator, seed, progress)
    fields = space.columns(basis)
    by_node = fields.reshape(len(fields), -1)

    def tested(loads: Array) -> Array:
        """[n, m] is load n applied to z_m."""
        return loads.reshape(-1, modes + 1).T @ fields.reshape(-1, modes + 1)

    task = "Projection" if dual_norm is None else "Projection and indicator"
    progress(task, 0, modes + 1)
    inertia = (space.patch.mass @ by_node).reshape(fields.shape)
    viscous = (space.patch.stiffness @ by_node).reshape(fields.shape)
    if dual_norm is not None:
        dual_norm.add(inertia[:, :, 1:])
        dual_norm.add(viscous)
    convection = np.empty((modes + 1, modes + 1, modes))
    for wind, loads in enumerate(space.convection_quadrature.convection_loads(fields, fields)):
        convection[wind] = tested(loads)[:, 1:]
        if dual_norm is not None:
            dual_norm.add(loads)
        progress(task, wind + 1, modes + 1)

    mass, stiffness = space.sum(tested(inertia)), space.sum(tested(viscous))
    operators = Operators((mass + mass.T) / 2, (stiffness + stiffness.T) / 2, space.sum(convection))
    return Reduced(operators, None if dual_norm is None else dual_norm.indicator())


def _dual_norm(
    space: Space, modes: int, kind: str | None, seed: int, progress: Progress
) -> Representers | Sketch | None:
    match kind:
        case None:
            return None
        case "exact":
            return Representers(space, modes)
        case "sketch":
            return Sketch(space, modes, seed, progress)
    raise InputError(f'The indicator {kind!r} is unknown. Use "exact", "sketch" or None.')
