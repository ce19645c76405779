"""Flows with known boundaries, as DOLFINx functions."""

import numpy as np
from mpi4py import MPI

import cavity_rom.fem  # noqa: F401 (starts PETSc without its signal handler)

from dolfinx import fem, mesh  # isort: skip

TIMES = np.linspace(0.25, 2, 8)


def channel(cells=(6, 3), kind="triangle", comm=MPI.COMM_SELF, **options):
    """(0, 2) × (0, 1)."""
    return mesh.create_rectangle(comm, [[0, 0], [2, 1]], cells, mesh.CellType[kind], **options)


def function(domain, degree=2, name="u", *, scalar=False):
    shape = () if scalar else (domain.geometry.dim,)
    return fem.Function(fem.functionspace(domain, ("Lagrange", degree, shape)), name=name)


def series(u, flow, times=TIMES):
    """Yield (t, u), with the one function `u` set to `flow(x, y, t)`."""
    for t in times:
        u.interpolate(lambda x, t=t: flow(x[0], x[1], t))
        yield t, u


def curl(stream):
    """The velocity of a stream function, by a complex step."""

    def flow(x, y, t):
        return np.array([stream(x, y + 1e-30j, t).imag, -stream(x + 1e-30j, y, t).imag]) * 1e30

    return flow


def eddies(x, y, t):
    """A stream function of two shapes, at rest on three sides, that leaves through the right."""
    return x**2 * y**2 * (1 - y) ** 2 * (np.sin(2 * t) + np.cos(3 * t) * (y - 0.5))


def poiseuille(x, y, t):
    return 2 * y**2 - 4 / 3 * y**3 + 0 * x


def strain(x, y, t):
    """A linear flow, which every element holds exactly."""
    return np.array([t * x + y + 1, (t**2 + 1) * x - t * y])


def outer_tags(domain, number_at):
    """Tag each boundary facet with `number_at(centres)`, but for those where that is 0."""
    dimension = domain.topology.dim - 1
    domain.topology.create_connectivity(dimension, dimension + 1)
    facets = mesh.exterior_facet_indices(domain.topology)
    numbers = np.asarray(number_at(mesh.compute_midpoints(domain, dimension, facets).T), np.int32)
    return mesh.meshtags(domain, dimension, facets[numbers > 0], numbers[numbers > 0])
