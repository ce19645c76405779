"""`compare`: a prediction, an ensemble or an estimate against a DNS."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from cavity_rom.analysis.coefficients import sample_variance
from cavity_rom.analysis.forces import ForceStatistics, time_average
from cavity_rom.api.display import Described
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.field import Field
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance, warn
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Key
from cavity_rom.problem.keys import KeyMap, matching_keys

Answer = Prediction | Ensemble | Estimate
Figures = dict[Key, dict[str, float | None]]
"""For each body or boundary: each figure by its name, and the DNS's as that name + "_reference"."""


@dataclass(frozen=True, repr=False)
class Comparison(Described):
    """How near an answer is to a DNS.

    Attributes:
        mean_l2: The relative error of the mean velocity in L².
        mean_h1: The same in the H¹ seminorm.
        tke: The answer's mean turbulent kinetic energy, with any that it knows outside its modes.
        tke_reference: The DNS's.
        tke_variance: The variance of the answer's TKE over time; None for an estimate.
        tke_variance_reference: The DNS's.
        noise: The relative standard error in H¹ of the DNS's own mean; None for a few samples.
        within_noise: Whether `mean_h1` is below `noise`, and so says little.
        mean_temperature_l2: The relative error of the mean temperature in L²; None without heat.
        forces: For each body, `mean_drag`, `max_drag`, `max_lift`, `rms_lift` and `strouhal`, and
            the DNS's as `mean_drag_reference` and so on. None without forces.
        nusselt: For each boundary with a temperature, the Nusselt number's `mean` and `last`
            value, and the DNS's as `mean_reference` and `last_reference`. None without heat.

    Example:
        >>> comparison = cr.compare(model.predict(), run)
        >>> round(comparison.tke / comparison.tke_reference, 1), comparison.forces
        (0.9, None)
    """

    mean_l2: float
    mean_h1: float
    tke: float
    tke_reference: float
    tke_variance: float | None
    tke_variance_reference: float
    noise: float | None
    within_noise: bool
    mean_temperature_l2: float | None = None
    forces: Figures | None = None
    nusselt: Figures | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the figures by name.

        Returns:
            Every attribute, but for those of forces and heat where the flow has none.

        Example:
            >>> list(cr.compare(model.predict(), run).to_dict())[:3]
            ['mean_l2', 'mean_h1', 'tke']
        """
        optional = ("mean_temperature_l2", "forces", "nusselt")
        figures = asdict(self)
        return {name: it for name, it in figures.items() if it is not None or name not in optional}

    def _facts(self) -> dict[str, Any]:
        return self.to_dict()


def compare(prediction: Answer, run: Run) -> Comparison:
    """Compare an answer with a DNS on the same mesh. It warns if the flow or the window differs.

    Args:
        prediction: A prediction, an ensemble or an estimate.
        run: The DNS.

    Returns:
        The errors of the means, and each other statistic beside the DNS's.

    Raises:
        InputError: An argument is of another kind, or the meshes differ.

    Example:
        >>> round(cr.compare(model.predict(), run).mean_h1, 2)
        0.05
    """
    if not isinstance(prediction, Answer):
        raise InputError(
            "prediction must be a Prediction, an Ensemble or an Estimate, not "
            f"{checks.shown(prediction)}. Get one from model.predict()."
        )
    instance("run", run, Run, "Get one from simulate or load.")
    mean_h1 = relative_error(prediction.mean, run.mean)
    _warn_of_differences(prediction, run)
    noise = run.sampling_error.mean_error
    return Comparison(
        mean_l2=relative_error(prediction.mean, run.mean, "l2"),
        mean_h1=mean_h1,
        tke=float(np.mean(prediction.tke)) + getattr(prediction, "tke_outside", 0.0),
        tke_reference=float(run.tke.mean()),
        tke_variance=_tke_variance(prediction),
        tke_variance_reference=float(sample_variance(run.tke)),
        noise=noise,
        within_noise=noise is not None and mean_h1 < noise,
        mean_temperature_l2=_temperature_error(prediction, run),
        forces=_forces(prediction, run) or None,
        nusselt=None if isinstance(prediction, Estimate) else _nusselt(prediction, run) or None,
    )


def relative_error(field: Field, reference: Field, norm: str = "h1") -> float:
    """Return ‖field − reference‖ / ‖reference‖, or the error itself if the reference is zero."""
    return (field - reference).norm(norm) / (reference.norm(norm) or 1.0)


def _warn_of_differences(answer: Answer, run: Run) -> None:
    numbers = {"Re": (answer.re, run.case.re)}
    if not isinstance(answer, Estimate):
        numbers["Pr"] = (answer.case.pr or 0.0, run.case.pr or 0.0)
        numbers["Ri"] = (answer.case.ri, run.case.ri)
    for name, (asked, simulated) in numbers.items():
        if not np.isclose(asked, simulated, rtol=1e-5, atol=0):
            warn(f"The answer is for {name} = {asked:g}, and the run has {simulated:g}.")
    if not isinstance(answer, Estimate) and not _has_the_runs_inputs(answer, run):
        warn("The answer and the run have different amplitudes at the boundary: see amplitudes=.")
    ours = answer.times
    theirs = run.sample_times
    if not np.allclose(ours[[0, -1]], theirs[[0, -1]], rtol=0, atol=run.case.sample_every):
        warn(
            f"The answer covers t = {ours[0]:g} to {ours[-1]:g}, and the run {theirs[0]:g} to "
            f"{theirs[-1]:g}. The flow may drift, so compare equal windows: see run.window."
        )


def _has_the_runs_inputs(answer: Prediction | Ensemble, run: Run) -> bool:
    """Return whether the amplitudes agree, if the run has one for each of the answer's."""
    theirs = {each.key: each.amplitude for each in run.data.problem.inputs if each.amplitude}
    keys = [matching_keys(key, theirs) for key in answer.model.inputs]
    if not keys or not all(keys):
        return True
    return answer.settings.has_inputs([theirs[found[0]] for found in keys])


def _tke_variance(answer: Answer) -> float | None:
    if isinstance(answer, Estimate):
        return None
    members = answer.members if isinstance(answer, Ensemble) else [answer]
    return float(np.mean([sample_variance(member.tke) for member in members]))


def _temperature_error(answer: Answer, run: Run) -> float | None:
    temperature = getattr(answer, "mean_temperature", None)
    if temperature is None or run.mean_temperature is None:
        return None
    return relative_error(temperature, run.mean_temperature, "l2")


def _forces(answer: Answer, run: Run) -> Figures:
    figures: Figures = {}
    for key, ours in getattr(answer, "forces", {}).items():
        for same in matching_keys(key, run.forces)[:1]:
            figures[key] = {}
            for name in (field.name for field in fields(ForceStatistics)):
                figures[key][name] = getattr(ours, name)
                figures[key][f"{name}_reference"] = getattr(run.forces[same], name)
    return KeyMap(figures)


def _nusselt(answer: Prediction | Ensemble, run: Run) -> Figures:
    """Return the figures at the sample times of each, so that like is compared with like."""
    figures: Figures = {}
    for key, ours in answer.nusselt.items():
        for same in matching_keys(key, run.nusselt)[:1]:
            theirs = np.interp(run.sample_times, run.step_times, run.nusselt[same])
            figures[key] = {
                "mean": time_average(answer.times, ours),
                "mean_reference": time_average(run.sample_times, theirs),
                "last": float(ours[-1]),
                "last_reference": float(theirs[-1]),
            }
    return KeyMap(figures)
