"""Forces and Nusselt numbers, from the residual of the equations.

Tested with a field v that does not vanish on the boundary, the residual of the momentum equation
is the traction there: R(v) = ∫ (ν ∂u/∂n − p n) · v. So with v a unit vector on a body and zero at
the other fixed nodes, the force is −R(v), but for the traction that v picks up on neighbouring
facets. The divergence of v is chosen so that the pressure drops out of both. What is left needs the
velocity alone, so a ROM can give it too. The heat through a wall follows in the same way.
"""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.fem.conditions import Conditions
from cavity_rom.fem.surface import Surface
from cavity_rom.fem.systems import System
from cavity_rom.problem.mesh import facet_keys


@dataclass(frozen=True, eq=False)
class Functionals:
    """Quantities R(v) + k · correction(u), with k the viscosity or the diffusivity.

    R is the residual without its pressure. Both arrays are local, (node, component, quantity).
    """

    tests: Array  # the fields v
    corrections: Array  # loads


def forces(conditions: Conditions, system: System) -> Functionals:
    """Return each component of the force on each of the problem's bodies in turn. Collective.

    `system` is any Stokes problem of the conditions. The smoother its solutions, the less a
    ROM's error shows in its forces.
    """
    space, fixed = conditions.space, conditions.flow.fixed
    axes = fixed.shape[1]
    count = axes * len(conditions.problem.bodies)
    given, corrections = np.zeros((2, *fixed.shape, count))
    if count == 0:
        return Functionals(given, corrections)
    source = np.zeros((space.pressure.count, count))
    for body, facets in enumerate(conditions.problem.bodies.values()):
        on_body = space.velocity.on_facets(facets)
        for axis in range(axes):
            column = body * axes + axis
            given[on_body & fixed[:, axis], axis, column] = -1.0
            beside = Surface(space, _without(conditions.fixed_facets(axis), facets))
            trace = beside.values(given[:, axis, column, None])[..., 0]
            corrections[:, axis, column] = -beside.normal_derivative_load(trace)
            normal = beside.normals[..., axis] / beside.weights
            source[:, column] = beside.load(space.pressure, trace * normal)
    if conditions.flow.is_closed:  # an even divergence is lost on a pressure of zero mean
        boundary = Surface(space, conditions.joined(conditions.problem.boundaries))
        flux = [boundary.integral(boundary.normal_part(given[..., k])) for k in range(count)]
        source += np.outer(space.pressure_weights, flux - space.domain.sum(source.sum(axis=0)))
    tests = system.solve(np.zeros(given.shape), given=given, source=source).field
    return Functionals(tests, corrections)


def heat_flows(conditions: Conditions, system: System | None = None) -> Functionals:
    """Return κ times the Nusselt number of each boundary with a given temperature. Collective.

    A Laplace `system` spreads the test fields smoothly into the domain, as a ROM needs.
    """
    space, problem = conditions.space, conditions.problem
    held = problem.held_at_temperature
    tests, corrections = np.zeros((2, space.velocity.count, 1, len(held)))
    for column, boundary in enumerate(held):
        scale = problem.parameters.length / Surface(space, boundary.facets).area()
        tests[space.velocity.on_facets(boundary.facets), 0, column] = scale
        beside = Surface(space, _without(conditions.joined(held), boundary.facets))
        trace = beside.values(tests[:, :, column])[..., 0]
        corrections[:, 0, column] = -beside.normal_derivative_load(trace)
    if system is not None and held:
        tests = system.solve(np.zeros(tests.shape), given=tests).field
    return Functionals(tests, corrections)


def _without(facets: Indices, others: Indices) -> Indices:
    return facets[~np.isin(facet_keys(facets), facet_keys(others))]
