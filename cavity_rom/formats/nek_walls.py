"""Whether a Nek5000 flow is driven as our cavity is, and how fast."""

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats.nek_file import FieldFile
from cavity_rom.formats.nek_geometry import Geometry
from cavity_rom.problem.case import LIDS
from cavity_rom.problem.cavity import lid_velocity
from cavity_rom.problem.mesh import SAME_PLACE

_TOLERANCE = 0.05  # in lid speeds: Nek5000's filter leaves ripples on the walls


def lid_speed(file: FieldFile, geometry: Geometry, velocity: Array, lid: str) -> float:
    """The peak speed of the lid, having checked that it has the profile `lid`."""
    places, values = _on_walls(geometry, velocity)
    speeds = {name: _fitted_speed(places, values, name) for name in LIDS}
    fitting = [
        name
        for name, speed in speeds.items()
        if _misfit(places, values, name, speed).max() < _TOLERANCE * abs(speed)
    ]
    if fitting and lid not in fitting:
        raise InputError(
            f"Cannot import {file.path}: its lid is {fitting[0]}, not {lid}. "
            f"Import it with lid={fitting[0]!r}, or --lid {fitting[0]}."
        )
    if speeds[lid] <= 0:
        motion = "moves toward -x" if speeds[lid] < 0 else "does not move along x"
        raise InputError(
            f"Cannot import {file.path}: its top wall {motion}. "
            "The lid must be the wall of greatest y, and move toward +x."
        )
    check_walls(file, geometry, velocity, lid, speeds[lid])
    return speeds[lid]


def check_walls(
    file: FieldFile, geometry: Geometry, velocity: Array, lid: str, speed: float
) -> None:
    """Refuse a flow, (element, node, component), with other boundary values than the cavity's."""
    places, values = _on_walls(geometry, velocity)
    misfit = _misfit(places, values, lid, speed)
    if misfit.max() > _TOLERANCE * speed:
        worst = misfit.argmax()
        (u, v), wanted = values[worst], speed * lid_velocity(lid, places)[worst, 0]
        raise InputError(
            f"Cannot import {file.path}: its velocity at {geometry.square.place(places[worst])} "
            f"is ({u:.4g}, {v:.4g}), where a cavity with a {lid} lid has ({wanted:.4g}, 0). "
            "Give only files with three walls at rest and one steady lid, uniform or (1 − x²)²."
        )


def _on_walls(geometry: Geometry, velocity: Array) -> tuple[Array, Array]:
    """The boundary's nodes and velocities, but for the corners, on which codes disagree."""
    walls_met = (np.abs(geometry.positions) > 1 - SAME_PLACE).sum(axis=-1)
    return geometry.positions[walls_met == 1], velocity[walls_met == 1]


def _fitted_speed(places: Array, values: Array, lid: str) -> float:
    """A median and not the maximum: no node need lie at the peak, and ripples overshoot it."""
    profile = lid_velocity(lid, places)[:, 0]
    fast = profile >= profile.max() / 2
    return float(np.median(values[fast, 0] / profile[fast]))


def _misfit(places: Array, values: Array, lid: str, speed: float) -> Array:
    return np.abs(values - speed * lid_velocity(lid, places)).max(axis=1)
