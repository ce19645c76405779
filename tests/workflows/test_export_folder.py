"""Cells of every shape, straight and curved, as VTK measures and evaluates them."""

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.fem.fields import make_grid
from cavity_rom.workflows.export_folder import Folder
from tests.fem.meshes import block
from tests.formats.vtk_files import read_grid, read_vtu, vtk

SHAPES = pytest.mark.parametrize(
    ("dimension", "simplex"),
    [(2, True), (2, False), (3, True), (3, False)],
    ids=["triangles", "quadrilaterals", "tetrahedra", "hexahedra"],
)


def written(folder, grid, values, *, high_order):
    file = Folder(folder, grid, 1, high_order).vtu("field", lambda: {"value": values})
    file.write(file.path)
    return file.path


@SHAPES
@pytest.mark.parametrize("degree", [2, 5])
def test_linear_pieces_tile_the_domain_and_reach_every_node(tmp_path, dimension, simplex, degree):
    grid = make_grid(block(2, dimension, simplex=simplex), degree)
    path = written(tmp_path, grid, grid.nodes[:, 0] ** 2, high_order=False)
    measure = vtk("vtkFiltersVerdict").vtkCellSizeFilter()
    measure.SetInputData(read_grid(path))
    measure.Update()
    to_numpy = vtk("util.numpy_support").vtk_to_numpy
    pieces = measure.GetOutput()
    sizes = to_numpy(pieces.GetCellData().GetArray("Area" if dimension == 2 else "Volume"))
    assert len(sizes) == len(grid.mesh.cells) * degree**dimension
    assert sizes.min() > 0
    assert sizes.sum() == pytest.approx(1, abs=1e-12)
    assert len(np.unique(to_numpy(pieces.GetCells().GetConnectivityArray()))) == len(grid.nodes)
    points, arrays = read_vtu(path)
    np.testing.assert_equal(arrays["value"], points[:, 0] ** 2)


@SHAPES
@pytest.mark.parametrize("degree", [2, 4])
def test_curved_lagrange_cells_hold_a_field_exactly(tmp_path, dimension, simplex, degree):
    grid = make_grid(block(2, dimension, simplex=simplex, order=2, bend=0.05), degree)
    random = np.random.default_rng(0)
    field = cr.Field(grid, random.normal(size=len(grid.nodes)))
    path = written(tmp_path, grid, field.values, high_order=True)
    cells = read_grid(path)
    values = read_vtu(path)[1]["value"]
    places = []
    found = []
    for k in range(cells.GetNumberOfCells()):
        cell = cells.GetCell(k)
        place = [0.0] * 3
        weights = [0.0] * cell.GetNumberOfPoints()
        inside = random.uniform(0.05, 0.3, 3)
        cell.EvaluateLocation(vtk("vtkCommonCore").reference(0), inside, place, weights)
        places.append(place[:dimension])
        found.append(values[[cell.GetPointId(n) for n in range(len(weights))]] @ weights)
    np.testing.assert_allclose(found, field.at(places), atol=1e-8)
