"""The UFL forms, assembled by DOLFINx into distributed PETSc matrices. All is collective."""

from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix

from cavity_rom.core.arrays import Array
from cavity_rom.fem import forms
from cavity_rom.fem.jit import compile_form
from cavity_rom.fem.nodes import Nodes


def integrals(nodes: Nodes, quadrature_degree: int) -> Array:
    """Return the load (1, φ_i)."""
    form = forms.integral(ufl.TestFunction(nodes.dolfinx), forms.measure(quadrature_degree))
    return np.array(fem.assemble_vector(compile_form(form)).array)


def matrix(form: Callable[[Any, Any, Any], Any], nodes: Nodes, quadrature_degree: int) -> Any:
    """Return the matrix of `forms.mass` or `forms.stiffness`."""
    trial, test = ufl.TrialFunction(nodes.dolfinx), ufl.TestFunction(nodes.dolfinx)
    return _assembled(compile_form(form(trial, test, forms.measure(quadrature_degree))))


def divergence(velocity: Nodes, pressure: Nodes, quadrature_degree: int) -> list[Any]:
    """Return the matrix (∂φ_j/∂x_a, q_i) of each axis a."""
    domain = velocity.domain
    direction: Any = fem.Constant(domain.dolfinx, np.zeros(domain.mesh.dimension))
    trial, test = ufl.TrialFunction(velocity.dolfinx), ufl.TestFunction(pressure.dolfinx)
    form = compile_form(forms.divergence(direction, trial, test, forms.measure(quadrature_degree)))
    blocks = []
    for axis in np.eye(domain.mesh.dimension):
        direction.value[:] = axis
        blocks.append(_assembled(form))
    return blocks


def convection(nodes: Nodes, wind: Array) -> Any:
    """Return the matrix c(w, φ_j, φ_i) of a local wind, (node, axis)."""
    components: list[Any] = [fem.Function(nodes.dolfinx) for _ in wind.T]
    for component, values in zip(components, wind.T, strict=True):
        component.x.array[:] = values
    trial, test = ufl.TrialFunction(nodes.dolfinx), ufl.TestFunction(nodes.dolfinx)
    dx = forms.measure(forms.convection_degree(nodes.element.degree))
    return _assembled(compile_form(forms.convection(components, trial, test, dx)))


def _assembled(form: Any) -> Any:
    result = assemble_matrix(form)
    result.assemble()
    return result
