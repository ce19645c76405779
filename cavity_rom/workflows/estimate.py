"""The statistics at a new value of a study's parameter, from the anchors' DNS alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cavity_rom.analysis.forces import ForceStatistics, time_average
from cavity_rom.analysis.memory import variance_of_mean, variance_without_memory
from cavity_rom.core.arrays import Array
from cavity_rom.parametric import interpolation
from cavity_rom.parametric.study import Study
from cavity_rom.problem.flow import Key


@dataclass(frozen=True, eq=False)
class MeanFlow:
    """Time means, interpolated between the anchors."""

    weights: Array  # (anchor,)
    velocity: Array  # (node, component)
    temperature: Array | None  # (node,)
    reynolds_stress: Array  # (node, 3 or 6)
    tke: float


def mean_flow(study: Study, value: float) -> MeanFlow:
    """Interpolate the fields in 1/Re, and the logarithm of the TKE likewise."""
    weights = interpolation.weights(study.reynolds_numbers, study.reynolds_number(value))
    anchors = [model.anchor for model in study.models]
    tkes = np.array([anchor.tke.mean() for anchor in anchors])
    tke = float(np.prod(tkes**weights))
    stress = np.tensordot(weights, [anchor.reynolds_stress for anchor in anchors], axes=1)
    temperatures = [a.mean_temperature for a in anchors if a.mean_temperature is not None]
    return MeanFlow(
        weights=weights,
        velocity=np.tensordot(weights, [anchor.mean for anchor in anchors], axes=1),
        temperature=weights @ temperatures if temperatures else None,
        reynolds_stress=stress * (tke / (weights @ tkes) if tke else 0.0),
        tke=tke,
    )


def expected_errors(study: Study, values: Sequence[float]) -> Array:
    """Return the relative H¹ distance to expect from `mean_flow` to a new DNS, at each value."""
    variances = np.empty(len(study.models))
    for k, (model, regime) in enumerate(zip(study.models, study.regimes, strict=True)):
        # A trend or a cycle looks like a long memory, but a second DNS would repeat it.
        estimator = variance_of_mean if regime.kind == "chaotic" else variance_without_memory
        variances[k] = estimator(model.anchor.batch_gramian)
    anchors = study.reynolds_numbers
    res = map(study.reynolds_number, values)
    return np.array(
        [interpolation.relative_error(anchors, study.mean_gramian, variances, re) for re in res]
    )


def interpolate_forces(statistics: Sequence[ForceStatistics], weights: Array) -> ForceStatistics:
    """Return the anchors' force statistics, weighted. A frequency needs one at each anchor used."""
    used = np.flatnonzero(weights).tolist()

    def weighted(name: str) -> float:
        return float(weights[used] @ [getattr(statistics[k], name) for k in used])

    oscillates = all(statistics[k].strouhal is not None for k in used)
    return ForceStatistics(
        mean_drag=weighted("mean_drag"),
        max_drag=weighted("max_drag"),
        max_lift=weighted("max_lift"),
        rms_lift=max(weighted("rms_lift"), 0.0),
        strouhal=weighted("strouhal") if oscillates else None,
    )


def mean_nusselt(study: Study, weights: Array) -> dict[Key, float]:
    """Return the time mean of each Nusselt number, weighted over the anchors."""
    result: dict[Key, float] = {}
    for key in study.models[0].anchor.nusselt:
        anchors = [model.anchor for model in study.models]
        means = [
            time_average(anchor.step_times, anchor.nusselt[key])
            for anchor in anchors
            if anchor.step_times is not None
        ]
        result[key] = float(weights @ means)
    return result
