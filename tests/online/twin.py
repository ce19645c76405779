"""Made-up operators, and the plain twin that says what `integrate` computes."""

import numpy as np
from scipy.optimize import lsq_linear

from cavity_rom.online.integrate import integrate
from cavity_rom.online.operators import Box, Operators
from cavity_rom.problem.schedule import Schedule


def made_up(modes, seed=0):
    """Operators like a flow's: graded mass, and convection that nearly conserves energy."""
    random = np.random.default_rng(seed)
    sizes = np.geomspace(1, 0.1, modes + 1)
    fields = random.normal(size=(2, 4 * modes + 8, modes + 1)) / np.sqrt(4 * modes + 8)
    values, gradients = fields[0] * sizes, fields[1]
    tensor = random.normal(size=(modes + 1,) * 3) / (modes + 1)
    tensor = (tensor - 0.98 * tensor.transpose(0, 2, 1)) * np.outer(sizes, sizes)
    return Operators(values.T @ values, gradients.T @ gradients, tensor[:, :, 1:].copy())


def every_step(steps, dt=0.01, transient=0):
    return Schedule(dt, steps, transient, 1)


def cube(modes, half_width):
    return Box(np.full(modes, -half_width), np.full(modes, half_width))


def bvls(matrix, g, box):
    """The box QP by SciPy, which takes no bounds of zero width."""
    a = np.clip(g, box.lower, box.upper)
    free = box.lower < box.upper
    if free.any() and not np.array_equal(a, g):
        size = np.linalg.norm(matrix @ (a - g)) or 1.0
        target = matrix[:, ~free] @ (g - a)[~free]
        bounds = ((box.lower - g)[free], (box.upper - g)[free])
        result = lsq_linear(
            matrix[:, free] / size, target / size, bounds, "bvls", tol=1e-15, max_iter=1000
        )
        assert result.success
        a[free] = g[free] + result.x
    return a


def lifted(a):
    return np.concatenate([[1.0], a])


def convection(operators, w):
    return np.einsum("i,inm->mn", lifted(w), operators.convection)


def euler_system(operators, re, dt, a, convecting=None):
    """A and F of the paper's step."""
    mass = operators.mass[1:, 1:]
    linear = operators.stiffness[1:] / re
    linear = linear + convection(operators, a if convecting is None else convecting)
    return mass / dt + linear[:, 1:], mass @ a / dt - linear[:, 0]


def bdf3_system(operators, re, dt, past):
    """A and F of BDF3/EXT3, from aʲ⁻², aʲ⁻¹ and aʲ."""
    mass, viscous = operators.mass[1:, 1:], operators.stiffness[1:] / re
    explicit = [convection(operators, a) @ lifted(a) for a in past]
    rhs = mass @ (2 * past[0] - 9 * past[1] + 18 * past[2]) / (6 * dt) - viscous[:, 0]
    rhs -= explicit[0] - 3 * explicit[1] + 3 * explicit[2]
    return 11 * mass / (6 * dt) + viscous[:, 1:], rhs


def finish(matrix, rhs, box=None):
    """The step that A and F give."""
    g = np.linalg.solve(matrix, rhs)
    return g if box is None else bvls(matrix, g, box)


def path(operators, re, schedule, *, start=None, **options):
    """The start, by default a random one, and the samples that `integrate` gives from it."""
    if start is None:
        start = np.random.default_rng(1).normal(size=operators.modes)
    (trajectory,) = integrate(operators, [re], schedule, start=start, **options)
    return np.vstack([start, trajectory.samples])
