"""The stepper for any flow: one coupled Stokes solve at each step, and one for the temperature."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import SolverError
from cavity_rom.dns.general.gauges import Gauges
from cavity_rom.dns.stepper import BDF, BLOWN_UP, EXTRAPOLATION, BlowUp, State, StepBatch
from cavity_rom.fem import functionals, states
from cavity_rom.fem.conditions import Conditions
from cavity_rom.fem.sampling import probe_matrix
from cavity_rom.fem.space import interpolate
from cavity_rom.fem.systems import DESCRIPTIONS, Solution, System
from cavity_rom.fem.unknowns import Helmholtz, Unknowns

_PRESSURE_LEVELS = 2
_NATIVE_PRESSURES = "taylor_hood_pressures"


@dataclass(frozen=True, eq=False)
class _Level:
    """One time level. Each array is (local node, component), with the temperature as the last."""

    values: Array
    convection: Array  # c(u, values, v)


@dataclass(frozen=True, eq=False)
class _Step:
    """The result of a step."""

    values: Array
    pressure: Array
    forces: Array  # this rank's share
    heat_flows: Array  # likewise


class _Equation:
    """The implicit part of one field's step. It keeps its solver while its operator stays."""

    def __init__(self, unknowns: Unknowns, diffusion: float, name: str, gauges: Gauges) -> None:
        self._unknowns = unknowns
        self._diffusion = diffusion
        self._name = name
        self._gauges = gauges
        self._operator: Helmholtz | None = None
        self._system: System | None = None

    def solve(
        self, rate: float, wind: Array | None, load: Array, given: Array, guess: Solution | None
    ) -> tuple[Solution, Array]:
        """Return the new level, and this rank's share of the gauges' readings."""
        if self._operator is None or self._operator.mass != rate or wind is not None:
            if self._system is not None:
                self._system.close()
            self._operator = Helmholtz(rate, self._diffusion, wind)
            self._system = System(self._unknowns, self._operator, self._name)
        assert self._system is not None
        solution = self._system.solve(load, given=given, guess=guess)
        return solution, self._gauges.read(self._operator, solution.field, load)


