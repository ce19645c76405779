"""The coupled solve: conjugate gradients on the pressure's Schur complement."""

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import SolverError
from cavity_rom.dns.tensor.basis import Basis

_TOLERANCE = 1e-13  # on the L² distance of the velocity from the divergence-free fields
_MAX_ITERATIONS = 1000


def pressure_increment(
    basis: Basis, defect: Array, inverse_helmholtz: Array, inertia: float, viscosity: float
) -> Array:
    """Solve B H⁻¹ Bᵀ δ = −`defect`, where H is `inertia` plus `viscosity` times the Laplacian.

    The preconditioner is Cahouet and Chabard's. The pressure's mass matrix is nearly the identity
    in this basis, which makes it diagonal.
    """

    def dot(left: Array, right: Array) -> float:
        return float(basis.slabs.total(float(np.vdot(left, right))))

    def distance(residual: Array) -> float:
        return dot(residual, basis.inverse_poisson * residual) ** 0.5

    preconditioner = inertia * basis.inverse_poisson + viscosity * (basis.inverse_poisson > 0)
    increment = np.zeros_like(defect)
    direction = np.zeros_like(defect)
    residual = -defect
    tolerance = _TOLERANCE * max(1.0, distance(residual))
    previous = 1.0
    for _ in range(_MAX_ITERATIONS):
        if not distance(residual) > tolerance:  # NaN ends it too, and is reported as a blow-up
            return increment
        smoothed = preconditioner * residual
        current = dot(residual, smoothed)
        direction = smoothed + current / previous * direction
        image = basis.divergence(inverse_helmholtz * basis.gradient(direction))
        image = image.sum(axis=1, keepdims=True)
        length = current / dot(direction, image)
        increment += length * direction
        residual = residual - length * image
        previous = current
    raise SolverError(
        f"The pressure iteration stalled at {distance(residual):.1e}, above {tolerance:.1e}. "
        'Use backend = "fenicsx", which solves directly.'
    )
