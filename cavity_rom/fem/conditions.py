"""A problem's boundary conditions at the nodes of a space."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.fem.space import Space
from cavity_rom.fem.surface import Surface
from cavity_rom.fem.unknowns import Unknowns
from cavity_rom.problem.flow import Boundary, Problem, Profile

_REMOVABLE_FLUX = 0.01
"""In a closed domain, a net flux below this share of ∫|u · n| is put down to interpolation."""

_NO_FLUX = 1e-7
"""A flux below this share of ∫|u| is that of a wall which moves along itself."""


class Conditions:
    """Which values are given, and what they are. Every method is collective.

    Where two conditions meet at a node a wall wins, and otherwise the one that is listed first.

    Attributes:
        flow: The unknowns of the velocity and the pressure.
    """

    def __init__(self, space: Space, problem: Problem) -> None:
        if len(space.mesh.cells) < 3:
            raise InputError(
                "Taylor–Hood elements leave the pressure undetermined on "
                f"{len(space.mesh.cells)} cell(s). Use a mesh of at least 3."
            )
        self.space = space
        self.problem = problem
        fixed = np.column_stack(
            [space.velocity.on_facets(self.fixed_facets(axis)) for axis in range(problem.dimension)]
        )
        outflow = space.pressure.on_facets(self._facets_of("outflow"))
        self.flow = Unknowns(space, fixed, outflow, problem.is_closed)

    @cached_property
    def heat(self) -> Unknowns:
        """The unknowns of the temperature, which has one component."""
        held = self.space.velocity.on_facets(self.joined(self.problem.held_at_temperature))
        return Unknowns(self.space, held[:, None])

    @cached_property
    def profiles(self) -> Array:
        """The given velocities, (1 + inputs, node, component): the steady ones, then each input's.

        In a closed domain each has lost its net flux, in proportion to |u · n| at each node.
        """
        profiles = self._given_profiles
        if not self.problem.is_closed:
            return profiles
        net = self._fluxes[0]
        if (np.abs(net) <= 1e-13 * self._fluxes[2]).all():
            return profiles
        normals = self._moving.node_normals()
        leak = np.abs(np.sum(profiles * normals, axis=2)).sum(axis=0)[:, None] * normals
        leak /= self._moving.integral(self._moving.normal_part(leak))
        return profiles - net[:, None, None] * leak

    @cached_property
    def temperatures(self) -> Array:
        """The given temperatures, (node, 1), and zero elsewhere."""
        values = np.zeros((self.space.velocity.count, 1))
        for boundary in reversed(self.problem.held_at_temperature):
            nodes = self.space.velocity.on_facets(boundary.facets)
            values[nodes, 0] = self._evaluate(
                boundary.temperature, self.space.velocity.points[nodes]
            )
        return values

    @cached_property
    def heat_flux(self) -> Array:
        """The load ∫ ∂θ/∂n φ_i of the given heat fluxes, (node, 1)."""
        load = np.zeros(self.space.velocity.count)
        for boundary in self.problem.boundaries:
            if boundary.heat_flux is not None:
                surface = Surface(self.space, boundary.facets)
                places = surface.places().reshape(-1, self.problem.dimension)
                flux = self._evaluate(boundary.heat_flux, places).reshape(surface.weights.shape)
                load += surface.load(self.space.velocity, flux)
        return load[:, None] / self.problem.parameters.length

    def velocity(self, time: float) -> Array:
        """Return the given velocities at that time, (node, component), and zero elsewhere."""
        if not self.problem.inputs:
            return self.profiles[0]
        weights = self.problem.amplitudes(np.array([time]))[0]
        return (weights @ self.profiles.reshape(len(weights), -1)).reshape(self.flow.fixed.shape)

    def body_force(self, time: float) -> Array:
        """Return the problem's body force at that time, (node, component)."""
        force = self.problem.body_force
        assert force is not None
        values = self._evaluate(lambda points: force(points, time), self.space.velocity.points)
        return values.reshape(self.flow.fixed.shape)

    def check_flux(self, times: Array) -> None:
        """Refuse inflow that has no way out, at any of these times."""
        if not self.problem.is_closed:
            return
        amplitudes = self.problem.amplitudes(times)
        net = amplitudes @ self._fluxes[0]
        through, along = (np.abs(amplitudes) @ self._fluxes[k] for k in (1, 2))
        excess = np.abs(net) - np.maximum(_REMOVABLE_FLUX * through, _NO_FLUX * along)
        worst = int(excess.argmax())
        if excess[worst] <= 0:
            return
        keys = [repr(each.key) for each in self.problem.boundaries if each.kind == "velocity"]
        when = f" at t = {times[worst]:.6g}" if self.problem.inputs else ""
        way, other = ("into", "out") if net[worst] < 0 else ("out of", "in")
        raise InputError(
            f"The velocity on {', '.join(keys)} drives a net flux of {abs(net[worst]):.4g} {way} "
            f"the domain{when}, {abs(net[worst]) / through[worst]:.1%} of all that crosses the "
            f'boundary, and the fluid has no way {other}. Make a boundary an "outflow", or balance '
            f"the given velocities to within {_REMOVABLE_FLUX:.0%}."
        )

    def fixed_facets(self, axis: int) -> Indices:
        """Return the facets on which the velocity along that axis is given."""
        slipping = [each for each in self.problem.boundaries if each.kind == "slip"]
        across = [each.facets[each.normal_axis == axis] for each in slipping]
        return np.concatenate([self._facets_of("wall", "velocity"), *across])

    def joined(self, boundaries: Iterable[Boundary]) -> Indices:
        """Return the facets of all these boundaries."""
        none = np.empty((0, len(self.space.mesh.shape.facets[0])), dtype=np.int64)
        return np.concatenate([none, *(each.facets for each in boundaries)])

    def _facets_of(self, *kinds: str) -> Indices:
        return self.joined(each for each in self.problem.boundaries if each.kind in kinds)

    @cached_property
    def _given_profiles(self) -> Array:
        nodes, inputs = self.space.velocity, self.problem.inputs
        profiles = np.zeros((1 + len(inputs), *self.flow.fixed.shape))
        taken = nodes.on_facets(self._facets_of("wall"))
        for boundary in self.problem.boundaries:
            if boundary.kind == "velocity":
                own = nodes.on_facets(boundary.facets) & ~taken
                row = 1 + inputs.index(boundary) if boundary in inputs else 0
                values = self._evaluate(boundary.velocity, nodes.points[own])
                profiles[row, own] = values.reshape(-1, self.problem.dimension)
                taken |= own
        return profiles

    @cached_property
    def _moving(self) -> Surface:
        return Surface(self.space, self._facets_of("velocity", "slip"))

    @cached_property
    def _fluxes(self) -> Array:
        """∫u · n, ∫|u · n| and ∫|u| over the boundary, (3, profile)."""
        surface, rows = self._moving, []
        for profile in self._given_profiles:
            across = surface.normal_part(profile)
            speed = np.linalg.norm(surface.values(profile), axis=2)
            rows.append([surface.integral(each) for each in (across, np.abs(across), speed)])
        return np.array(rows).T

    def _evaluate(self, profile: Profile | None, points: Array) -> Array:
        return evaluate(self.space, profile, points)


def evaluate(space: Space, profile: Profile | None, points: Array) -> Array:
    """Return a profile at this rank's points. If it refuses any rank's, every rank raises."""
    assert profile is not None
    values, refusal = np.empty(0), None
    try:
        if len(points):
            values = np.asarray(profile(points), dtype=float)
    except InputError as error:
        refusal = error
    for reported in filter(None, space.comm.allgather(refusal)):
        raise reported
    return values
