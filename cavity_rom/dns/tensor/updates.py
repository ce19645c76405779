"""The vector arithmetic of a step, fused so that each array is read once.

Histories are tuples of arrays in modes, newest first. A new level replaces the oldest.
"""

from cavity_rom.core.arrays import Array
from cavity_rom.core.jit import kernel

History = tuple[Array, ...]
Weights = tuple[float, ...]


@kernel(fastmath={"contract"})
def predict(
    velocities: History,
    beta: Weights,
    loads: History,
    alpha: Weights,
    forces: History,
    inverse: Array,
    working: Array,
) -> None:
    """Solve H v = Σ β u − Σ α c + f*, with the force extrapolated: f* = 2 f₁ − f₂.

    `inverse` is 1 / H. Then v stands in the oldest velocity, and f* in the oldest force.
    `working` gets v too, in the precision of the products.
    """
    u1, u2, u3 = velocities[0].ravel(), velocities[1].ravel(), velocities[2].ravel()
    c1, c2, c3 = loads[0].ravel(), loads[1].ravel(), loads[2].ravel()
    f1, f2, scale = forces[0].ravel(), forces[1].ravel(), inverse.ravel()
    rounded = working.ravel()
    for i in range(len(u1)):
        inertia = beta[0] * u1[i] + beta[1] * u2[i] + beta[2] * u3[i]
        convection = alpha[0] * c1[i] + alpha[1] * c2[i] + alpha[2] * c3[i]
        force = 2 * f1[i] - f2[i]
        f2[i] = force
        new = (inertia - convection + force) * scale[i]
        u3[i] = new
        rounded[i] = new


@kernel(fastmath={"contract"})
def potential(terms: Array, offset: Array, inverse_poisson: Array, out: Array) -> None:
    """φ = −(B Bᵀ)⁻¹ (B v + `offset`), from the two `terms` of B v."""
    for k in range(len(terms)):
        along_x, along_y, phi = terms[k, 0].ravel(), terms[k, 1].ravel(), out[k].ravel()
        known, scale = offset[k].ravel(), inverse_poisson[k].ravel()
        for i in range(len(phi)):
            phi[i] = -(along_x[i] + along_y[i] + known[i]) * scale[i]


@kernel(fastmath={"contract"})
def update_pressure(pressures: History, increment: Array, scale: float, total: Array) -> None:
    """Put 2 p₁ − p₂ + `scale` · `increment` in the oldest pressure, and add it to `total`."""
    p1, p2, step, sums = (
        pressures[0].ravel(),
        pressures[1].ravel(),
        increment.ravel(),
        total.ravel(),
    )
    for i in range(len(p1)):
        p2[i] = 2 * p1[i] - p2[i] + scale * step[i]
        sums[i] += p2[i]


@kernel(fastmath={"contract", "reassoc"})
def correct(
    velocity: Array, force: Array, correction: Array, scale: float, total: Array, working: Array
) -> float:
    """Add `correction` to the velocity and `scale` times it to the force; sum; return ‖u‖²."""
    u, f, step, sums = velocity.ravel(), force.ravel(), correction.ravel(), total.ravel()
    rounded = working.ravel()
    square = 0.0
    for i in range(len(u)):
        change = step[i]
        new = u[i] + change
        u[i] = new
        rounded[i] = new
        f[i] += scale * change
        sums[i] += new
        square += new * new
    return square
