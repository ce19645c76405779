"""The statistics at a new Reynolds number, from the anchors' DNS alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cavity_rom.analysis.forces import ForceStatistics
from cavity_rom.api.display import Described
from cavity_rom.api.field import Field
from cavity_rom.api.forces import Forces
from cavity_rom.core.arrays import Array
from cavity_rom.parametric.study import Study
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key
from cavity_rom.problem.keys import KeyMap
from cavity_rom.workflows.estimate import (
    expected_errors,
    interpolate_forces,
    mean_flow,
    mean_nusselt,
)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Described):
    """Time-mean statistics, interpolated between anchors. `ParametricModel.estimate` makes one.

    Attributes:
        re: The Reynolds number.
        times: The sample times that the statistics cover.
        mean: The mean velocity.
        tke: The mean turbulent kinetic energy.
        reynolds_stress: The means of u′u′, u′v′ and v′v′; in 3-D, of all six products.
        error_estimate: The expected relative H¹ distance from `mean` to that of a new DNS,
            whose sampling noise is included. So it is not zero at an anchor.
        weights: Each anchor's share in `mean`.
        forces: For each body: `mean_drag`, `max_drag`, `max_lift`, `rms_lift` and `strouhal`.
        nusselt: For each boundary with a temperature, the mean Nusselt number.
        mean_temperature: The mean temperature; None without heat.
        case: The nearest anchor's case, at the value that was asked for.

    Example:
        >>> estimate = study.estimate(650)
        >>> estimate.re, round(float(estimate.weights.sum()), 12)
        (650.0, 1.0)
    """

    re: float
    times: Array
    mean: Field
    tke: float
    reynolds_stress: Field
    error_estimate: float
    weights: Array
    forces: Mapping[Key, ForceStatistics] = field(default_factory=dict)
    nusselt: Mapping[Key, float] = field(default_factory=dict)
    mean_temperature: Field | None = None
    case: Case | None = None

    @property
    def ra(self) -> float | None:
        """The Rayleigh number, in a study that ranges over it."""
        return None if self.case is None else self.case.ra

    def _facts(self) -> dict[str, Any]:
        value = {"re": self.re} if self.ra is None else {"ra": self.ra}
        return value | {"tke": self.tke, "error_estimate": self.error_estimate}


def estimate(study: Study, re: float) -> Estimate:
    """Return the study's estimate at `re`, the value of its parameter."""
    nearest = study.nearest(re)
    case = study.case_at(re)
    flow = mean_flow(study, re)
    weights = study.weights(re)
    return Estimate(
        re=case.parameters.re,
        times=nearest.anchor.times,
        mean=Field(nearest.grid, flow.velocity),
        tke=flow.tke,
        reynolds_stress=Field(nearest.grid, flow.reynolds_stress),
        error_estimate=float(expected_errors(study, [re])[0]),
        weights=flow.weights,
        forces=KeyMap(
            (key, interpolate_forces(anchor_forces(study, key), weights))
            for key in nearest.anchor.forces
        ),
        nusselt=KeyMap(mean_nusselt(study, weights)),
        mean_temperature=None
        if flow.temperature is None
        else Field(nearest.grid, flow.temperature),
        case=case,
    )


def anchor_forces(study: Study, key: Key) -> list[ForceStatistics]:
    """Return the statistics of the force on one body in each anchor's DNS."""
    statistics = []
    for model in study.models:
        assert model.anchor.step_times is not None
        values = model.anchor.forces[key]
        forces = Forces(model.anchor.step_times, values, model.case, values.shape[1])
        statistics.append(forces.statistics)
    return statistics
