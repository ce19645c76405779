"""BDF3/EXT3 by fast diagonalisation."""

import numpy as np

from cavity_rom.core.arrays import Array, aligned, aligned_zeros
from cavity_rom.core.parallel import Comm
from cavity_rom.dns.stepper import BDF, BLOWN_UP, EXTRAPOLATION, BlowUp, Forcing, State, StepBatch
from cavity_rom.dns.tensor import line, memory, updates
from cavity_rom.dns.tensor.basis import Basis
from cavity_rom.dns.tensor.convection import Convection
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
    """

    _order: int  # of the next step
    _known_pressures: int
    _velocities: updates.History
    _loads: updates.History  # of convection
    _pressures: updates.History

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
        self._slabs = slabs = Slabs(comm)
        self._basis = basis = Basis(line.diagonalize(edges, degree, slabs.count), slabs)
        axis = line.nodes(edges, degree)
        self._nodes = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        self._walls = self._square(lid_velocity(lid, self._nodes))
        self._probes = np.reshape(probes, (-1, 2))
        self._dtype = np.float32 if precision == "mixed" else np.float64
        self._convection = Convection(basis, edges, degree, self._walls, self._probes, self._dtype)
        self._divergence, self._gradient = basis.transforms(self._dtype)

        self._viscosity = 1 / re
        self._forcing = forcing
        self._always_coupled = coupled
        self._origin = 0.0
        self._set_step(dt)
        self._lid_force = -basis.stiffness_load(self._walls) / re
        self._lid_divergence = basis.divergence_load(self._walls)

        classes, _, rows, columns = self._lid_divergence.shape
        self._potential = memory.zeros((classes, 1, rows, columns), self._dtype)
        self._terms = memory.zeros((classes, 2, rows, columns), self._dtype)
        self._correction = memory.zeros(basis.laplacian.shape, self._dtype)
        self._working = memory.zeros(basis.laplacian.shape, self._dtype)
        rest = -basis.mass_load(self._walls)
        self._set_history(0, [rest + basis.gradient(self._exact_potential(rest))], [])

    def _set_step(self, dt: float) -> None:
        self._dt = dt
        viscous = self._viscosity * self._basis.laplacian
        self._inverse_helmholtz = [memory.copy(1 / (beta[0] / dt + viscous)) for beta in BDF]
        stiff = 2 * self._basis.line.eigenvalues.max() * dt * self._viscosity > _VISCOUS_LIMIT
        self._coupled = stiff if self._always_coupled is None else self._always_coupled

    def advance(self, steps: int) -> StepBatch:
        """Take `steps` steps, or raise `BlowUp`."""
        basis, first = self._basis, self._step + 1
        # The force Bᵀp − νKg is carried from step to step. Renewing it keeps round-off out.
        self._forces = tuple(basis.gradient(p) + self._lid_force for p in self._pressures)
        velocity_sum, pressure_sum = (
            memory.zeros(self._correction.shape),
            memory.zeros(self._potential.shape),
        )
        squares, probes = np.empty(steps), np.empty((steps, len(self._probes), 2))
        with np.errstate(all="ignore"):
            for j in range(steps):
                squares[j] = self._take_step(velocity_sum, pressure_sum, probes[j])
        bounded = self._slabs.total(squares) < BLOWN_UP**2
        if not bounded.all():
            raise BlowUp(first + int(bounded.argmin()))

        velocity = basis.velocity_at_nodes(self._velocities[0]) + self._walls
        return StepBatch(
            velocity=_by_node(velocity),
            energy=float(np.vdot(velocity, basis.line.mass @ velocity @ basis.line.mass)) / 2,
            velocity_sum=_by_node(basis.velocity_at_nodes(velocity_sum) + steps * self._walls),
            pressure_sum=basis.pressure_at_nodes(pressure_sum).ravel(),
            probes=self._slabs.total(probes),
            pressure=basis.pressure_at_nodes(self._pressures[0]).ravel(),
        )

    def state(self) -> State:
        """The history, from which `restore` continues exactly."""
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
        """Continue from a history that any stepper gave, on any number of ranks."""
        self._origin = state.origin
        if state.dt is not None:
            self._set_step(state.dt)
        basis, side = self._basis, self._walls.shape[1:]
        velocities = [basis.mass_load(self._square(u) - self._walls) for u in state.velocities]
        pressures = [basis.pressure_modes(p.reshape(side)) for p in state.pressures]
        self._set_history(
            state.step,
            self._exact_bits(velocities, state.native.get("velocity_modes")),
            self._exact_bits(pressures, state.native.get("pressure_modes")),
        )

    def _take_step(self, velocity_sum: Array, pressure_sum: Array, probes: Array) -> float:
        """One step; returns this rank's share of ‖û‖²."""
        self._step += 1
        inertia, *beta = (weight / self._dt for weight in (*BDF[self._order - 1], 0.0, 0.0)[:4])
        alpha = (*EXTRAPOLATION[self._order - 1], 0.0, 0.0)[:3]
        inverse = self._inverse_helmholtz[self._order - 1]
        updates.predict(
            self._velocities, tuple(beta), self._loads, alpha, self._forces, inverse, self._working
        )
        self._velocities, self._loads = _rotated(self._velocities), _rotated(self._loads)
        self._forces = _rotated(self._forces)
        velocity, force = self._velocities[0], self._forces[0]
        if self._forcing is not None:
            body_force = self._square(
                self._forcing(self._nodes, self._origin + self._step * self._dt)
            )
            velocity += inverse * self._basis.mass_load(body_force)
            self._working[...] = velocity

        if self._coupled or self._step <= _COUPLED_STEPS or self._known_pressures < 2:
            increment = self._couple(velocity, force, inverse, inertia)
            potential = self._exact_potential(velocity)
            correction = self._basis.gradient(potential)
            potential += increment / inertia
        else:
            potential = self._potential
            self._divergence(self._working, self._terms)
            updates.potential(
                self._terms, self._lid_divergence, self._basis.inverse_poisson, potential
            )
            correction = self._gradient(potential, self._correction)
        square = updates.correct(velocity, force, correction, inertia, velocity_sum, self._working)
        updates.update_pressure(self._pressures, potential, inertia, pressure_sum)
        self._pressures = _rotated(self._pressures)

        self._convection(self._working, self._loads[0], probes)
        self._order = min(self._order + 1, 3)
        self._known_pressures = min(self._known_pressures + 1, 2)
        return square

    def _exact_potential(self, velocity: Array) -> Array:
        """Return φ, such that Bᵀφ is the least change that makes `velocity` divergence-free."""
        defect = self._basis.divergence(velocity).sum(axis=1, keepdims=True) + self._lid_divergence
        return -defect * self._basis.inverse_poisson

    def _couple(self, velocity: Array, force: Array, inverse: Array, inertia: float) -> Array:
        """Move `velocity` and `force` to the coupled solution; return the pressure's change."""
        basis = self._basis
        defect = basis.divergence(velocity).sum(axis=1, keepdims=True) + self._lid_divergence
        increment = pressure_increment(basis, defect, inverse, inertia, self._viscosity)
        push = basis.gradient(increment)
        force += push
        velocity += inverse * push
        return increment

    def _set_history(self, step: int, velocities: list[Array], pressures: list[Array]) -> None:
        self._step, self._order, self._known_pressures = step, len(velocities), len(pressures)
        self._velocities = _filled(velocities, 3, self._correction)
        self._pressures = _filled(pressures, 2, self._potential)
        self._loads = tuple(memory.zeros(self._correction.shape, self._dtype) for _ in range(3))
        for velocity, load in zip(velocities, self._loads, strict=False):
            self._convection(
                memory.copy(velocity, self._dtype), load, np.empty((len(self._probes), 2))
            )

    def _exact_bits(self, levels: list[Array], stored: Array | None) -> list[Array]:
        """The `stored` modes if they are `levels` but for round-off: they may use another basis."""
        if stored is None:
            return levels
        for level, candidate in zip(map(self._slabs.whole, levels), stored, strict=False):
            if level.shape != candidate.shape or not np.allclose(level, candidate, 0, 1e-10):
                return levels
        return [self._slabs.mine(candidate) for candidate in stored[: len(levels)]]

    def _square(self, field: Array) -> Array:
        """(node, component) as (component, y, x)."""
        side = round(len(self._nodes) ** 0.5)
        return np.ascontiguousarray(field.T).reshape(2, side, side)


def _by_node(field: Array) -> Array:
    """(component, y, x) as (node, component)."""
    return field.reshape(2, -1).T.copy()


def _rotated(history: updates.History) -> updates.History:
    """The history once its oldest level has been overwritten by the newest."""
    return (history[-1], *history[:-1])


def _filled(levels: list[Array], length: int, like: Array) -> updates.History:
    """`levels`, then zeros up to `length`."""
    return (
        *map(aligned, levels),
        *(aligned_zeros(*like.shape) for _ in range(length - len(levels))),
    )
