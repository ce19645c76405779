"""Made-up operators, and the plain twin that says what `integrate` computes."""

import numpy as np
from scipy.optimize import lsq_linear

from cavity_rom.online.integrate import integrate
from cavity_rom.online.operators import Box, LinearTerm, Operators
from cavity_rom.problem.parameters import Parameters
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


HEATED = Parameters(200.0, pr=0.5, ri=0.7)
SIGNALS = (np.sin, lambda times: 1 + times**2)


def signal_rates(time):
    return np.array([0, np.cos(time), 2 * time])


def made_up_with_all(modes):
    """Operators with the two inputs `SIGNALS`, a load, and `modes` modes of each of two fields."""
    size = 3 + 2 * modes
    whole = made_up(size - 1)
    is_heat = np.arange(size) >= 3 + modes
    same_field = is_heat[:, None] == is_heat
    same_field[0] = same_field[:, 0] = True

    def term(name, matrix, rows, columns):
        return LinearTerm(name, (matrix * np.outer(rows, columns))[3:], np.flatnonzero(columns))

    first = np.arange(size) == 0
    linear = (
        term("viscosity", whole.stiffness, ~is_heat, ~is_heat),
        term("diffusivity", whole.stiffness, is_heat, is_heat | first),
        term("buoyancy", whole.mass, ~is_heat, is_heat | first),
        term("constant", whole.mass, ~is_heat, first),
    )
    convection = whole.convection[: 3 + modes, :, 2:] * same_field[:, 3:]
    return Operators(whole.mass * same_field, whole.stiffness * same_field, convection, linear)


def state_at(time, a):
    return np.concatenate([[1.0], [signal(time) for signal in SIGNALS], a])


def rate_with_all(operators):
    """The right-hand side of their ODE at `HEATED`, written out."""
    factors = (1 / 200, 1 / 100, 0.7, 1.0)
    linear = sum(c * term.matrix for c, term in zip(factors, operators.linear, strict=True))

    def rate(time, a):
        state = state_at(time, a)
        wind = state[: len(operators.convection)]
        force = linear @ state + np.einsum("i,j,ijm->m", wind, state, operators.convection)
        force += operators.mass[3:, :3] @ signal_rates(time)
        return -np.linalg.solve(operators.mass[3:, 3:], force)

    return rate


def rk4_step(operators, re, dt, a):
    """The classical step, before the box."""

    def rate(a):
        force = (operators.stiffness[1:] / re + convection(operators, a)) @ lifted(a)
        return -np.linalg.solve(operators.mass[1:, 1:], force)

    k1 = rate(a)
    k2 = rate(a + dt / 2 * k1)
    k3 = rate(a + dt / 2 * k2)
    k4 = rate(a + dt * k3)
    return a + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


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
