"""`compare`: a prediction or an estimate against a DNS."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from cavity_rom.analysis.coefficients import sample_variance
from cavity_rom.api.display import Described
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance, warn
from cavity_rom.core.errors import InputError


@dataclass(frozen=True, repr=False)
class Comparison(Described):
    """How near an answer is to a DNS.

    Attributes:
        mean_l2: The relative error of the mean velocity in L².
        mean_h1: The same in the H¹ seminorm.
        tke: The answer's mean turbulent kinetic energy.
        tke_reference: The DNS's.
        tke_variance: The variance of the answer's TKE over time; None for an estimate.
        tke_variance_reference: The DNS's.
        noise: The relative standard error in H¹ of the DNS's own mean; None for a few samples.
        within_noise: Whether `mean_h1` is below `noise`, and so says little.
    """

    mean_l2: float
    mean_h1: float
    tke: float
    tke_reference: float
    tke_variance: float | None
    tke_variance_reference: float
    noise: float | None
    within_noise: bool

    def _facts(self) -> dict[str, Any]:
        return asdict(self)


def compare(prediction: Prediction | Estimate, run: Run) -> Comparison:
    """Compare with a DNS on the same mesh. It warns if Re or the window differs."""
    if not isinstance(prediction, Prediction | Estimate):
        raise InputError(
            f"prediction must be a Prediction or an Estimate, not {checks.shown(prediction)}. "
            "Get one from model.predict()."
        )
    instance("run", run, Run, "Get one from simulate or load.")
    error, reference = prediction.mean - run.mean, run.mean
    if not np.isclose(prediction.re, run.case.re, rtol=1e-5):
        warn(f"The answer is for Re = {prediction.re:g}, and the run has {run.case.re:g}.")
    ours, theirs = prediction.times, run.sample_times
    if not np.allclose(ours[[0, -1]], theirs[[0, -1]], rtol=0, atol=run.case.sample_every):
        warn(
            f"The answer covers t = {ours[0]:g} to {ours[-1]:g}, and the run {theirs[0]:g} to "
            f"{theirs[-1]:g}. The flow may drift, so compare equal windows: see run.window."
        )
    mean_h1, noise = error.norm("h1") / reference.norm("h1"), run.sampling_error.mean_error
    return Comparison(
        mean_l2=error.norm("l2") / reference.norm("l2"),
        mean_h1=mean_h1,
        tke=float(np.mean(prediction.tke)),
        tke_reference=float(run.tke.mean()),
        tke_variance=float(sample_variance(prediction.tke))
        if isinstance(prediction, Prediction)
        else None,
        tke_variance_reference=float(sample_variance(run.tke)),
        noise=noise,
        within_noise=noise is not None and mean_h1 < noise,
    )
