"""Several trajectories of one ROM, which give a chaotic flow's statistics their error bar."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np

from cavity_rom.analysis.forces import ForceStatistics
from cavity_rom.api.display import Described
from cavity_rom.api.field import Field
from cavity_rom.api.forces import Forces
from cavity_rom.api.prediction import Prediction
from cavity_rom.core.arrays import Array
from cavity_rom.online.doubts import find_doubts
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key
from cavity_rom.problem.keys import KeyMap


class Ensemble(Described):
    """Predictions of one flow from slightly different starts. `Model.ensemble` makes one.

    The spreads show what chaos and a finite window leave undecided. They leave out the ROM's bias.

    Attributes:
        members: The predictions.
        re: The Reynolds number.
        anchor: That of the DNS which the model was built from.
        case: The model's case, with the parameters that were asked for.
        settings: The method, the box's margin, the time grid and the stabilisation.
        times: The sample times after the transient.
        mean_coefficients: Their mean over the steps and the members.
        spread: The members' root-mean-square H¹ distance from `mean`, relative to its norm.
        tke: The members' mean turbulent kinetic energy, each about its own mean.
        tke_spread: The root-mean-square difference of a member's from `tke`, in the same units.
        tke_outside: For a model from `study.model_at`, the TKE that lies outside its modes.
        active_fraction: The share of all the steps that the box corrected.
        seconds: Those of all the members' steps.
        model: The arrays of the model that made it.

    Example:
        >>> ensemble = model.ensemble(members=4)
        >>> len(ensemble.members), ensemble.spread < 0.01
        (4, True)
    """

    def __init__(self, members: Sequence[Prediction]) -> None:
        first = members[0]
        self.members = list(members)
        self.model = first.model
        self.re = first.re
        self.anchor = first.anchor
        self.case = first.case
        self.settings = first.settings
        self.times = first.times
        means = np.array([member.data.trajectory.mean_state for member in members])
        self._mean_state = means.mean(axis=0)
        self.mean_coefficients = self._mean_state[self.model.operators.prescribed :]
        squares = [self.model.norm(mean - self._mean_state) ** 2 for mean in means]
        self.spread = fmean(squares) ** 0.5 / (self.model.norm(self._mean_state) or 1.0)
        energies = np.array([member.tke.mean() for member in members])
        self.tke = float(energies.mean())
        self.tke_spread = float(energies.std())
        self.tke_outside = first.tke_outside
        self.active_fraction = fmean(member.active_fraction for member in members)
        self.seconds = sum(member.seconds for member in members)

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """The reasons not to trust it, each with a remedy. `ensemble` warns of them."""
        parameters = self.case.parameters
        return find_doubts(self.model, parameters, self.settings, self.tke, self.active_fraction)

    @cached_property
    def mean(self) -> Field:
        """The mean velocity, over the steps and the members."""
        return Field(self.model.grid, self.model.velocity(self._mean_state))

    @cached_property
    def mean_temperature(self) -> Field | None:
        """The mean temperature, likewise; None without heat."""
        values = self.model.temperature(self._mean_state)
        return None if values is None else Field(self.model.grid, values)

    @cached_property
    def reynolds_stress(self) -> Field:
        """The average of the members' Reynolds stresses."""
        trajectories = [member.data.trajectory for member in self.members]
        fluctuations = np.vstack([each.states - each.mean_state for each in trajectories])
        return Field(self.model.grid, self.model.reynolds_stress(fluctuations))

    @cached_property
    def forces(self) -> dict[Key, Forces]:
        """For each body, the members' average force, and the averages of their statistics."""
        return KeyMap(
            (key, AverageForces([member.forces[key] for member in self.members], self.case))
            for key in self.members[0].forces
        )

    @cached_property
    def nusselt(self) -> dict[Key, Array]:
        """For each boundary with a temperature, the members' average Nusselt number at `times`."""
        histories = [member.nusselt for member in self.members]
        return KeyMap((key, np.mean([each[key] for each in histories], 0)) for key in histories[0])

    @property
    def indicator(self) -> float | None:
        """The average of the members' Δ; None if the model was built without."""
        return _average([member.indicator for member in self.members])

    @property
    def error_estimate(self) -> float | None:
        """The average of the members' error estimates. It is an indicator and not a bound."""
        return _average([member.data.error_estimate for member in self.members])

    def _facts(self) -> dict[str, Any]:
        facts = {
            "re": self.re,
            "anchor": self.anchor,
            "method": self.settings.method,
            "members": len(self.members),
            "spread": self.spread,
            "tke": self.tke,
            "tke_spread": self.tke_spread,
        }
        return facts | ({"doubts": len(self.doubts)} if self.doubts else {})


class AverageForces(Forces):
    """The members' average force, with the averages of their statistics.

    Members that drift out of phase cancel in `values`, `drag` and `lift`, but not in those.
    """

    def __init__(self, members: Sequence[Forces], case: Case) -> None:
        self._members = members
        times = members[0].times
        on_those_times = [
            [np.interp(times, member.times, component) for component in member.values.T]
            for member in members
        ]
        values = np.mean(on_those_times, axis=0).T
        super().__init__(times, values, case, values.shape[1], members[0].transient)

    @cached_property
    def statistics(self) -> ForceStatistics:
        """The five statistics together, each averaged over the members that have it."""
        averages: dict[str, Any] = {
            field.name: _average([getattr(member, field.name) for member in self._members])
            for field in fields(ForceStatistics)
        }
        return ForceStatistics(**averages)


def _average(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
