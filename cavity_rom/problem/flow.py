"""A flow problem: a case's words, resolved on its mesh into what the solvers take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.problem.mesh import Mesh
from cavity_rom.problem.parameters import Parameters

Key = str | int
"""A boundary's or a body's name or number, as the case spells it."""

Profile = Callable[[Array], Array]
"""From points, (point, axis), to a vector, (point, component), or a scalar, (point,)."""

Signal = Callable[[Array], Array]
"""From times to as many amplitudes: a formula in t, or a `Tabulated`."""

BodyForce = Callable[[Array, float], Array]
"""From points and a time to the force there, (point, component)."""


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A signal that is known at some times alone, as that of an imported run is."""

    times: Array
    values: Array

    def __call__(self, times: Array) -> Array:
        """Interpolate by a cubic spline. Beyond the ends, the nearest value holds."""
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        return CubicSpline(self.times, self.values)(np.clip(times, self.times[0], self.times[-1]))


@dataclass(frozen=True, eq=False)
class Boundary:
    """A group of boundary facets, and what holds on it. Without heat data it is insulated."""

    key: Key
    kind: Literal["wall", "velocity", "outflow", "slip"]
    facets: Indices  # (facet, corner): vertex numbers, in any order
    velocity: Profile | None = None  # of the kind "velocity"
    amplitude: Signal | None = None  # multiplies `velocity`
    normal_axis: Indices | None = None  # of the kind "slip": for each facet, the axis it faces
    temperature: Profile | None = None
    heat_flux: Profile | None = None  # length · ∂θ/∂n


@dataclass(frozen=True, eq=False)
class Problem:
    """All that defines a flow, but its times. Each boundary facet is in one of `boundaries`."""

    mesh: Mesh
    degree: int
    parameters: Parameters
    boundaries: tuple[Boundary, ...]
    probes: Array  # (probe, axis)
    bodies: Mapping[Key, Indices] = field(default_factory=dict)  # the facets whose force is kept
    body_force: BodyForce | None = None
    force_varies: bool = False  # whether `body_force` depends on the time
    initial: Profile | None = None
    initial_temperature: Profile | None = None
    gravity: tuple[float, ...] = ()  # with heat: a unit vector

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.mesh.dimension

    @property
    def has_heat(self) -> bool:
        """Whether there is a temperature."""
        return self.parameters.pr is not None

    @property
    def is_closed(self) -> bool:
        """Whether there is no outflow, so that the pressure is known up to a constant."""
        return all(boundary.kind != "outflow" for boundary in self.boundaries)

    @property
    def inputs(self) -> tuple[Boundary, ...]:
        """The boundaries whose velocity has an amplitude in time."""
        return tuple(each for each in self.boundaries if each.amplitude is not None)

    @property
    def held_at_temperature(self) -> tuple[Boundary, ...]:
        """The boundaries with a given temperature. Each has a Nusselt number."""
        return tuple(each for each in self.boundaries if each.temperature is not None)

    def amplitudes(self, times: Array) -> Array:
        """Return the weights of the steady data, which is 1, and of each input, (time, weight)."""
        signals = [each.amplitude(times) for each in self.inputs if each.amplitude is not None]
        return np.column_stack(np.broadcast_arrays(np.ones(len(times)), *signals))
