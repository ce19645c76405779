"""What a ROM predicts."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cavity_rom.api.display import Described
from cavity_rom.api.field import Field
from cavity_rom.core.arrays import Array
from cavity_rom.online.indicator import weights
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.online.trajectory import Trajectory


class Prediction(Described):
    """One integration of a ROM. Statistics cover the steps after the transient.

    Attributes:
        re: The Reynolds number.
        anchor: That of the DNS which the model was built from.
        settings: The method, the box's margin, the time grid and the stabilisation.
        times: The sample times after the transient.
        coefficients: A row of N for each sample time.
        mean_coefficients: Their mean over every step.
        tke: The turbulent kinetic energy at each sample time.
        active_fraction: The share of steps that the box corrected.
        galerkin_share: For each coefficient, the share of steps on which it needed no correction.
        timings: Seconds of `setup`, compilation included, and of one `step`.
    """

    def __init__(
        self,
        model: ReducedModel,
        re: float,
        settings: Settings,
        trajectory: Trajectory,
        calibrate: Callable[["Prediction"], float | None],
    ) -> None:
        self._model, self._calibrate = model, calibrate
        self._theta = weights(trajectory, re)
        self.re, self.anchor, self.settings = re, model.case.re, settings
        self.times: Array = settings.schedule.sample_times
        self.coefficients, self.mean_coefficients = trajectory.samples, trajectory.mean
        self.tke = model.tke(trajectory.samples, trajectory.mean)
        self.active_fraction = trajectory.active_fraction
        self.galerkin_share = trajectory.galerkin_share
        self.timings = dict(trajectory.timings)

    @cached_property
    def mean(self) -> Field:
        """The mean velocity."""
        return Field(self._model.grid, self._model.field(self.mean_coefficients))

    @cached_property
    def indicator(self) -> float | None:
        """Δ, the dual norm of the time-averaged residual; None if the model was built without."""
        return None if self._model.indicator is None else self._model.indicator(self._theta)

    @property
    def indicator_floor(self) -> float | None:
        """The size below which `indicator` is round-off."""
        return None if self._model.indicator is None else self._model.indicator.floor(self._theta)

    @cached_property
    def error_estimate(self) -> float | None:
        """Δ, scaled to match the true error at the anchor, over the H¹ norm of the mean.

        It is an indicator and not a bound. With other settings than the model's own, the first
        reading integrates the ROM once at the anchor.
        """
        if self.indicator is None or (effectivity := self._calibrate(self)) is None:
            return None
        return self.indicator / effectivity / self._model.norm(self.mean_coefficients)

    @cached_property
    def reynolds_stress(self) -> Field:
        """The means of u′u′, u′v′ and v′v′ over the samples, at the nodes."""
        fluctuations, modes = self.coefficients - self.mean_coefficients, self._model.basis[1:]
        mixed = np.tensordot(fluctuations.T @ fluctuations / len(fluctuations), modes, axes=1)
        stress = np.einsum("mni,mnj->nij", modes, mixed)
        return Field(self._model.grid, stress[:, [0, 0, 1], [0, 1, 1]])

    @cached_property
    def pressure(self) -> Field:
        """The mean pressure, with zero average, that best balances the time-averaged momentum.

        It costs one Stokes solve, so it needs FEniCSx.
        """
        from cavity_rom.fem.fields import serial_space
        from cavity_rom.offline.residual import residual

        grid = self._model.grid
        return Field(grid, residual(serial_space(grid), self._model.basis, self._theta).pressure)

    def _facts(self) -> dict[str, Any]:
        return {
            "re": self.re,
            "anchor": self.anchor,
            "method": self.settings.method,
            "modes": len(self.mean_coefficients),
            "mean TKE": float(self.tke.mean()),
            "active_fraction": self.active_fraction,
            "indicator": self.indicator,
        }
