"""A DNS, a prediction and an estimate in one shape, so that a figure can set them side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cavity_rom.analysis.coefficients import sample_variance
from cavity_rom.analysis.forces import ForceStatistics, time_average
from cavity_rom.analysis.sampling import SamplingError
from cavity_rom.api import analyses
from cavity_rom.api.analyses.flow import anchor_forces
from cavity_rom.api.compare import relative_error
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.field import Field, require_same_grid
from cavity_rom.api.forces import Forces
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key
from cavity_rom.problem.formulas import Formula
from cavity_rom.problem.mesh import Grid
from cavity_rom.report.style import METHODS
from cavity_rom.report.wording import setting

ROMS = ("constrained", "galerkin")
_STEADY = 1e-10  # of the mean flow's energy: the TKE of fluctuations of one part in 100,000
_LARGE = 0.9  # of the largest Nusselt number, so that round-off does not choose between two walls

History = tuple[Array, Array]
"""Times after the transient, and a value at each."""


@dataclass(frozen=True, eq=False)
class FlowStatistics:
    """One source's statistics. What costs a pass over the snapshots, or a solve, is a function.

    An ensemble's histories, snapshots and pressure are those of its first member.
    """

    method: str  # a key of `METHODS`
    case: Case  # at this flow's parameters
    mean: Field
    times: Array
    tke: float
    stress: Callable[[], Field]
    pressure: Callable[[], Field | None] = lambda: None
    tke_series: Array | None = None
    energy: Array | None = None  # ½‖u‖² at `times`
    snapshot: Callable[[int], Field] | None = None
    temperature: Callable[[int], Any] | None = None  # of a snapshot, in a flow with heat
    mean_temperature: Field | None = None
    forces: Mapping[Key, ForceStatistics] = field(default_factory=dict)
    force_histories: Mapping[Key, Forces] = field(default_factory=dict)
    nusselt: Mapping[Key, float] = field(default_factory=dict)  # the time averages
    nusselt_histories: Mapping[Key, History] = field(default_factory=dict)
    amplitudes: Mapping[str, str] = field(default_factory=dict)  # see `amplitudes_of`
    seconds: float | None = None  # that all the steps of one trajectory took
    span: float | None = None  # the flow's time that those steps cover
    error_estimate: float | None = None
    doubts: Sequence[str] = ()
    ensemble: Ensemble | None = None
    noise: SamplingError | None = None  # of a DNS

    @property
    def re(self) -> float:
        """The Reynolds number."""
        return self.case.parameters.re

    @property
    def fluctuates(self) -> bool:
        """Whether its TKE is more than negligible."""
        return self.tke > _STEADY * self.mean.norm() ** 2 / 2

    @property
    def starts_up(self) -> bool:
        """Whether the window begins with the flow itself, so that it has no settled mean."""
        return self.case.t_transient == 0 and self.times[0] <= 1.5 * self.case.sample_every

    @property
    def repeats(self) -> bool:
        """Whether a DNS's halves agree far better than chance would have it, as periods do."""
        noise = self.noise
        if noise is None or noise.mean_drift is None or noise.mean_error is None:
            return False
        return noise.mean_drift < noise.mean_error / 2

    @property
    def telling_time(self) -> float:
        """The last time or, since a flow with inputs may have died away, that of most energy."""
        if self.amplitudes and self.energy is not None:
            return float(self.times[self.energy.argmax()])
        return float(self.times[-1])

    @property
    def label(self) -> str:
        """Its name in a legend."""
        return METHODS[self.method].label

    @property
    def setting(self) -> str:
        """Its dimensionless numbers in words, such as "Re = 100"."""
        return setting(self.case)

    def sample_near(self, time: float) -> int:
        """Return the number of the sample that is nearest to `time`."""
        return int(np.abs(self.times - time).argmin())


def of_run(run: Run) -> FlowStatistics:
    """Return the statistics of a finished run, or of a window of one."""
    after = run.step_times > run.data.transient + 1e-6 * run.data.dt
    nusselt = {key: (run.step_times[after], values[after]) for key, values in run.nusselt.items()}
    return FlowStatistics(
        "dns",
        run.case,
        run.mean,
        run.sample_times,
        float(run.tke.mean()),
        stress=lambda: run.reynolds_stress,
        pressure=lambda: run.pressure,
        tke_series=run.tke,
        energy=run.sample_energy,
        snapshot=run.snapshot,
        temperature=run.temperature if run.data.has_heat else None,
        mean_temperature=run.mean_temperature,
        seconds=run.timings["step"] * len(run.step_times) or None,
        span=float(run.sample_times[-1]),
        amplitudes=amplitudes_of(run.case),
        noise=run.sampling_error,
        **_signals(run.forces, nusselt),
    )


