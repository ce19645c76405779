"""The lid-driven cavity on (-1, 1)²: the flow of a case without `boundaries`."""

from functools import partial

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Boundary
from cavity_rom.problem.mesh import SAME_PLACE, Mesh

TITLE = "Lid-driven cavity"

LID = "lid"
"""The key of the moving wall."""

KEYS = (LID, "walls")

DEFAULTS = {
    "degree": 8,
    "dt": 5e-3,
    "t_end": 1000.0,
    "t_transient": 500.0,
    "sample_every": 1.0,
    "probes": ((0.0, -0.8), (0.0, -0.95), (0.8, 0.0)),
}
"""The paper's values of the fields whose defaults depend on the flow."""


def lid_velocity(lid: str, nodes: Array) -> Array:
    """Return the lid's velocity at the nodes on it and 0 at the rest, (node, component)."""
    x, y = nodes.T
    moving = (y > 1 - SAME_PLACE) & (np.abs(x) < 1 - SAME_PLACE)
    velocity = np.zeros((len(nodes), 2))
    velocity[moving, 0] = (1 - x[moving] ** 2) ** 2 if lid == "regularized" else 1.0
    return velocity


def cavity_boundaries(mesh: Mesh, lid: str) -> tuple[Boundary, Boundary]:
    """Return the lid, which is the side of greatest y, and the three walls at rest."""
    facets = mesh.boundary_facets
    on_top = (mesh.vertices[facets, 1] > 1 - SAME_PLACE).all(axis=1)
    return (
        Boundary(LID, "velocity", facets[on_top], velocity=partial(lid_velocity, lid)),
        Boundary("walls", "wall", facets[~on_top]),
    )


def cavity_points(name: str, value: object) -> Array:
    """Return points of the closed cavity, (point, axis). A lone pair is one point."""
    places = checks.points(name, value, 2)
    outside = places[(np.abs(places) > 1 + SAME_PLACE).any(axis=1)]
    if len(outside):
        x, y = outside[0]
        raise InputError(
            f"{name} holds ({x:.12g}, {y:.12g}), which is outside the cavity. "
            "Give x and y from -1 to 1."
        )
    return np.clip(places, -1.0, 1.0)
