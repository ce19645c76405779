"""Small meshes that hide nothing behind symmetry."""

import numpy as np

from cavity_rom.problem.mesh import Mesh


def skewed(cells, *, triangular=False):
    """Cells of uneven shape, in no order, each starting from any of its vertices."""
    mesh = Mesh.graded(cells, 1.0)
    x, y = mesh.vertices.T
    bump = (1 - x**2) * (1 - y**2)
    vertices = mesh.vertices + np.column_stack([0.15 * bump * (1 + y), -0.1 * bump * (1 - x)])
    corners = mesh.cells
    if triangular:
        corners = np.concatenate([corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]])
    random = np.random.default_rng(0)
    turned = [np.roll(cell, random.integers(4)) for cell in random.permutation(corners)]
    return Mesh(vertices, np.array(turned))


SMALL = {"quadrilaterals": (skewed(3), 3), "triangles": (skewed(4, triangular=True), 2)}
"""By name, a mesh and a degree."""
