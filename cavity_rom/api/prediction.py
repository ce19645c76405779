"""What a ROM predicts."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from cavity_rom.api.display import Described
from cavity_rom.api.field import Field
from cavity_rom.api.forces import Forces
from cavity_rom.core import checks
from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.online.solution import Solution
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key
from cavity_rom.problem.keys import KeyMap


class Prediction(Described):
    """One integration of a ROM. Statistics cover the steps after the transient.

    Attributes:
        re: The Reynolds number.
        anchor: That of the DNS which the model was built from.
        case: The model's case, with the parameters that were asked for.
        settings: The method, the box's margin, the time grid and the stabilisation.
        times: The sample times after the transient.
        coefficients: A row for each sample time: N for the velocity, then N for a temperature.
        mean_coefficients: Their mean over every step.
        tke: The turbulent kinetic energy at each sample time.
        tke_outside: For a model from `study.model_at`, the TKE that lies outside its modes.
        active_fraction: The share of steps that the box corrected.
        galerkin_share: For each coefficient, the share of steps on which it needed no correction.
        timings: Seconds of `setup`, compilation included, and of one `step`.
        seconds: Those of all its steps.
        model: The arrays of the model that made it.
        data: All its own arrays.

    Example:
        >>> prediction = model.predict(550)
        >>> prediction.re, prediction.anchor, prediction.coefficients.shape
        (550.0, 500.0, (140, 8))
    """

    def __init__(self, data: Solution, case: Case) -> None:
        trajectory = data.trajectory
        self.data = data
        self.model = data.model
        self.case = case
        self.re = data.parameters.re
        self.anchor = data.model.case.parameters.re
        self.settings = data.settings
        self.times = trajectory.times
        self.coefficients = trajectory.samples
        self.mean_coefficients = trajectory.mean
        self.tke = data.tke
        self.tke_outside = data.model.tke_outside
        self.active_fraction = trajectory.active_fraction
        self.galerkin_share = trajectory.galerkin_share
        self.timings = dict(trajectory.timings)
        self.seconds = trajectory.timings["step"] * trajectory.steps

    @property
    def doubts(self) -> tuple[str, ...]:
        """The reasons not to trust it, each with a remedy. `predict` warns of them."""
        return self.data.doubts

    @cached_property
    def mean(self) -> Field:
        """The mean velocity."""
        return Field(self.model.grid, self.model.velocity(self.data.trajectory.mean_state))

    @cached_property
    def mean_temperature(self) -> Field | None:
        """The mean temperature; None without heat."""
        values = self.model.temperature(self.data.trajectory.mean_state)
        return None if values is None else Field(self.model.grid, values)

    @cached_property
    def forces(self) -> dict[Key, Forces]:
        """The force on each body of `case.forces`, at every step after the transient."""
        times = self.data.trajectory.history_times
        transient = self.settings.schedule.transient_steps * self.settings.schedule.dt
        return KeyMap(
            (key, Forces(times, values, self.case, values.shape[1], transient))
            for key, values in self.data.forces.items()
        )

    @property
    def nusselt(self) -> dict[Key, Array]:
        """For each boundary with a given temperature, its mean length · ∂θ/∂n at `times`."""
        return KeyMap(self.data.nusselt)

    @property
    def indicator(self) -> float | None:
        """Δ, the dual norm of the time-averaged residual; None if the model was built without."""
        return self.data.indicator

    @property
    def indicator_floor(self) -> float | None:
        """The size below which `indicator` is round-off."""
        return self.data.indicator_floor

    @cached_property
    def error_estimate(self) -> float | None:
        """Δ, scaled to match the true error at the anchor, over the H¹ norm of the mean.

        It is an indicator and not a bound.
        """
        if self.data.error_estimate is None and self.indicator is not None:
            warn(
                "There is no error estimate, since its calibration failed: with these settings "
                "the ROM does not repeat the run at its anchor."
            )
        return self.data.error_estimate

    @cached_property
    def reynolds_stress(self) -> Field:
        """The means of u′u′, u′v′ and v′v′ over the samples; in 3-D, the six with w′ too."""
        trajectory = self.data.trajectory
        fluctuations = trajectory.states - trajectory.mean_state
        return Field(self.model.grid, self.model.reynolds_stress(fluctuations))

    @cached_property
    def pressure(self) -> Field:
        """The mean pressure that best balances the time-averaged momentum.

        In a closed domain its average is zero. It costs one Stokes solve, so it needs FEniCSx.
        """
        from cavity_rom.workflows.build import mean_residual

        return Field(self.model.grid, mean_residual(self.model, self.data.theta).pressure)

    def snapshot(self, k: int) -> Field:
        """Return the velocity at one of `times`.

        Args:
            k: The sample's number, from 0, or from the end if it is negative.

        Returns:
            The field, with the boundary values of that time.

        Raises:
            InputError: There is no such sample.

        Example:
            >>> model.predict().snapshot(-1).values.shape
            (289, 2)
        """
        return Field(self.model.grid, self.model.velocity(self._state(k)))

    def temperature(self, k: int) -> Field:
        """Return the temperature at one of `times`.

        Args:
            k: The sample's number, from 0, or from the end if it is negative.

        Returns:
            The field.

        Raises:
            InputError: There is no such sample, or the flow has no heat.

        Example:
            >>> model.predict().temperature(0)
            Traceback (most recent call last):
            cavity_rom.core.errors.InputError: The flow has no temperature. Give its case a pr.
        """
        values = self.model.temperature(self._state(k))
        if values is None:
            raise InputError("The flow has no temperature. Give its case a pr.")
        return Field(self.model.grid, values)

    def _state(self, k: int) -> Array:
        count = len(self.times)
        return self.data.trajectory.states[
            checks.integer("k", k, minimum=-count, maximum=count - 1)
        ]

    def _facts(self) -> dict[str, Any]:
        facts = {
            "re": self.re,
            "anchor": self.anchor,
            "method": self.settings.method,
            "modes": self.model.operators.velocity_modes,
            "mean TKE": float(self.tke.mean()),
            "active_fraction": self.active_fraction,
            "indicator": self.indicator,
        }
        return facts | ({"doubts": len(self.doubts)} if self.doubts else {})


def require_all(results: Sequence[Prediction | DivergenceError]) -> list[Prediction]:
    """Return the predictions and warn once of each doubt, or raise the first error among them."""
    predictions = []
    for result in results:
        if isinstance(result, DivergenceError):
            raise result
        predictions.append(result)
    for doubt in dict.fromkeys(doubt for each in predictions for doubt in each.doubts):
        warn(doubt)
    return predictions