class GeneralStepper:
    """Finds θʲ⁺¹, then uʲ⁺¹ and pʲ⁺¹, with the boundary values of that time, such that

        (∂θ/∂t, φ) + κ (∇θʲ⁺¹, ∇φ) + C(θ, φ) = κ ∫ ∂θ/∂n φ,
        (∂u/∂t, v) + ν (∇uʲ⁺¹, ∇v) + C(u, v) − (pʲ⁺¹, div v) = (fʲ⁺¹ − b θʲ⁺¹ g, v),
        (div uʲ⁺¹, q) = 0,

    where b is the buoyancy and g the direction of gravity. "bdf3" takes ∂/∂t from `BDF` and C by
    `EXTRAPOLATION` of c(uʲ, ·ʲ, ·), so one factorisation serves every step after the second.
    "euler" takes a backward difference and C = c(uʲ, ·ʲ⁺¹, ·), and factorises at each step.
    Nothing is split, so every level is divergence-free, and an outflow costs no order.
    """

    def __init__(self, conditions: Conditions, *, dt: float, scheme: str) -> None:
        self._conditions = conditions
        self._space = space = conditions.space
        self._problem = problem = conditions.problem
        self._axes = problem.dimension
        self._depth = {"bdf3": 3, "euler": 1}[scheme]
        self._convects_implicitly = scheme == "euler"
        self._probes = probe_matrix(space.velocity, problem.probes)
        with states.projection_system(conditions) as projection:
            start = states.starting_fields(conditions, projection)
            forces = Gauges(space, functionals.forces(conditions, projection))
        self.solver = DESCRIPTIONS[projection.method]
        self._needs_guess = projection.method == "iterative"
        parameters = problem.parameters
        self._momentum = _Equation(conditions.flow, parameters.viscosity, "flow", forces)
        if problem.has_heat:
            heat_flows = Gauges(space, functionals.heat_flows(conditions))
            self._heat = _Equation(conditions.heat, parameters.diffusivity, "heat", heat_flows)
        self._force = None if problem.body_force is None else conditions.body_force(0.0)
        self._dt = dt
        self._origin = 0.0
        self._step = 0
        self._levels = [self._level(start)]
        self._pressures: list[Array] = []  # newest first
        self._scale = self._speed_scale(start)  # the fastest that has driven the flow so far

    def advance(self, steps: int) -> StepBatch:
        """Take `steps` steps, or raise `BlowUp`."""
        space, problem, axes = self._space, self._problem, self._axes
        values_sum = np.zeros_like(self._levels[0].values)
        pressure_sum = np.zeros(space.pressure.count)
        probes = np.empty((steps, len(problem.probes), axes))
        forces = np.empty((steps, len(problem.bodies), axes))
        nusselt = np.empty((steps, len(problem.held_at_temperature)))
        for row in range(steps):
            step = self._take_step()
            values_sum += step.values
            pressure_sum += step.pressure
            probes[row] = (self._probes @ step.values)[:, :axes]
            forces[row].flat = step.forces
            nusselt[row] = step.heat_flows
        local = self._levels[0].values
        values, sums = space.gather(local), space.gather(values_sum)
        heat = problem.has_heat
        return StepBatch(
            velocity=np.ascontiguousarray(values[:, :axes]),
            energy=space.dot(space.mass @ local[:, :axes], local[:, :axes]) / 2,
            velocity_sum=sums[:, :axes],
            pressure_sum=self._whole_pressure(pressure_sum),
            probes=space.domain.sum(probes),
            pressure=self._whole_pressure(self._pressures[0]) if steps else None,
            forces=space.domain.sum(forces) if problem.bodies else None,
            temperature=values[:, axes].copy() if heat else None,
            temperature_sum=sums[:, axes] if heat else None,
            nusselt=space.domain.sum(nusselt) / problem.parameters.diffusivity if heat else None,
        )

    def state(self) -> State:
        """Return the history, from which `restore` continues exactly."""
        space, axes = self._space, self._axes
        values = np.array([space.gather(level.values) for level in self._levels])
        pressures = np.array([self._whole_pressure(pressure) for pressure in self._pressures])
        native = {}
        if self._pressures:  # at their own nodes too, since interpolating back would round them
            native[_NATIVE_PRESSURES] = np.array([*map(space.pressure.gather, self._pressures)])
        return State(
            self._step,
            np.ascontiguousarray(values[:, :, :axes]),
            pressures.reshape(-1, values.shape[1]),
            native,
            values[:, :, axes].copy() if self._problem.has_heat else None,
            self._dt,
            self._origin,
        )

    def restore(self, state: State) -> None:
        """Continue from a history that any stepper gave, on any number of ranks."""
        space = self._space
        values = state.velocities[: self._depth, space.velocity.numbers]
        if self._problem.has_heat:
            assert state.temperatures is not None
            values = np.dstack([values, state.temperatures[: len(values), space.velocity.numbers]])
        self._levels = [self._level(np.ascontiguousarray(level)) for level in values]
        self._pressures = [
            interpolate(space.local(whole), space.velocity, space.pressure)
            for whole in state.pressures
        ]
        if _NATIVE_PRESSURES in state.native:
            self._pressures = [
                whole[space.pressure.numbers] for whole in state.native[_NATIVE_PRESSURES]
            ]
        self._step = state.step
        self._dt = self._dt if state.dt is None else state.dt
        self._origin = state.origin
        self._scale = max(self._scale, self._speed_scale(values[0]))

    def _take_step(self) -> _Step:
        time = self._origin + (self._step + 1) * self._dt
        if self._problem.force_varies:
            self._force = self._conditions.body_force(time)
        given = self._conditions.velocity(time)
        load = self._explicit_load()
        try:
            step = self._solve(load, given)
        except SolverError:
            if self._space.domain.max(float(not np.isfinite(load).all())):
                raise BlowUp(self._step + 1) from None
            raise
        self._check_bounded(step.values, given, time)
        self._levels = [self._level(step.values), *self._levels][: self._depth]
        self._pressures = [step.pressure, *self._pressures][:_PRESSURE_LEVELS]
        self._step += 1
        return step

    def _explicit_load(self) -> Array:
        """Return the load of the earlier levels and of the body force."""
        order = len(self._levels)
        rates = np.array(BDF[order - 1][1:]) / self._dt
        history = _combination(rates, [level.values for level in self._levels])
        if self._force is not None:
            history[:, : self._axes] += self._force
        load = self._space.mass @ history
        if not self._convects_implicitly:
            weights = EXTRAPOLATION[order - 1]
            load -= _combination(weights, [level.convection for level in self._levels])
        return load

    def _solve(self, load: Array, given: Array) -> _Step:
        axes, parameters = self._axes, self._problem.parameters
        rate = BDF[len(self._levels) - 1][0] / self._dt
        wind = self._levels[0].values[:, :axes] if self._convects_implicitly else None
        flow_guess, heat_guess = self._guesses()
        if not self._problem.has_heat:
            flow, forces = self._momentum.solve(rate, wind, load, given, flow_guess)
            return _Step(flow.field, flow.pressure, forces, np.empty(0))
        heat_load = load[:, axes:] + parameters.diffusivity * self._conditions.heat_flux
        held = self._conditions.temperatures
        heat, heat_flows = self._heat.solve(rate, wind, heat_load, held, heat_guess)
        weight = parameters.buoyancy * np.array(self._problem.gravity)
        flow_load = load[:, :axes] - (self._space.mass @ heat.field) * weight
        flow, forces = self._momentum.solve(rate, wind, flow_load, given, flow_guess)
        return _Step(np.hstack([flow.field, heat.field]), flow.pressure, forces, heat_flows)

    def _guesses(self) -> tuple[Solution | None, Solution | None]:
        """Return the flow and the temperature extrapolated to the next level, if that helps."""
        if not self._needs_guess:
            return None, None
        weights = EXTRAPOLATION[len(self._levels) - 1]
        values = _combination(weights, [level.values for level in self._levels])
        pressures = self._pressures or [np.zeros(self._space.pressure.count)]
        pressure = _combination(EXTRAPOLATION[len(pressures) - 1], pressures)
        axes = self._axes
        return Solution(values[:, :axes], pressure), Solution(values[:, axes:], np.empty(0))

    def _level(self, values: Array) -> _Level:
        if self._convects_implicitly:
            return _Level(values, np.empty(0))
        return _Level(values, self._space.convection.load(values))

    def _whole_pressure(self, pressure: Array) -> Array:
        return self._space.whole_pressure(pressure, zero_mean=self._problem.is_closed)

    def _speed_scale(self, values: Array) -> float:
        """Return the largest of the case's speed, these velocities, and that of a free fall."""
        parameters = self._problem.parameters
        largest = self._space.domain.max(np.abs(values).max(axis=0, initial=0.0))
        warmth = largest[self._axes :].max(initial=1.0)
        fall = np.sqrt(abs(parameters.buoyancy) * warmth * self._space.mesh.size)
        return max(parameters.speed, largest[: self._axes].max(), fall)

    def _check_bounded(self, values: Array, given: Array, time: float) -> None:
        """Raise `BlowUp` on every rank if a value is out of all proportion to what drives it."""
        domain = self._space.domain
        drive = np.abs(given).max(initial=0.0)
        if self._force is not None:
            drive += time * np.abs(self._force).max(initial=0.0)
        sizes = np.abs(values)
        sizes[:, self._axes :] /= 1e6  # a temperature may be in any unit, so it gets more room
        largest = sizes.max(initial=0.0)
        largest, drive = domain.max(np.array([np.inf if np.isnan(largest) else largest, drive]))
        self._scale = max(self._scale, drive)
        if largest < BLOWN_UP * self._scale:
            return
        worst = self._space.gather(np.nan_to_num(sizes.max(axis=1))).argmax()
        raise BlowUp(self._step + 1, self._space.grid.nodes[worst])


def _combination(weights: Array | tuple[float, ...], arrays: list[Array]) -> Array:
    total = weights[0] * arrays[0]
    for weight, array in zip(weights[1:], arrays[1:], strict=True):
        total += weight * array
    return total
