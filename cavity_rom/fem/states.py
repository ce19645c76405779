"""Fields that meet a problem's conditions: lifting functions, projections and starting states.

They are local, and every function is collective.
"""

from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.fem.conditions import Conditions, evaluate
from cavity_rom.fem.systems import System
from cavity_rom.fem.unknowns import Helmholtz, Unknowns

_SLIGHT = 1e-8


def energy_product(unknowns: Unknowns) -> Helmholtz:
    """Return the H¹ product of such fields: (∇u, ∇v), and (u, v) too if that misses a constant."""
    space = unknowns.space
    is_held = space.domain.max(unknowns.fixed.any(axis=0).astype(float)).all()
    return Helmholtz(0.0 if is_held else space.mesh.size**-2, 1.0)


def harmonic_system(unknowns: Unknowns) -> System:
    """Return the Stokes or Laplace problem of the H¹ product."""
    name = "stokes" if unknowns.has_pressure else "conduction"
    return System(unknowns, energy_product(unknowns), name)


def projection_system(conditions: Conditions) -> System:
    """Return the problem whose solution is the divergence-free field nearest in L² to another."""
    return System(conditions.flow, Helmholtz(1.0, 0.0), "projection")


def lifting_functions(conditions: Conditions, stokes: System) -> Array:
    """Return the Stokes flow of each of the conditions' profiles, (node, component, profile)."""
    given = np.moveaxis(conditions.profiles, 0, 2)
    return stokes.solve(np.zeros(given.shape), given=given).field


def conduction_state(conditions: Conditions) -> Array:
    """Return the temperature of a fluid at rest, (node, 1).

    Where no temperature is given anywhere it has zero mean, and leaves out any steady warming.
    """
    space, load = conditions.space, conditions.heat_flux
    operator = energy_product(conditions.heat)
    if operator.mass == 0:
        with System(conditions.heat, operator, "conduction") as laplace:
            return laplace.solve(load, given=conditions.temperatures).field
    volumes = space.mass @ np.ones_like(load)
    volumes /= space.domain.sum(volumes.sum())
    operator = replace(operator, mass=_SLIGHT * operator.mass)
    with System(conditions.heat, operator, "conduction") as laplace:
        state = laplace.solve(load - space.domain.sum(load.sum()) * volumes).field
    return state - space.dot(volumes, state)


def nearest_flow(conditions: Conditions, projection: System, velocity: Array, time: float) -> Array:
    """Return the divergence-free field with that time's boundary values that is nearest in L²."""
    load = conditions.space.mass @ velocity
    return projection.solve(load, given=conditions.velocity(time)).field


def starting_fields(
    conditions: Conditions,
    projection: System,
    velocity: Array | None = None,
    temperature: Array | None = None,
) -> Array:
    """Return the state at t = 0: the velocity's components, then the temperature if there is one.

    A field that is not given is the problem's own initial one.
    """
    space, problem = conditions.space, conditions.problem
    shape = conditions.flow.fixed.shape
    if velocity is None and problem.initial is not None:
        velocity = evaluate(space, problem.initial, space.velocity.points).reshape(shape)
    velocity = nearest_flow(
        conditions, projection, np.zeros(shape) if velocity is None else velocity, 0.0
    )
    if not problem.has_heat:
        return velocity
    if temperature is None and problem.initial_temperature is not None:
        temperature = evaluate(space, problem.initial_temperature, space.velocity.points)
    if temperature is None:
        temperature = conduction_state(conditions)
    held = np.where(conditions.heat.fixed, conditions.temperatures, temperature.reshape(-1, 1))
    return np.hstack([velocity, held])
