"""Files for ParaView, as VTK itself reads them."""

import pytest


def vtk(module):
    return pytest.importorskip(f"vtkmodules.{module}")


def read_grid(path):
    reader = vtk("vtkIOXML").vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def read_vtu(path):
    """The points, and the named arrays at them."""
    to_numpy = vtk("util.numpy_support").vtk_to_numpy
    grid = read_grid(path)
    data = grid.GetPointData()
    arrays = {data.GetArrayName(k): data.GetArray(k) for k in range(data.GetNumberOfArrays())}
    return to_numpy(grid.GetPoints().GetData()), {name: to_numpy(a) for name, a in arrays.items()}
