"""The stepper for any mesh: FEniCSx's matrices, and a direct solve at each step."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.dns.stepper import BDF, BLOWN_UP, EXTRAPOLATION, BlowUp, Forcing, State, StepBatch
from cavity_rom.fem.sampling import sampling_matrix
from cavity_rom.fem.space import Space
from cavity_rom.fem.stokes import Flow, Stokes, nearest_divergence_free

_PRESSURE_LEVELS = 2


@dataclass(frozen=True, eq=False)
class _Level:
    """One time level. Each array is (local node, component)."""

    velocity: Array
    inertia: Array  # (u, v)
    convection: Array  # c(u, u, v)


class GeneralStepper:
    """Finds a divergence-free uʲ⁺¹ with the lid's boundary values, and pʲ⁺¹, such that

        (∂u/∂t, v) + (∇uʲ⁺¹, ∇v) / Re + C(v) − (pʲ⁺¹, div v) = (fʲ⁺¹, v).

    "bdf3" takes ∂u/∂t from `BDF` and C by `EXTRAPOLATION` of c(uʲ, uʲ, v), so one factorisation
    serves every step after the second. "euler" takes (uʲ⁺¹ − uʲ) / Δt and C = c(uʲ, uʲ⁺¹, v),
    and factorises at each step.
    """

    def __init__(
        self,
        space: Space,
        *,
        re: float,
        dt: float,
        lid: str,
        scheme: str,
        probes: Array,
        forcing: Forcing | None = None,
    ) -> None:
        self._space, self._re, self._dt, self._lid, self._forcing = space, re, dt, lid, forcing
        self._depth = {"bdf3": 3, "euler": 1}[scheme]
        self._implicit_convection = scheme == "euler"
        self._probes = sampling_matrix(space.whole, probes, None)[:, space.owned]
        self._owned = np.searchsorted(space.local, space.owned)
        self._factorised: dict[int, Stokes] = {}  # by order; only the latest is kept
        self._pressures: list[Array] = []  # at the local velocity nodes, newest first
        rest = nearest_divergence_free(space, np.zeros_like(space.grid.nodes), lid)
        self.restore(State(0, rest[None], np.empty((0, len(rest)))))

    def advance(self, steps: int) -> StepBatch:
        """Take `steps` steps, or raise `BlowUp`."""
        space = self._space
        velocity_sum = np.zeros((len(space.local), 2))
        pressure_sum = np.zeros(len(space.local_pressure))
        probes = np.empty((steps, self._probes.shape[0], 2))
        for step in range(steps):
            flow = self._take_step()
            velocity_sum += flow.velocity
            pressure_sum += flow.pressure
            probes[step] = self._probes @ flow.velocity[self._owned]
            if steps - step <= _PRESSURE_LEVELS:
                newest = space.nodal_pressure(flow.pressure)
                self._pressures = [newest, *self._pressures][:_PRESSURE_LEVELS]
        return StepBatch(
            velocity=space.gather(self._levels[0].velocity),
            energy=self._energy(self._levels[0]),
            velocity_sum=space.gather(velocity_sum),
            pressure_sum=space.gather(space.nodal_pressure(pressure_sum)),
            probes=space.sum(probes),
        )

    def state(self) -> State:
        """The history, from which `restore` continues exactly."""
        gather, nodes = self._space.gather, len(self._space.grid.nodes)
        velocities = np.array([gather(level.velocity) for level in self._levels])
        pressures = np.array([gather(pressure) for pressure in self._pressures])
        return State(self._step, velocities, pressures.reshape(-1, nodes))

    def restore(self, state: State) -> None:
        """Continue from a history that any stepper gave, on any number of ranks."""
        local = self._space.local
        self._step = state.step
        self._levels = [self._level(whole[local]) for whole in state.velocities[: self._depth]]
        self._pressures = [whole[local] for whole in state.pressures]

    def _take_step(self) -> Flow:
        flow = self._stokes().solve(self._load())
        level = self._level(flow.velocity)
        tame = np.abs(flow.velocity).max() < BLOWN_UP  # false for NaN
        if self._space.comm.allreduce(int(not tame)) or 2 * self._energy(level) >= BLOWN_UP**2:
            raise BlowUp(self._step + 1)
        self._levels = [level, *self._levels][: self._depth]
        self._step += 1
        return flow

    def _stokes(self) -> Stokes:
        order = len(self._levels)
        if order in self._factorised:
            return self._factorised[order]
        space, patch = self._space, self._space.patch
        block = BDF[order - 1][0] / self._dt * patch.mass + patch.stiffness / self._re
        if self._implicit_convection:
            block = block + patch.convection(self._levels[0].velocity)
            return Stokes(space, block, lid=self._lid, symmetric=False)
        self._factorised.clear()
        return self._factorised.setdefault(order, Stokes(space, block, lid=self._lid))

    def _load(self) -> Array:
        space, order = self._space, len(self._levels)
        load = np.zeros((len(space.local), 2))
        weights = zip(BDF[order - 1][1:], EXTRAPOLATION[order - 1], strict=True)
        for level, (beta, alpha) in zip(self._levels, weights, strict=True):
            load += beta / self._dt * level.inertia
            if not self._implicit_convection:
                load -= alpha * level.convection
        if self._forcing is not None:
            force = self._forcing(space.grid.nodes, (self._step + 1) * self._dt)
            load += space.patch.mass @ force[space.local]
        return load

    def _level(self, velocity: Array) -> _Level:
        quadrature = self._space.convection_quadrature
        values = quadrature.values(velocity)
        return _Level(velocity, quadrature.inertia(values), quadrature.convection(values, velocity))

    def _energy(self, level: _Level) -> float:
        return self._space.sum(np.array([np.sum(level.velocity * level.inertia) / 2])).item()