def of_anchor(model: Model) -> FlowStatistics:
    """Return what a model keeps of the DNS that it was built from."""
    dns = model.data.anchor
    steps = np.empty(0) if dns.step_times is None else dns.step_times
    nusselt = {key: (steps, values) for key, values in dns.nusselt.items()}
    temperature = dns.mean_temperature
    return FlowStatistics(
        "dns",
        model.case,
        model.anchor_mean,
        dns.times,
        float(dns.tke.mean()),
        stress=lambda: Field(model.grid, dns.reynolds_stress),
        tke_series=dns.tke,
        energy=dns.energy,
        mean_temperature=None if temperature is None else Field(model.grid, temperature),
        seconds=dns.seconds or None,
        span=float(dns.times[-1]),
        amplitudes=amplitudes_of(model.case),
        noise=analyses.sampling_error(model),
        **_signals(anchor_forces(model), nusselt),
    )


def of_prediction(answer: Prediction | Ensemble, method: str | None = None) -> FlowStatistics:
    """Return the statistics of a prediction or an ensemble, by default under its own method."""
    first = members_of(answer)[0]
    signals = _signals(first.forces, {key: (first.times, v) for key, v in first.nusselt.items()})
    if isinstance(answer, Ensemble):
        signals["forces"] = {key: forces.statistics for key, forces in answer.forces.items()}
        signals["nusselt"] = {key: float(answer.nusselt[key].mean()) for key in signals["nusselt"]}
    return FlowStatistics(
        method or first.settings.method,
        first.case,
        answer.mean,
        first.times,
        float(np.mean(answer.tke)) + answer.tke_outside,
        stress=lambda: answer.reynolds_stress,
        pressure=lambda: first.pressure,
        tke_series=first.tke,
        energy=first.model.energy(first.data.trajectory.states),
        snapshot=first.snapshot,
        temperature=None if answer.mean_temperature is None else first.temperature,
        mean_temperature=answer.mean_temperature,
        amplitudes=amplitudes_of(answer),
        seconds=first.seconds,
        span=float(first.times[-1]) - first.settings.start_time,
        # The indicator is calibrated for the constrained ROM; doing so for another takes a run.
        error_estimate=answer.error_estimate if first.settings.method == ROMS[0] else None,
        doubts=answer.doubts,
        ensemble=answer if isinstance(answer, Ensemble) else None,
        **signals,
    )


def of_estimate(estimate: Estimate) -> FlowStatistics:
    """Return the statistics of an estimate, which has no history."""
    return FlowStatistics(
        "estimate",
        case_of(estimate),
        estimate.mean,
        estimate.times,
        estimate.tke,
        stress=lambda: estimate.reynolds_stress,
        mean_temperature=estimate.mean_temperature,
        forces=estimate.forces,
        nusselt=_by_size(estimate.nusselt),
        amplitudes=amplitudes_of(case_of(estimate)),
        error_estimate=estimate.error_estimate,
    )


def case_of(answer: Prediction | Ensemble | Estimate) -> Case:
    """Return the flow that an answer is for."""
    if answer.case is None:
        raise InputError("This estimate does not say what flow it is for. Use study.estimate.")
    return answer.case


def members_of(answer: Prediction | Ensemble) -> Sequence[Prediction]:
    """Return an ensemble's members, or a list of the one prediction."""
    return answer.members if isinstance(answer, Ensemble) else [answer]


def amplitudes_of(source: Case | Prediction | Ensemble) -> dict[str, str]:
    """Return the formula of each boundary that has an amplitude, by its key in lower case."""
    case = source if isinstance(source, Case) else source.case
    found: dict[Key, Any] = {key: each.amplitude for key, each in case.conditions.items()}
    if not isinstance(source, Case):
        pairs = zip(source.model.inputs.items(), source.settings.inputs, strict=True)
        found |= {
            key: given.text
            for (key, own), given in pairs
            if isinstance(given, Formula) and given != own
        }
    return {str(key).lower(): str(text) for key, text in found.items() if text is not None}


def _signals(forces: Mapping[Key, Forces], nusselt: Mapping[Key, History]) -> dict[str, Any]:
    """Return the fields of `FlowStatistics` that follow from these histories."""
    means = _by_size({key: time_average(*history) for key, history in nusselt.items()})
    return {
        "forces": {key: each.statistics for key, each in forces.items()},
        "force_histories": forces,
        "nusselt": means,
        "nusselt_histories": {key: nusselt[key] for key in means},
    }


