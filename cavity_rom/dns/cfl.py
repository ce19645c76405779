"""The CFL number: the largest share of the way to a neighbouring node that fluid goes in a step."""

from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay, KDTree

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.parallel import Comm
from cavity_rom.problem.mesh import Grid


class NodeSpacing:
    """The links between neighbouring nodes of a grid. Each rank keeps those of some cells.

    Making one and using it are collective.

    Attributes:
        shortest: The length of the shortest link.
    """

    def __init__(self, grid: Grid, comm: Comm) -> None:
        from cavity_rom.fem.space import Space  # FEniCSx is optional until here

        self._comm = comm
        self._nodes = grid.nodes
        nodes = Space(grid.mesh, grid.degree, comm).velocity
        pairs = _neighbours(nodes.element.nodes, grid.mesh.shape.is_simplex)
        ends = np.sort(nodes.numbers[nodes.of_cells][:, pairs], axis=2)
        keys = np.unique(ends[..., 0].astype(np.int64) * len(grid.nodes) + ends[..., 1])
        self._start, self._end = np.divmod(keys, len(grid.nodes))
        links = grid.nodes[self._end] - grid.nodes[self._start]
        squares = np.einsum("la,la->l", links, links)
        self._gradients = (links / squares[:, None]).astype(np.float32)  # of the share of the way
        self.shortest = float(min(comm.allgather(squares.min(initial=np.inf)))) ** 0.5

    def crossing_rate(self, velocity: Array) -> float:
        """Return the CFL number of a velocity, (node, component), for a step of unit length."""
        return max(self._comm.allgather(float(self._rates(velocity).max(initial=0.0))))

    def fastest_place(self, velocity: Array) -> Array:
        """Return the middle of the link that gives the CFL number."""
        rates = self._rates(velocity)
        candidate = (-1.0, [])
        if len(rates):
            link = rates.argmax()
            middle = (self._nodes[self._start[link]] + self._nodes[self._end[link]]) / 2
            candidate = (float(rates[link]), middle.tolist())
        return np.array(max(self._comm.allgather(candidate))[1])

    def _rates(self, velocity: Array) -> np.ndarray:
        single = velocity.astype(np.float32)
        both_ends = single.take(self._start, axis=0) + single.take(self._end, axis=0)
        return np.abs(np.einsum("la,la->l", both_ends, self._gradients)) / 2


def _neighbours(reference: Array, is_simplex: bool) -> Indices:
    """Return the pairs of a reference cell's nodes that are neighbours, (pair, end).

    Two nodes are neighbours if no third lies on or in the sphere that has them as its poles. A
    simplex is first made equilateral, so that no corner is special.
    """
    points = reference
    if is_simplex:
        dimension = reference.shape[1]
        points = reference @ np.linalg.cholesky((1 + np.eye(dimension)) / 2)
    simplices = np.sort(Delaunay(points).simplices, axis=1)
    sides = list(combinations(range(simplices.shape[1]), 2))
    pairs = np.unique(simplices[:, sides].reshape(-1, 2), axis=0)
    ends = points[pairs]
    radii = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / 2
    within = KDTree(points).query_ball_point(ends.mean(axis=1), radii + 1e-9, return_length=True)
    return pairs[within == 2]
