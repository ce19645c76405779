"""The CFL number: how far fluid goes in a step, in units of the spacing of the nodes."""

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.parallel import Comm
from cavity_rom.problem.mesh import Grid, lobatto_nodes

_EXTRAPOLATION_LIMIT = 0.634
"""BDF3 with extrapolation is stable for u′ = iλu while |λ| Δt is below this."""

_FASTEST_WAVES = {2: 2.12, 3: 2.0, 4: 1.84, 5: 1.72, 6: 1.62, 8: 1.5, 12: 1.38, 24: 1.27}
"""By degree: the largest |λ| of convection in an endless row of cells, over the crossing rate."""

_FASTER_IN_SIMPLICES = {"triangle": 1.25, "tetrahedron": 1.4}
"""The most by which it is larger in squares and cubes that are cut into simplices."""

_VISCOUS_GAIN = 0.6
"""Measured: diffusion raises the stable CFL number by this share of 1 / Pe, where Pe = u Δx / ν."""


def stable_cfl(grid: Grid) -> float:
    """Return the largest stable CFL number of a uniform stream without viscosity.

    No flow is harder. One that is fast only in a thin layer may be stable at twice this number.
    """
    wave = np.interp(grid.degree, list(_FASTEST_WAVES), list(_FASTEST_WAVES.values()))
    return float(_EXTRAPOLATION_LIMIT / wave / _FASTER_IN_SIMPLICES.get(grid.mesh.shape.name, 1))


class NodeSpacing:
    """How closely the nodes lie in each direction. Each rank keeps some of the cells.

    At a node of a cell, fluid crosses the layers of nodes at the rate Σ |u · ∇ξ_k| / Δξ_k. The
    ξ_k are the cell's reference coordinates, and Δξ_k is the gap to the nearest layer. On
    rectangles that is Σ |u_k| / Δx_k. A simplex takes half the sum over its barycentric
    coordinates, so that no corner is special, and a sliver counts by its height.

    Making one and using it are collective.

    Attributes:
        shortest: The least distance between two layers of nodes.
        limit: The grid's `stable_cfl`.
    """

    def __init__(self, grid: Grid, comm: Comm) -> None:
        from cavity_rom.fem.fields import space_of  # FEniCSx is optional until here

        space = space_of(grid, comm)
        reference = space.velocity.element.nodes
        self.limit = stable_cfl(grid)
        self._comm = comm
        self._points = grid.nodes
        self._nodes = space.velocity.numbers[space.velocity.of_cells].T.copy()  # (node, cell)
        # Just inside the cell, since a quadrilateral's map is singular at a flat corner.
        inward = _gaps(0.0, grid.degree) * (reference.mean(axis=0) - reference)
        cofactors, determinant = space.domain.metric(reference + inward, slice(None))
        gradients = cofactors / determinant
        coordinates = reference.T
        share = 1.0
        if grid.mesh.shape.is_simplex:
            gradients = np.concatenate([gradients, -gradients.sum(axis=0, keepdims=True)])
            coordinates = np.vstack([coordinates, 1 - coordinates.sum(axis=0)])
            share = 0.5
        densities = 1 / _gaps(coordinates, grid.degree)  # (k, node)
        self._gradients = gradients.astype(np.float32)  # (k, axis, node or 1, cell)
        self._weights = (share * densities).astype(np.float32)
        densest = (np.linalg.norm(gradients, axis=1) * densities[..., None]).max(initial=0.0)
        self.shortest = 1 / max(comm.allgather(float(densest)))

    def crossing_rate(self, velocity: Array, diffusivity: float = 0.0) -> float:
        """Return the CFL number of a velocity, (node, component), for a step of unit length.

        With a `diffusivity`, each node's number is divided by what that adds to its stability.
        """
        rates = self._rates(velocity)
        if diffusivity:
            squares = np.einsum("na,na->n", velocity, velocity).take(self._nodes)
            rates = rates * squares / (squares + _VISCOUS_GAIN * diffusivity * rates + 1e-300)
        return max(self._comm.allgather(float(rates.max(initial=0.0))))

    def fastest_place(self, velocity: Array) -> Array:
        """Return the node that gives the CFL number."""
        rates = self._rates(velocity)
        fastest = (rates.max(), self._nodes.flat[rates.argmax()]) if rates.size else (-1.0, 0)
        return self._points[max(self._comm.allgather(fastest))[1]]

    def _rates(self, velocity: Array) -> np.ndarray:
        """Return the rate at each node of each cell, (node, cell)."""
        values = velocity.T.astype(np.float32, order="C").take(self._nodes, axis=1)
        speeds = np.einsum("kanc,anc->knc", self._gradients, values)
        return np.einsum("kn,knc->nc", self._weights, np.abs(speeds, out=speeds))


def _gaps(coordinates: Array | float, degree: int) -> Array:
    """Return the distance from a Gauss–Lobatto node of (0, 1) to the nearest, interpolated."""
    nodes = (1 + lobatto_nodes(degree)) / 2
    steps = np.diff(nodes)
    nearest = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    return np.asarray(np.interp(coordinates, nodes, nearest))
