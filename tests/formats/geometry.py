"""Measures of a mesh by Basix's elements and quadrature, which the readers do not use."""

import numpy as np

import cavity_rom.fem  # noqa: F401 (loads MPI before FEniCSx)

import basix  # isort: skip


def volumes(mesh):
    """Return each cell's signed volume."""
    geometry = mesh.geometry
    kind = basix.CellType[mesh.shape.name]
    variant = basix.LagrangeVariant.equispaced
    element = basix.create_element(basix.ElementFamily.P, kind, geometry.order, variant)
    places = np.rint(element.points * geometry.order).astype(int)
    points = geometry.points[geometry.cells[:, mesh.shape.lattice_numbers(geometry.order, places)]]
    samples, weights = basix.make_quadrature(kind, mesh.dimension * geometry.order)
    slopes = element.tabulate(1, samples)[1:, :, :, 0]
    return np.linalg.det(np.einsum("aqn,cnb->cqab", slopes, points)) @ weights


def group_points(mesh, number):
    """Return the corners of a group's facets, (point, axis)."""
    return mesh.vertices[np.unique(mesh.groups[number])]