def _by_size(nusselt: Mapping[Key, float]) -> dict[Key, float]:
    """Put first the wall that the headlines show: the case's first with a large Nusselt number."""
    large = max(map(abs, nusselt.values()), default=0.0) * _LARGE
    return dict(sorted(nusselt.items(), key=lambda item: abs(item[1]) < large))


def checked_predictions(predictions: object, grid: Grid) -> dict[str, Prediction | Ensemble]:
    """Return answers on `grid` under their methods' names, with the constrained one first."""
    remedy = "Give {'constrained': model.predict()}, or both methods'."
    given = instance("predictions", predictions, Mapping, remedy)  # type: ignore[type-abstract]
    for name, answer in given.items():
        if not isinstance(answer, Prediction | Ensemble):
            raise InputError(
                f"predictions[{name!r}] must be a Prediction or an Ensemble, not "
                f"{checks.shown(answer)}. {remedy}"
            )
        checks.option("The name of that prediction", name, [answer.settings.method])
        require_same_grid(grid, answer.mean.grid)
    by_method = {name.strip().lower(): answer for name, answer in given.items()}
    return {method: by_method[method] for method in ROMS if method in by_method}


@dataclass(frozen=True)
class Result:
    """A row of a report's tables. What is not known is None.

    Attributes:
        method: "dns", "constrained", "galerkin", "local" or "estimate".
        re: The Reynolds number.
        blew_up: Whether the ROM did, and so has no numbers.
        mean_h1: The relative error of the mean velocity in H¹, against the DNS.
        mean_l2: The same in L².
        within_noise: Whether `mean_h1` is below the standard error of the DNS's own mean.
        error_estimate: What the method itself expects `mean_h1` to be.
        tke: The mean turbulent kinetic energy.
        tke_variance: Its variance over time; of an ensemble, the members' average.
        seconds: That all the steps of one trajectory took.
        span: The flow's time that those steps cover. A ROM may skip the DNS's transient.
        ra: The Rayleigh number, of a case that has one.
        temperature_l2: The relative error of the mean temperature in L².
        members: Of an ensemble, their number.
        spread: Their relative H¹ distance from its mean, as a root mean square.
        forces: The statistics of the force on each body.
        nusselt: The mean Nusselt number of each boundary that has a given temperature.
    """

    method: str
    re: float
    blew_up: bool = False
    mean_h1: float | None = None
    mean_l2: float | None = None
    within_noise: bool = False
    error_estimate: float | None = None
    tke: float | None = None
    tke_variance: float | None = None
    seconds: float | None = None
    span: float | None = None
    ra: float | None = None
    temperature_l2: float | None = None
    members: int | None = None
    spread: float | None = None
    forces: dict[Key, ForceStatistics] = field(default_factory=dict)
    nusselt: dict[Key, float] = field(default_factory=dict)


def result(flow: FlowStatistics, dns: FlowStatistics | None) -> Result:
    """Return the flow's numbers, with its errors if there is a DNS to hold it against."""
    numbers: dict[str, Any] = {}
    if dns is not None and dns is not flow:
        numbers["mean_h1"] = relative_error(flow.mean, dns.mean, "h1")
        numbers["mean_l2"] = relative_error(flow.mean, dns.mean, "l2")
        if flow.mean_temperature is not None and dns.mean_temperature is not None:
            temperatures = (flow.mean_temperature, dns.mean_temperature)
            numbers["temperature_l2"] = relative_error(*temperatures, "l2")
    if flow.ensemble is not None:
        variances = [sample_variance(member.tke) for member in flow.ensemble.members]
        numbers["tke_variance"] = float(np.mean(variances))
        numbers["members"] = len(flow.ensemble.members)
        numbers["spread"] = flow.ensemble.spread
    elif flow.tke_series is not None:
        numbers["tke_variance"] = float(sample_variance(flow.tke_series))
    return Result(
        flow.method,
        flow.re,
        within_noise=within_noise(numbers.get("mean_h1"), dns),
        error_estimate=flow.error_estimate,
        tke=flow.tke,
        seconds=flow.seconds,
        span=flow.span,
        ra=flow.case.ra,
        forces=dict(flow.forces),
        nusselt=dict(flow.nusselt),
        **numbers,
    )


def noise_of(dns: FlowStatistics | None) -> float | None:
    """Return the relative standard error in H¹ of a DNS's mean, if it is known."""
    return None if dns is None or dns.noise is None else dns.noise.mean_error


def within_noise(error: float | None, dns: FlowStatistics | None) -> bool:
    """Return whether an H¹ error is too small for this DNS to measure. Only chaos is noise."""
    if error is None or dns is None or dns.starts_up or dns.repeats:
        return False
    return error < (noise_of(dns) or 0.0)
