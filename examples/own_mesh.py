"""Reduce a channel flow on a mesh of your own, and predict its drag under another inflow.

The mesh is made with SciPy and meshio, so that the example needs no Gmsh.
"""

from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
from scipy.spatial import Delaunay

import cavity_rom as cr

folder = Path("own_mesh")
folder.mkdir(exist_ok=True)

# Triangles on (0, 2) × (0, 1), with the inner points moved off the lattice.
points = np.stack(np.meshgrid(np.linspace(0, 2, 9), np.linspace(0, 1, 7)), axis=-1)
points[1:-1, 1:-1] += np.random.default_rng(0).uniform(-0.03, 0.03, (5, 7, 2))
numbers = np.arange(9 * 7).reshape(7, 9)
points = points.reshape(-1, 2)
triangles = Delaunay(points).simplices

# The boundary's edges, in groups 1 (the inlet), 2 (the outlet) and 3 (both walls).
sides = [(1, numbers[:, 0]), (2, numbers[:, -1]), (3, numbers[0]), (3, numbers[-1])]
edges = np.vstack([np.column_stack([side[:-1], side[1:]]) for _, side in sides])
groups = [
    np.concatenate([[group] * (len(side) - 1) for group, side in sides]),
    [4] * len(triangles),
]
meshio.Mesh(
    points,
    [("line", edges), ("triangle", triangles)],
    cell_data={"gmsh:physical": groups, "gmsh:geometrical": groups},
).write(folder / "channel.msh", file_format="gmsh22")


def conditions(amplitude):
    return {1: {"velocity": ["6*y*(1 - y)", 0], "amplitude": amplitude}, 2: "outflow", 3: "wall"}


case = cr.Case(
    re=20,
    mesh=folder / "channel.msh",
    boundaries=conditions("1 + 0.5*sin(3*t)"),
    initial=["6*y*(1 - y)", 0],
    forces=[3],
    dt=0.02,
    t_end=4,
    sample_every=0.1,
)
model = cr.build(cr.simulate(case, folder / "run"), modes=6, indicator=None)

# The model has not seen this inflow. A second DNS checks its answer.
other = "1 + 0.3*sin(2*t)"
prediction = model.predict(method="galerkin", amplitudes={1: other})
reference = cr.simulate(replace(case, boundaries=conditions(other)), folder / "reference")

for name, flow in [("ROM", prediction), ("DNS", reference)]:
    print(f"{name}: mean drag on the walls {flow.forces[3].mean_drag:.4f}")
