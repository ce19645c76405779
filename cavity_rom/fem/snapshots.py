"""A snapshot from elsewhere as a state of our equations, with its forces and Nusselt numbers.

Those come from the equations' residual, as a DNS's do. The rates of change in it are the ones that
the equations give for the snapshot, so they need neither a pressure nor the neighbouring snapshots.
"""

from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.fem import functionals, states
from cavity_rom.fem.conditions import Conditions
from cavity_rom.fem.fields import space_on
from cavity_rom.fem.systems import System
from cavity_rom.fem.unknowns import Helmholtz
from cavity_rom.problem.flow import Problem


def obstacles(problem: Problem, times: Array) -> list[str]:
    """Return why no divergence-free field meets the conditions at those `times`, if none does."""
    try:
        Conditions(space_on(problem.mesh, problem.degree, None), problem).check_flux(times)
    except InputError as error:
        return [str(error)]
    return []


class SnapshotSolver:
    """Works on whole fields, in this process alone. One factorisation serves every snapshot."""

    def __init__(self, problem: Problem, times: Array) -> None:
        """The problem must have no `obstacles` at the snapshots' `times`."""
        self._problem = problem
        self._space = space_on(problem.mesh, problem.degree, None)
        self._conditions = Conditions(self._space, problem)
        self._projection = states.projection_system(self._conditions)
        self._span = (times[0], times[-1] if len(times) > 1 else times[0] + 1)
        self._instant = 1e-6 * (self._span[1] - self._span[0]) / len(times)

    def velocity(self, given: Array, time: float) -> Array:
        """Return the divergence-free field with our boundary values that is nearest in L²."""
        local = self._space.local(given)
        nearest = states.nearest_flow(self._conditions, self._projection, local, time)
        return self._space.gather(nearest)

    def temperature(self, given: Array) -> Array:
        """Return the temperature with our boundary values."""
        conditions = self._conditions
        local = self._space.local(given)[:, None]
        return self._space.gather(np.where(conditions.heat.fixed, conditions.temperatures, local))[
            :, 0
        ]

    def forces(self, velocity: Array, temperature: Array | None, time: float) -> Array:
        """Return the force on each of the problem's bodies, (body, component)."""
        space = self._space
        problem = self._problem
        local = space.local(velocity)
        source = np.zeros_like(local)
        if problem.body_force is not None:
            source += problem.body_force(space.velocity.points, time)
        if temperature is not None:
            buoyancy = problem.parameters.buoyancy * space.local(temperature)
            source -= np.outer(buoyancy, problem.gravity)
        viscosity = problem.parameters.viscosity
        load = space.mass @ source - space.convection.load(local)
        load -= viscosity * (space.stiffness @ local)
        rate = self._projection.solve(load, given=self._boundary_rate(time)).field
        values = _evaluate(self._forces, space.mass @ rate - load, viscosity * local)
        return values.reshape(len(problem.bodies), -1)

    def nusselt(self, velocity: Array, temperature: Array) -> Array:
        """Return the Nusselt number of each boundary that has a given temperature."""
        space = self._space
        diffusivity = self._problem.parameters.diffusivity
        local = space.local(temperature)[:, None]
        load = diffusivity * (self._conditions.heat_flux - space.stiffness @ local)
        load -= space.convection.load(local, space.local(velocity))
        rate = self._heat_mass.solve(load).field
        flows = _evaluate(self._heat_flows, space.mass @ rate - load, diffusivity * local)
        return flows / diffusivity

    def _boundary_rate(self, time: float) -> Array:
        earlier = max(time - self._instant, self._span[0])
        later = min(time + self._instant, self._span[1])
        change = self._conditions.velocity(later) - self._conditions.velocity(earlier)
        return change / (later - earlier)

    @cached_property
    def _forces(self) -> functionals.Functionals:
        return functionals.forces(self._conditions, self._projection)

    @cached_property
    def _heat_flows(self) -> functionals.Functionals:
        return functionals.heat_flows(self._conditions)

    @cached_property
    def _heat_mass(self) -> System:
        return System(self._conditions.heat, Helmholtz(1.0, 0.0), "heat_rate")


def _evaluate(quantities: functionals.Functionals, residual: Array, scaled_field: Array) -> Array:
    tested = np.tensordot(residual, quantities.tests, axes=2)
    return np.asarray(tested + np.tensordot(scaled_field, quantities.corrections, axes=2))
