"""The statistics at a new Reynolds number, from the anchors' DNS alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cavity_rom.api.display import Described
from cavity_rom.api.field import Field
from cavity_rom.core.arrays import Array
from cavity_rom.parametric import interpolation
from cavity_rom.storage.models import Study


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Described):
    """Time-mean statistics, interpolated between anchors.

    Attributes:
        re: The Reynolds number.
        times: The sample times that the statistics cover.
        mean: The mean velocity.
        tke: The mean turbulent kinetic energy.
        reynolds_stress: The means of u′u′, u′v′ and v′v′.
        error_estimate: The expected relative H¹ distance from `mean` to that of a new DNS,
            whose sampling noise is included. So it is not zero at an anchor.
        weights: Each anchor's share in `mean`.
    """

    re: float
    times: Array
    mean: Field
    tke: float
    reynolds_stress: Field
    error_estimate: float
    weights: Array

    def _facts(self) -> dict[str, Any]:
        return {"re": self.re, "tke": self.tke, "error_estimate": self.error_estimate}


def estimate(study: Study, re: float) -> Estimate:
    """Interpolate the mean in 1/Re, and the TKE in its logarithm."""
    grid = study.models[0].grid
    res = np.array([model.case.re for model in study.models])
    anchors = [model.anchor for model in study.models]
    weights = interpolation.weights(res, re)
    tkes = np.array([anchor.tke.mean() for anchor in anchors])
    tke = float(np.prod(tkes**weights))
    stress = np.tensordot(weights, [anchor.reynolds_stress for anchor in anchors], axes=1)
    return Estimate(
        re=re,
        times=anchors[0].times,
        mean=Field(grid, np.tensordot(weights, [anchor.mean for anchor in anchors], axes=1)),
        tke=tke,
        reynolds_stress=Field(grid, stress * (tke / (weights @ tkes) if tke else 0.0)),
        error_estimate=float(expected_errors(study, [re])[0]),
        weights=weights,
    )


def expected_errors(study: Study, res: list[float]) -> Array:
    """The `error_estimate` at each of `res`."""
    anchors = np.array([model.case.re for model in study.models])
    batches = [model.anchor.batch_gramian for model in study.models]
    return np.array(
        [interpolation.relative_error(anchors, study.mean_gramian, batches, re) for re in res]
    )
