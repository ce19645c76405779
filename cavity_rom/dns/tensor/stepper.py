"""BDF3/EXT3 by fast diagonalisation."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array
from cavity_rom.core.parallel import Comm
from cavity_rom.dns.stepper import BDF, BLOWN_UP, EXTRAPOLATION, BlowUp, Forcing, State, StepBatch
from cavity_rom.dns.tensor import line, memory, updates
from cavity_rom.dns.tensor.basis import Basis
from cavity_rom.dns.tensor.convection import Convection
from cavity_rom.dns.tensor.folding import Folding
from cavity_rom.dns.tensor.projection import Projection
from cavity_rom.dns.tensor.schur import pressure_increment
from cavity_rom.dns.tensor.slabs import Slabs
from cavity_rom.problem.cavity import lid_velocity

_COUPLED_STEPS = 10  # the lid starts at once, so the first pressures extrapolate badly
_VISCOUS_LIMIT = 30.0  # of ν λ_max Δt; past it one projection is a poor coupled solve


class TensorStepper:
    """Advances u = g + S û Sᵀ, where g is the lid's data and zero at every other node.

    With H = β₀/Δt + ν Λ, B the weak divergence and c the convection, a step solves

        H ûʲ⁺¹ − Bᵀ pʲ⁺¹ = Σ β û/Δt − Σ α c(u, u) − ν K g + f,    B ûʲ⁺¹ + B g = 0.

    If `coupled`, it iterates to round-off. Otherwise it solves for a velocity with the pressure
    2 pʲ − pʲ⁻¹ and projects that once. By default it projects unless the flow is very viscous.

    With `precision="mixed"`, convection and that projection are in single precision. The
    velocities, the pressures, their sums and the coupled solve are always in double.
    """

    solver = "fast diagonalisation"

    _step: int
    _order: int  # of the next step
    _known_pressures: int
    _velocities: updates.History
    _loads: updates.History  # of convection
    _pressures: updates.History
    _forces: updates.History  # Bᵀp − νKg

    def __init__(
        self,
        edges: Array,
        degree: int,
        comm: Comm,
        *,
        re: float,
        dt: float,
        lid: str,
        probes: Array,
        precision: str = "double",
        forcing: Forcing | None = None,
        coupled: bool | None = None,
    ) -> None:
        slabs = Slabs(comm)
        basis = Basis(line.diagonalize(edges, degree, slabs.count), slabs)
        axis = line.nodes(edges, degree)
        self._slabs = slabs
        self._basis = basis
        self._nodes = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        self._probes = np.reshape(probes, (-1, 2))
        self._viscosity = 1 / re
        self._forcing = forcing
        self._wants_coupled = coupled
        self._origin = 0.0
        self._set_time_step(dt)

        self._walls = self._square(lid_velocity(lid, self._nodes))
        self._lid_force = -basis.stiffness_load(self._walls) / re
        self._lid_mass = basis.mass_load(self._walls)
        self._lid_square = np.vdot(self._walls, basis.line.mass @ self._walls @ basis.line.mass)
        self._lid_divergence = basis.divergence_load(self._walls)

        mixed = precision == "mixed"
        self._dtype = np.float32 if mixed else np.float64
        self._convection = Convection(
            basis, Folding(edges, degree), self._walls[:, -1], self._probes, self._dtype
        )
        self._projection = Projection(basis, self._lid_divergence, self._dtype)
        self._exact_projection = Projection(basis, self._lid_divergence, np.float64)
        self._rounded = memory.zeros(basis.laplacian.shape, np.float32) if mixed else None

        rest = -self._lid_mass
        self._set_history(0, [rest + self._exact_projection(rest)[1]], [])

    def advance(self, steps: int) -> StepBatch:
        """Take `steps` steps, or raise `BlowUp`."""
        basis = self._basis
        first = self._step + 1
        # The forces are carried from step to step. Renewing them keeps round-off out.
        self._forces = tuple(basis.gradient(pressure) for pressure in self._pressures)
        for force in self._forces:
            force += self._lid_force
        velocity_sum = memory.zeros(self._velocities[0].shape)
        pressure_sum = memory.zeros(self._pressures[0].shape)
        squares = np.empty(steps)
        probes = np.empty((steps, len(self._probes), 2))
        with np.errstate(all="ignore"):
            for j in range(steps):
                squares[j] = self._take_step(velocity_sum, pressure_sum, probes[j])
        bounded = self._slabs.total(squares) < BLOWN_UP**2
        if not bounded.all():
            raise BlowUp(first + int(bounded.argmin()))

        modes = self._velocities[0]
        share = float(np.vdot(modes, modes + 2 * self._lid_mass))
        square = self._slabs.total(share) + self._lid_square
        return StepBatch(
            velocity=_by_node(basis.velocity_at_nodes(modes) + self._walls),
            energy=float(square) / 2,
            velocity_sum=_by_node(basis.velocity_at_nodes(velocity_sum) + steps * self._walls),
            pressure_sum=basis.pressure_at_nodes(pressure_sum).ravel(),
            probes=self._slabs.total(probes),
            pressure=basis.pressure_at_nodes(self._pressures[0]).ravel(),
        )

    def state(self) -> State:
        """Return the history, from which `restore` continues exactly."""
        basis = self._basis
        velocities = self._velocities[: self._order]
        pressures = self._pressures[: self._known_pressures]
        return State(
            self._step,
            np.array([_by_node(basis.velocity_at_nodes(u) + self._walls) for u in velocities]),
            np.reshape([basis.pressure_at_nodes(p) for p in pressures], (-1, len(self._nodes))),
            {
                "velocity_modes": np.array([self._slabs.whole(u) for u in self._velocities]),
                "pressure_modes": np.array([self._slabs.whole(p) for p in self._pressures]),
            },
            dt=self._dt,
            origin=self._origin,
        )

    def restore(self, state: State) -> None:
        """Continue from a history that any stepper gave, in any precision and on any ranks."""
        basis = self._basis
        self._origin = state.origin
        if state.dt is not None:
            self._set_time_step(state.dt)
        velocities = [basis.mass_load(self._square(u) - self._walls) for u in state.velocities]
        pressures = [basis.pressure_modes(p.reshape(self._walls[0].shape)) for p in state.pressures]
        self._set_history(
            state.step,
            self._exact_bits(velocities, state.native.get("velocity_modes")),
            self._exact_bits(pressures, state.native.get("pressure_modes")),
        )

    def kernels(self) -> dict[str, tuple[Callable[[], object], int]]:
        """Return a call of each costly part of a step, with its operations, for timing."""
        velocity = memory.copy(self._velocities[0], self._dtype)
        return self._convection.kernels(velocity) | self._projection.kernels(velocity)

    def _take_step(self, velocity_sum: Array, pressure_sum: Array, probes: Array) -> float:
        """Take one step, and return this rank's share of ‖û‖²."""
        self._step += 1
        inertia = BDF[self._order - 1][0] / self._dt
        inverse = self._inverse_helmholtz[self._order - 1]
        weights = self._weights[self._order - 1]
        rounded = self._rounded
        updates.predict(self._velocities, self._loads, self._forces, weights, inverse, rounded)
        self._velocities = _rotated(self._velocities)
        self._loads = _rotated(self._loads)
        self._forces = _rotated(self._forces)
        velocity = self._velocities[0]
        force = self._forces[0]
        working = velocity if rounded is None else rounded
        if self._forcing is not None:
            body_force = self._forcing(self._nodes, self._origin + self._step * self._dt)
            velocity += inverse * self._basis.mass_load(self._square(body_force))
            working[...] = velocity

        if self._coupled or self._step <= _COUPLED_STEPS or self._known_pressures < 2:
            potential, correction = self._couple(velocity, force, inverse, inertia)
        else:
            potential, correction = self._projection(working)
        square = updates.correct(velocity, force, correction, inertia, velocity_sum, rounded)
        updates.update_pressure(self._pressures, potential, inertia, pressure_sum)
        self._pressures = _rotated(self._pressures)

        self._convection(working, self._loads[0], probes)
        self._order = min(self._order + 1, 3)
        self._known_pressures = min(self._known_pressures + 1, 2)
        return square

    def _couple(
        self, velocity: Array, force: Array, inverse: Array, inertia: float
    ) -> tuple[Array, Array]:
        """Move `velocity` and `force` to the coupled solution, and project what is left.

        Returns:
            The pressure's whole change over `inertia`, and the projection's correction.
        """
        basis = self._basis
        defect = basis.divergence(velocity).sum(axis=1, keepdims=True) + self._lid_divergence
        increment = pressure_increment(basis, defect, inverse, inertia, self._viscosity)
        push = basis.gradient(increment)
        force += push
        velocity += inverse * push
        potential, correction = self._exact_projection(velocity)
        return potential + increment / inertia, correction

    def _set_time_step(self, dt: float) -> None:
        viscous = self._viscosity * self._basis.laplacian
        stiff = 2 * self._viscosity * self._basis.line.eigenvalues.max() * dt > _VISCOUS_LIMIT
        self._dt = dt
        self._coupled = stiff if self._wants_coupled is None else self._wants_coupled
        self._inverse_helmholtz = [memory.copy(1 / (beta[0] / dt + viscous)) for beta in BDF]
        self._weights = [
            np.pad([np.divide(beta[1:], dt), alpha], [(0, 0), (0, 3 - len(alpha))])
            for beta, alpha in zip(BDF, EXTRAPOLATION, strict=True)
        ]

    def _set_history(self, step: int, velocities: list[Array], pressures: list[Array]) -> None:
        self._step = step
        self._order = len(velocities)
        self._known_pressures = len(pressures)
        self._velocities = _filled(velocities, 3, self._lid_force.shape)
        self._pressures = _filled(pressures, 2, self._lid_divergence.shape)
        self._loads = _filled([], 3, self._lid_force.shape, self._dtype)
        unused = np.empty((len(self._probes), 2))
        for velocity, load in zip(velocities, self._loads, strict=False):
            self._convection(memory.copy(velocity, self._dtype), load, unused)

    def _exact_bits(self, levels: list[Array], stored: Array | None) -> list[Array]:
        """Return the `stored` modes if they are `levels` but for round-off, and else `levels`.

        Another machine's eigenvectors may have other signs, so stored modes cannot be trusted.
        """
        if stored is None:
            return levels
        for level, candidate in zip(map(self._slabs.whole, levels), stored, strict=False):
            if level.shape != candidate.shape or not np.allclose(level, candidate, 0, 1e-10):
                return levels
        return [self._slabs.mine(candidate) for candidate in stored[: len(levels)]]

    def _square(self, field: Array) -> Array:
        """Return (node, component) as (component, y, x)."""
        side = round(len(self._nodes) ** 0.5)
        return np.ascontiguousarray(field.T).reshape(2, side, side)


def _by_node(field: Array) -> Array:
    """Return (component, y, x) as (node, component)."""
    return field.reshape(2, -1).T.copy()


def _rotated(history: updates.History) -> updates.History:
    """Return the history once its oldest level has been overwritten by the newest."""
    return history[-1:] + history[:-1]


def _filled(
    levels: list[Array], length: int, shape: tuple[int, ...], dtype: DTypeLike = np.float64
) -> updates.History:
    """Return copies of `levels`, and then zeros up to `length`."""
    missing = [memory.zeros(shape, dtype) for _ in range(length - len(levels))]
    return (*map(memory.copy, levels), *missing)
