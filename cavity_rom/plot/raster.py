"""A grid's fields at the pixels of a picture, evaluated with their own shape functions."""

from collections import deque
from functools import cached_property

import numpy as np
from matplotlib.path import Path
from scipy.ndimage import distance_transform_edt

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.fem import fields
from cavity_rom.plot.outline import mask_outline, mesh_outline
from cavity_rom.plot.view import View
from cavity_rom.problem.mesh import Grid

_PIXELS_PER_NODE = 2.5  # along a small cell
_FEWEST_PIXELS = 120**2
_MOST_PIXELS = {2: 400**2, 3: 200**2}  # by the dimension: a point costs more to find in three
_NARROWEST = 16  # pixels


class Raster:
    """Evenly spaced points on a view, its edges included. Pictures have the shape (row, column).

    Attributes:
        grid: Where the fields live.
        view: What is shown.
        across: The columns' coordinates.
        up: The rows' coordinates.
        points: Every pixel's place, (pixel, axis).
        inside: Whether each pixel is in the domain, as a picture.
    """

    def __init__(self, grid: Grid, view: View) -> None:
        self.grid = grid
        self.view = view
        rows = (_pixel_count(grid, view) / view.aspect) ** 0.5
        self.across = np.linspace(*view.across, max(round(rows * view.aspect), _NARROWEST))
        self.up = np.linspace(*view.up, max(round(rows), _NARROWEST))
        self.points = view.points(*np.meshgrid(self.across, self.up))
        self._matrix = fields.sampling_matrix(grid, self.points, outside="zero")
        sums = self._matrix @ np.ones(len(grid.nodes))  # a cell's shape functions sum to one
        self.inside = sums.reshape(len(self.up), -1) > 0.5
        if not self.inside.any():
            raise InputError(
                f"The picture of {view.across} by {view.up} {view.name} holds none of the domain. "
                "Choose another plane or region."
            )
        # Pixels outside repeat the nearest one inside, so that colours reach a curved wall.
        nearest = distance_transform_edt(~self.inside, return_distances=False, return_indices=True)
        self._nearest = np.ravel_multi_index(tuple(nearest), self.inside.shape)

    def sample(self, values: Array) -> Array:
        """Return nodal values, (node, …), at the pixels, (row, column, …)."""
        return (self._matrix @ values)[self._nearest]

    @cached_property
    def outline(self) -> Path:
        """The edge of the domain in this view."""
        if self.view.position is None:
            return mesh_outline(self.grid.mesh)
        return mask_outline(self.across, self.up, self.inside)


_recent: deque[Raster] = deque(maxlen=3)


def raster_of(grid: Grid, view: View) -> Raster:
    """Return the raster of that view. The last few are kept, as each costs many pictures' time."""
    for raster in _recent:
        if raster.view == view and raster.grid.matches(grid):
            return raster
    _recent.append(Raster(grid, view))
    return _recent[-1]


def _pixel_count(grid: Grid, view: View) -> float:
    """Return enough pixels for all but the smallest tenth of the cells, within limits."""
    corners = grid.mesh.vertices[grid.mesh.cells]
    small = np.percentile(np.ptp(corners, axis=1).min(axis=1), 10)
    spacing = small / grid.degree / _PIXELS_PER_NODE
    count = np.ptp(view.across) * np.ptp(view.up) / spacing**2
    return float(np.clip(count, _FEWEST_PIXELS, _MOST_PIXELS[grid.mesh.dimension]))
