"""The 1-D matrices whose Kronecker products are the 2-D operators.

The mesh mirrors about 0, so every matrix splits into an even and an odd half. A leading index of
size 2 is that parity. Halves are padded with zeros to one size.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh

from cavity_rom.core.arrays import Array
from cavity_rom.problem.mesh import lobatto_nodes


def gauss(degree: int) -> tuple[Array, Array]:
    """Return the points and weights on [-1, 1] that integrate convection exactly."""
    return legendre.leggauss(3 * degree // 2 + 1)


def lagrange(degree: int, points: Array, derivative: int = 0) -> Array:
    """Return the Gauss–Lobatto basis on [-1, 1], or its derivative, at `points`: (point, node)."""
    series = np.linalg.inv(legendre.legvander(lobatto_nodes(degree), degree))
    return np.asarray(legendre.legval(points, legendre.legder(series, derivative)), np.float64).T


def nodes(edges: Array, degree: int) -> Array:
    """Return the nodes of the continuous space of `degree` on the cells between `edges`."""
    inside = edges[:-1, None] + np.diff(edges)[:, None] * (lobatto_nodes(degree)[:-1] + 1) / 2
    return np.append(inside, edges[-1])


def sampling(edges: Array, degree: int, points: Array, derivative: int = 0) -> Array:
    """Return that space's basis, or its derivative, at `points`: (point, node)."""
    cell = containing_cell(edges, points)
    half_width = np.diff(edges)[cell] / 2
    local = lagrange(degree, (points - edges[cell]) / half_width - 1, derivative)
    matrix = np.zeros((len(points), (len(edges) - 1) * degree + 1))
    columns = cell[:, None] * degree + np.arange(degree + 1)
    np.put_along_axis(matrix, columns, local / half_width[:, None] ** derivative, axis=1)
    return matrix


def containing_cell(edges: Array, points: Array) -> np.ndarray:
    """Return the number of the cell that holds each point."""
    return np.clip(np.searchsorted(edges, points) - 1, 0, len(edges) - 2)


@dataclass(frozen=True, eq=False)
class Line:
    """Velocity and pressure along one axis, in the bases that make the step diagonal."""

    mass: Array  # M, (node, node), walls included
    stiffness: Array  # K, (node, node)
    modes: Array  # S, (parity, node, mode): zero on the walls, SᵀMS = I, SᵀKS = Λ
    eigenvalues: Array  # Λ, (parity, mode)
    pressure_modes: Array  # q at the velocity nodes, (parity, node, pressure mode)
    pressure_eigenvalues: Array  # of the pencil (DDᵀ, JJᵀ), (parity, pressure mode)
    values: Array  # ∫ q φ, (parity, pressure mode, node); times S it is J
    slopes: Array  # ∫ q φ′, likewise; times the S of the other parity it is D


def diagonalize(edges: Array, degree: int, multiple: int = 1) -> Line:
    """Return the `Line` of a symmetric mesh, with the numbers of modes padded to a `multiple`."""
    reference_points, reference_weights = gauss(degree)
    half_widths = np.diff(edges)[:, None] / 2
    points = (edges[:-1, None] + half_widths * (reference_points + 1)).ravel()
    weights = (half_widths * reference_weights).reshape(-1, 1)
    phi, slope = (sampling(edges, degree, points, derivative) for derivative in (0, 1))
    q = sampling(edges, degree - 1, points)
    mass = phi.T @ (weights * phi)
    stiffness = slope.T @ (weights * slope)
    values = q.T @ (weights * phi)
    slopes = q.T @ (weights * slope)

    interior = [_half(len(mass), parity)[:, 1:] for parity in (0, 1)]
    eigenvalues, modes = _padded([_pencil(stiffness, mass, half) for half in interior], multiple)

    pencils = []
    for parity in (0, 1):
        j = values @ modes[parity]
        d = slopes @ modes[1 - parity]
        pencils.append(_pencil(d @ d.T, j @ j.T, _half(len(values), parity)))
    pressure_eigenvalues, pressure = _padded(pencils, multiple)
    pressure_eigenvalues[0, 0] = 0.0  # the constant pressure

    return Line(
        mass,
        stiffness,
        modes,
        eigenvalues,
        sampling(edges, degree - 1, nodes(edges, degree)) @ pressure,
        pressure_eigenvalues,
        pressure.swapaxes(1, 2) @ values,
        pressure.swapaxes(1, 2) @ slopes,
    )


def _half(size: int, parity: int) -> Array:
    """Return a basis of the even or odd vectors of length `size`, from the ends inward."""
    identity = np.eye(size)
    return (identity + (-1) ** parity * identity[::-1])[:, : (size + 1 - parity) // 2]


def _pencil(left: Array, right: Array, basis: Array) -> tuple[Array, Array]:
    """Return the eigenpairs of (`left`, `right`) within the span of `basis`."""
    eigenvalues, vectors = eigh(basis.T @ left @ basis, basis.T @ right @ basis)
    return eigenvalues, basis @ vectors


def _padded(halves: list[tuple[Array, Array]], multiple: int) -> tuple[Array, Array]:
    """Return the eigenpairs of the two parities, stacked."""
    size = -(-len(halves[0][0]) // multiple) * multiple
    eigenvalues = np.zeros((2, size))
    vectors = np.zeros((2, len(halves[0][1]), size))
    for parity, (found, columns) in enumerate(halves):
        eigenvalues[parity, : len(found)] = found
        vectors[parity, :, : len(found)] = columns
    return eigenvalues, vectors
