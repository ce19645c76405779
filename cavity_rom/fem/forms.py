"""The UFL forms that define the discretisation.

Each velocity component, and the temperature, lives in one scalar space, so every form is a scalar
block. `cell_forms` and `quadrature` hold their fast twins.
"""

from typing import Any

import ufl

from cavity_rom.problem.mesh import Mesh

_RESOLVED_CURVATURE = 3
"""A cell's map of a higher order than this is so smooth that it needs no more points."""


def linear_degree(mesh: Mesh, degree: int) -> int:
    """Return the quadrature degree of the linear terms. It makes the divergence exact."""
    order = 1 if mesh.curved is None else min(mesh.curved.order, _RESOLVED_CURVATURE)
    exact = 2 * degree + 1 + (mesh.dimension - 1) * (order - 1)
    # Basix's rule of degree 7 on a tetrahedron has a negative weight, which spoils a norm.
    return 9 if (mesh.shape.name, exact) == ("tetrahedron", 7) else exact


def convection_degree(degree: int) -> int:
    """Return the quadrature degree that makes convection exact on a straight cell in 2-D."""
    return 3 * degree


def measure(quadrature_degree: int) -> Any:
    """Return dx with a rule of that degree."""
    return ufl.dx(metadata={"quadrature_degree": quadrature_degree})


def integral(v: Any, dx: Any) -> Any:
    """Return (1, v)."""
    return v * dx


def mass(u: Any, v: Any, dx: Any) -> Any:
    """Return (u, v)."""
    return u * v * dx


def stiffness(u: Any, v: Any, dx: Any) -> Any:
    """Return (∇u, ∇v)."""
    return ufl.inner(ufl.grad(u), ufl.grad(v)) * dx


def divergence(direction: Any, u: Any, q: Any, dx: Any) -> Any:
    """Return (div(u e), q), for a constant direction e."""
    return ufl.dot(direction, ufl.grad(u)) * q * dx


def convection(wind: Any, u: Any, v: Any, dx: Any) -> Any:
    """Return c(w, u, v) = (w · ∇u, v)."""
    return ufl.dot(ufl.as_vector(wind), ufl.grad(u)) * v * dx
