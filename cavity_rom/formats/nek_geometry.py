"""Nek5000's elements as cells of our cavity."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats.nek import Output
from cavity_rom.formats.square import Square, cavity_mesh, snap
from cavity_rom.problem.mesh import Mesh, lobatto_nodes

ANY_DOMAIN = 'To import any other flow as it is, use geometry="any", or --geometry any.'


@dataclass(frozen=True, eq=False)
class SquareElements:
    """A file's elements, which are straight-sided and fill a square."""

    square: Square
    mesh: Mesh
    positions: Array  # (element, node, axis): the Gauss–Lobatto nodes, in our units
    to_lobatto: Array  # (node, file's node): the identity, unless the output is evenly spaced

    @classmethod
    def of(cls, output: Output) -> "SquareElements":
        """Read the elements of an output that has coordinates."""
        file = output.header
        if file.dimension != 2:
            raise InputError(
                f"Cannot import {file.path}: it is three-dimensional, so it is no plane square "
                f"cavity. {ANY_DOMAIN}"
            )
        coordinates = output.read("X")
        side = file.degree + 1
        corners = coordinates[:, [0, side - 1, side**2 - 1, side**2 - side]]
        lobatto = lobatto_nodes(file.degree)
        try:
            square = Square.around(coordinates.reshape(-1, 2), file.precision)
            spacing = _spacing(
                square.rescale(coordinates), square.rescale(corners), lobatto, square
            )
            mesh = cavity_mesh(corners, square)
        except InputError as error:
            raise InputError(f"Cannot import {file.path}: {error} {ANY_DOMAIN}") from None
        along_side = BarycentricInterpolator(spacing, np.eye(side))(lobatto)
        positions = _bilinear(snap(square.rescale(corners), square.tolerance), lobatto)
        return cls(square, mesh, positions, np.kron(along_side, along_side))


def _bilinear(corners: Array, points: Array) -> Array:
    """Return where straight-sided elements have their nodes, given those of the side (-1, 1)."""
    r, s = (axis.ravel() for axis in np.meshgrid(points, points))
    shapes = [(1 - r) * (1 - s), (1 + r) * (1 - s), (1 + r) * (1 + s), (1 - r) * (1 + s)]
    return np.transpose(shapes) / 4 @ corners


def _spacing(nodes: Array, corners: Array, lobatto: Array, square: Square) -> Array:
    """Return the nodes along a side: Gauss–Lobatto, or evenly spaced if Nek5000 was so asked."""
    for points in (lobatto, np.linspace(-1, 1, len(lobatto))):
        if np.abs(nodes - _bilinear(corners, points)).max() < 10 * square.tolerance:
            return points
    worst = np.abs(nodes - _bilinear(corners, lobatto)).max(axis=(1, 2)).argmax()
    raise InputError(
        f"the element at {square.place(corners[worst].mean(axis=0))} is curved, or its nodes are "
        "stretched. The cavity is a square of straight-sided elements: in usrdat, move "
        "the vertices, and in usrdat2, only shift and scale."
    )
