"""The seam between the time loop and the two steppers.

Every array that crosses it is whole, the same on every rank, and has a row per node of the
`Grid`. Velocities include their boundary values. Pressures are given at the velocity nodes, which
loses nothing, and have zero average unless there is an outflow.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from cavity_rom.core.arrays import Array

Forcing = Callable[[Array, float], Array]
"""`forcing(points, t)`, (point, component): a body force, interpolated at the velocity nodes."""

BDF = ((1.0, 1.0), (1.5, 2.0, -0.5), (11 / 6, 3.0, -1.5, 1 / 3))
"""By order: Δt ∂u/∂t ≈ β₀ uʲ⁺¹ − β₁ uʲ − β₂ uʲ⁻¹ − β₃ uʲ⁻²."""

EXTRAPOLATION = ((1.0,), (2.0, -1.0), (3.0, -3.0, 1.0))
"""By order: fʲ⁺¹ ≈ α₁ fʲ + α₂ fʲ⁻¹ + α₃ fʲ⁻²."""

BLOWN_UP = 100.0
"""A flow this many times as fast as all that drives it has diverged."""


@dataclass(frozen=True)
class State:
    """The whole multistep history after `step` steps, newest level first.

    The next step has order `len(velocities)`. `native` holds the same history in a stepper's own
    variables, so that it can resume bit for bit; any stepper may ignore it.
    """

    step: int
    velocities: Array  # (1 to 3 levels, node, component)
    pressures: Array  # (0 to 2 levels, node)
    native: dict[str, Array] = field(default_factory=dict)
    temperatures: Array | None = None  # (level, node), with heat
    dt: float | None = None  # between the levels, and of the next steps; None keeps the stepper's
    origin: float = 0.0  # step j ends at the time origin + j · dt


@dataclass(frozen=True)
class StepBatch:
    """What one call of `advance` saw."""

    velocity: Array  # (node, component), after the last step
    energy: float  # ½‖velocity‖²
    velocity_sum: Array  # (node, component), over the steps
    pressure_sum: Array  # (node,), over the steps
    probes: Array  # (step, probe, component)
    pressure: Array | None = None  # (node,), after the last step
    forces: Array | None = None  # (step, body, component), if the problem has `bodies`
    temperature: Array | None = None  # (node,), after the last step, with heat
    temperature_sum: Array | None = None  # (node,), over the steps
    nusselt: Array | None = None  # (step, boundary), for `Problem.held_at_temperature`


class BlowUp(Exception):
    """Raised on every rank at once, with the step that diverged and, if known, the place."""

    def __init__(self, step: int, place: Array | None = None) -> None:
        super().__init__(step)
        self.step = step
        self.place = place


class Stepper(Protocol):
    """Advances the discrete Navier–Stokes equations. Every method is collective.

    A new stepper is at step 0, in its problem's initial state.
    """

    solver: str
    """In words, how it solves its linear systems."""

    def advance(self, steps: int) -> StepBatch:
        """Take `steps` steps, or raise `BlowUp`."""

    def state(self) -> State:
        """The history, from which `restore` continues exactly."""

    def restore(self, state: State) -> None:
        """Continue from a history that any stepper gave, on any number of ranks."""
