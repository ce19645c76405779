"""The vector arithmetic of a step, fused so that each array is read once.

Histories are tuples of arrays in modes, newest first. A new level replaces the oldest. The
arithmetic is in double precision, whatever the precision of the loads and corrections. Where
`rounded` is not None, it gets a copy of the velocity for the products in single precision.
"""

from cavity_rom.core.arrays import Array
from cavity_rom.core.jit import kernel

History = tuple[Array, ...]


@kernel(fastmath={"contract"})
def predict(
    velocities: History,
    loads: History,
    forces: History,
    weights: Array,
    inverse: Array,
    rounded: Array | None,
) -> None:
    """Solve H v = Σ β u − Σ α c + f*, with the force extrapolated: f* = 2 f₁ − f₂.

    `weights` has the rows β and α, and `inverse` is 1 / H. Afterwards v stands in the oldest
    velocity, and f* in the oldest force.
    """
    u1 = velocities[0].ravel()
    u2 = velocities[1].ravel()
    u3 = velocities[2].ravel()
    c1 = loads[0].ravel()
    c2 = loads[1].ravel()
    c3 = loads[2].ravel()
    f1 = forces[0].ravel()
    f2 = forces[1].ravel()
    beta1, beta2, beta3 = weights[0]
    alpha1, alpha2, alpha3 = weights[1]
    for i in range(len(u1)):
        inertia = beta1 * u1[i] + beta2 * u2[i] + beta3 * u3[i]
        convection = alpha1 * c1[i] + alpha2 * c2[i] + alpha3 * c3[i]
        force = 2 * f1[i] - f2[i]
        velocity = (inertia - convection + force) * inverse.flat[i]
        f2[i] = force
        u3[i] = velocity
        if rounded is not None:
            rounded.flat[i] = velocity


@kernel(fastmath={"contract"})
def potential(terms: Array, offset: Array, inverse_poisson: Array, out: Array) -> None:
    """Write φ = −(B Bᵀ)⁻¹ (B v + `offset`), from the two `terms` of B v."""
    for k in range(len(terms)):
        along_x = terms[k, 0].ravel()
        along_y = terms[k, 1].ravel()
        known = offset[k].ravel()
        scale = inverse_poisson[k].ravel()
        phi = out[k].ravel()
        for i in range(len(phi)):
            phi[i] = -(known[i] + along_x[i] + along_y[i]) * scale[i]


@kernel(fastmath={"contract"})
def update_pressure(pressures: History, increment: Array, scale: float, total: Array) -> None:
    """Put 2 p₁ − p₂ + `scale` · `increment` in the oldest pressure, and add it to `total`."""
    p1 = pressures[0].ravel()
    p2 = pressures[1].ravel()
    for i in range(len(p1)):
        pressure = 2 * p1[i] - p2[i] + scale * increment.flat[i]
        p2[i] = pressure
        total.flat[i] += pressure


@kernel(fastmath={"contract", "reassoc"})
def correct(
    velocity: Array,
    force: Array,
    correction: Array,
    scale: float,
    total: Array,
    rounded: Array | None,
) -> float:
    """Add `correction` to the velocity u, and `scale` times it to the force.

    It also adds u to `total`, and returns ‖u‖².
    """
    square = 0.0
    for i in range(velocity.size):
        change = correction.flat[i]
        new = velocity.flat[i] + change
        velocity.flat[i] = new
        force.flat[i] += scale * change
        total.flat[i] += new
        square += new * new
        if rounded is not None:
            rounded.flat[i] = new
    return square
