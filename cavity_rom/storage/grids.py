"""A grid as datasets: a curved, tagged mesh of any dimension, and its nodes."""

import json
from collections.abc import Mapping

import numpy as np

from cavity_rom.problem.mesh import Geometry, Grid, Mesh


def grid_arrays(grid: Grid) -> dict[str, np.ndarray]:
    """Return the datasets that hold a grid, all in the group "grid"."""
    mesh = grid.mesh
    arrays = {"grid/vertices": mesh.vertices, "grid/cells": mesh.cells, "grid/nodes": grid.nodes}
    if mesh.curved is not None:
        arrays["grid/curved_order"] = np.array(mesh.curved.order)
        arrays["grid/curved_points"] = mesh.curved.points
        arrays["grid/curved_cells"] = mesh.curved.cells
    for number, facets in mesh.groups.items():
        arrays[f"grid/group_{number}"] = facets
    if mesh.groups:
        names = [[int(number), mesh.group_names.get(number)] for number in mesh.groups]
        arrays["grid/groups"] = np.array(json.dumps(names).encode())
    return arrays


def read_grid(datasets: Mapping[str, np.ndarray], degree: int) -> Grid:
    """Return the grid whose group "grid" holds `datasets`. Format 1 has only the first three."""
    curved = None
    if "curved_order" in datasets:
        order = int(datasets["curved_order"])
        curved = Geometry(order, datasets["curved_points"], datasets["curved_cells"])
    names = json.loads(datasets["groups"].item()) if "groups" in datasets else []
    mesh = Mesh(
        datasets["vertices"],
        datasets["cells"],
        curved,
        groups={number: datasets[f"group_{number}"] for number, _ in names},
        group_names={number: name for number, name in names if name is not None},
    )
    return Grid(mesh, degree, datasets["nodes"])
