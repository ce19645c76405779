import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import cavity_rom as cr
from cavity_rom.fem.fields import make_grid
from cavity_rom.plot.view import view_of
from cavity_rom.problem.mesh import Mesh
from cavity_rom.report.layout import field_axes


@pytest.mark.parametrize("extent", [(1, 1), (60, 1), (1, 12)])
def test_a_picture_has_its_true_shape_and_room_for_its_labels(extent):
    square = Mesh.graded(2, 1.0)
    grid = make_grid(Mesh(square.vertices * extent, square.cells), 2)
    field = cr.Field(grid, 2.3e-5 * grid.nodes[:, 0] / extent[0])
    ax = field.plot(field_axes(view_of(grid)), title="constrained ROM", label="pressure")
    FigureCanvasAgg(ax.figure).draw()
    assert ax.bbox.width / ax.bbox.height == pytest.approx(extent[0] / extent[1])
    drawn = ax.get_tightbbox()
    assert all(map(ax.figure.bbox.contains, *drawn.corners().T)), (drawn, ax.figure.bbox.size)
