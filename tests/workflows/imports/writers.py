"""Writes series with DOLFINx's own writers."""

from importlib.util import find_spec
from itertools import chain

import pytest

from tests.workflows.imports import flows  # noqa: F401 (starts PETSc)

from dolfinx import io  # isort: skip
from dolfinx.io import vtkhdf  # isort: skip

FORMATS = ("xdmf", "vtkhdf", "pvd", "bp")


def write_series(path, snapshots):
    """Write pairs (t, u) of one function, in the format that the suffix names."""
    snapshots = iter(snapshots)
    first = next(snapshots)
    u, snapshots = first[1], chain([first], snapshots)
    domain = u.function_space.mesh
    if path.suffix == ".vtkhdf":
        vtkhdf.write_mesh(path, domain)
        for time, _ in snapshots:
            by_node = u.x.array.reshape(len(domain.geometry.x), -1)
            values = by_node.copy()
            values[domain.geometry.dofmaps[0]] = by_node[u.function_space.dofmap.list]
            vtkhdf.write_point_data(path, domain, values.ravel(), time)
    elif path.suffix == ".bp":
        if not find_spec("adios2"):
            pytest.skip("adios2 is not installed")
        policy = io.VTXMeshPolicy.reuse if domain.comm.size == 1 else io.VTXMeshPolicy.update
        with io.VTXWriter(domain.comm, path, u, mesh_policy=policy) as file:
            for time, _ in snapshots:
                file.write(time)
    else:
        with (io.VTKFile if path.suffix == ".pvd" else io.XDMFFile)(domain.comm, path, "w") as file:
            file.write_mesh(domain)
            for time, _ in snapshots:
                file.write_function(u, time)
    return path
