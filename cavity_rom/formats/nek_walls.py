"""Whether a Nek5000 flow is driven as our cavity is, and how fast."""

from pathlib import Path

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats.nek_geometry import ANY_DOMAIN, SquareElements
from cavity_rom.problem.case_fields import LIDS
from cavity_rom.problem.cavity import lid_velocity
from cavity_rom.problem.mesh import SAME_PLACE

_TOLERANCE = 0.05  # in lid speeds: Nek5000's filter leaves ripples on the walls


def lid_speed(path: Path, elements: SquareElements, velocity: Array, lid: str) -> float:
    """Return the peak speed of the lid, having checked that it has the profile `lid`."""
    places, values = _on_walls(elements, velocity)
    speeds = {name: _fitted_speed(places, values, name) for name in LIDS}
    fitting = [
        name
        for name, speed in speeds.items()
        if _misfit(places, values, name, speed).max() < _TOLERANCE * abs(speed)
    ]
    if fitting and lid not in fitting:
        raise InputError(
            f"Cannot import {path}: its lid is {fitting[0]}, not {lid}. "
            f"Import it with lid={fitting[0]!r}, or --lid {fitting[0]}."
        )
    if speeds[lid] <= 0:
        motion = "moves toward -x" if speeds[lid] < 0 else "does not move along x"
        raise InputError(
            f"Cannot import {path}: its top wall {motion}. "
            "The lid must be the wall of greatest y, and move toward +x. "
            f"{ANY_DOMAIN}"
        )
    check_walls(path, elements, velocity, lid, speeds[lid])
    return speeds[lid]


def check_walls(
    path: Path, elements: SquareElements, velocity: Array, lid: str, speed: float
) -> None:
    """Refuse a flow, (element, node, component), with other boundary values than the cavity's."""
    places, values = _on_walls(elements, velocity)
    misfit = _misfit(places, values, lid, speed)
    if misfit.max() > _TOLERANCE * speed:
        worst = misfit.argmax()
        (u, v), wanted = values[worst], speed * lid_velocity(lid, places)[worst, 0]
        raise InputError(
            f"Cannot import {path}: its velocity at {elements.square.place(places[worst])} "
            f"is ({u:.4g}, {v:.4g}), where a cavity with a {lid} lid has ({wanted:.4g}, 0). "
            "Give only files with three walls at rest and one steady lid, uniform or (1 − x²)². "
            f"{ANY_DOMAIN}"
        )


def _on_walls(elements: SquareElements, velocity: Array) -> tuple[Array, Array]:
    """Return the boundary's nodes and velocities, without the corners, on which codes disagree."""
    walls_met = (np.abs(elements.positions) > 1 - SAME_PLACE).sum(axis=-1)
    return elements.positions[walls_met == 1], velocity[walls_met == 1]


def _fitted_speed(places: Array, values: Array, lid: str) -> float:
    """Fit the lid's speed by a median: no node need lie at the peak, and ripples overshoot it."""
    profile = lid_velocity(lid, places)[:, 0]
    fast = profile >= profile.max() / 2
    return float(np.median(values[fast, 0] / profile[fast]))


def _misfit(places: Array, values: Array, lid: str, speed: float) -> Array:
    return np.abs(values - speed * lid_velocity(lid, places)).max(axis=1)
