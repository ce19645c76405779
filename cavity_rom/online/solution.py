"""A trajectory with all that follows from it: energy, indicator, forces and Nusselt numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.doubts import find_doubts
from cavity_rom.online.indicator import weights
from cavity_rom.online.inputs import prescribed_rates
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.online.trajectory import Trajectory
from cavity_rom.problem.flow import Key
from cavity_rom.problem.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Solution:
    """One integration of a model, as plain arrays."""

    model: ReducedModel
    parameters: Parameters
    settings: Settings  # with the step that was used
    trajectory: Trajectory
    effectivity: float | None = None  # of these settings, at the anchor

    @cached_property
    def tke(self) -> Array:
        """½‖u − ⟨u⟩‖² at each sample time."""
        return self.model.energy(self.trajectory.states - self.trajectory.mean_state)

    @cached_property
    def theta(self) -> Array:
        """The weights Θ of the time-averaged residual."""
        return weights(self.trajectory, self.parameters, self.model.operators)

    @cached_property
    def indicator(self) -> float | None:
        """Δ, the dual norm of that residual, if the model has an indicator."""
        return None if self.model.indicator is None else self.model.indicator(self.theta)

    @property
    def indicator_floor(self) -> float | None:
        """The size below which Δ is round-off."""
        return None if self.model.indicator is None else self.model.indicator.floor(self.theta)

    @property
    def error_estimate(self) -> float | None:
        """Δ over the effectivity, relative to the H¹ norm of the mean; a fitted model's own."""
        if self.model.fit is not None:
            return self.model.fit.error_estimate
        norm = self.model.norm(self.trajectory.mean_state)
        if self.indicator is None or not self.effectivity or not norm:
            return None
        return self.indicator / self.effectivity / norm

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """The reasons not to trust it."""
        tke = float(self.tke.mean())
        active = self.trajectory.active_fraction
        return find_doubts(self.model, self.parameters, self.settings, tke, active)

    @property
    def forces(self) -> dict[Key, Array]:
        """The force on each body at `trajectory.history_times`, (time, component)."""
        bodies = () if self.model.outputs is None else self.model.outputs.bodies
        size = self.model.grid.mesh.dimension
        return {key: self._outputs[:, k * size : (k + 1) * size] for k, key in enumerate(bodies)}

    @property
    def nusselt(self) -> dict[Key, Array]:
        """The Nusselt number of each boundary with a temperature, at the sample times."""
        heated = () if self.model.outputs is None else self.model.outputs.heated
        return {
            key: self._outputs[self.trajectory.sampled, row] / self.parameters.diffusivity
            for row, key in enumerate(heated, -len(heated))
        }

    @cached_property
    def _outputs(self) -> Array:
        """Every output over the history. The rates are the Galerkin equations' at each state."""
        assert self.model.outputs is not None
        operators = self.model.operators
        states = self.trajectory.history
        step = 1e-3 * self.settings.schedule.dt
        of_inputs = prescribed_rates(self.settings.inputs, self.trajectory.history_times, step)
        of_modes = operators.rates(states, self.parameters)
        rates = np.hstack([of_inputs, of_modes - of_inputs @ operators.lifting_projection.T])
        return self.model.outputs.values(states, rates, self.parameters)

    def measured_effectivity(self) -> float | None:
        """Return Δ over the H¹ distance from the mean to the anchor's, if there is either."""
        distance = self.model.distance_to_anchor(self.trajectory.mean_state)
        if self.indicator is None or not distance:
            return None
        return max(self.indicator, self.indicator_floor or 0.0) / distance
