"""A DNS, a prediction and an estimate in one shape, so that a figure can set them side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cavity_rom.analysis.coefficients import sample_variance
from cavity_rom.analysis.sampling import SamplingError
from cavity_rom.api import analyses
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.field import Field, require_same_grid
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance
from cavity_rom.core.arrays import Array
from cavity_rom.problem.mesh import Grid
from cavity_rom.report.style import METHODS

ROMS = ("constrained", "galerkin")
_STEADY = 1e-14  # a smaller TKE is that of fluctuations of 1e-7, for a lid's speed of 1


@dataclass(frozen=True, eq=False)
class FlowStatistics:
    """One source's statistics. What costs a pass over the snapshots, or a solve, is a function."""

    method: str  # a key of `METHODS`
    re: float
    mean: Field
    times: Array
    tke: float
    stress: Callable[[], Field]
    pressure: Callable[[], Field | None] = lambda: None
    tke_series: Array | None = None
    snapshot: Callable[[int], Field] | None = None
    seconds: float | None = None  # that all its steps took
    error_estimate: float | None = None
    noise: SamplingError | None = None  # of a DNS
    sample_every: float = 0.0  # of a DNS

    @property
    def fluctuates(self) -> bool:
        """Whether its TKE is more than round-off."""
        return self.tke > _STEADY

    @property
    def label(self) -> str:
        """Its name in a legend."""
        return METHODS[self.method].label

    def error(self, dns: "FlowStatistics", norm: str) -> float:
        """The relative distance of its mean from that of `dns`."""
        return (self.mean - dns.mean).norm(norm) / dns.mean.norm(norm)


def of_run(run: Run) -> FlowStatistics:
    """A finished run, or a window of one."""
    return FlowStatistics(
        "dns",
        run.case.re,
        run.mean,
        run.sample_times,
        float(run.tke.mean()),
        stress=lambda: run.reynolds_stress,
        pressure=lambda: run.pressure,
        tke_series=run.tke,
        snapshot=run.snapshot,
        seconds=run.timings["step"] * run.case.schedule.steps or None,
        noise=run.sampling_error,
        sample_every=run.case.sample_every,
    )


def of_anchor(model: Model) -> FlowStatistics:
    """What a model keeps of the DNS that it was built from."""
    dns = model.data.anchor
    return FlowStatistics(
        "dns",
        model.re,
        model.anchor_mean,
        dns.times,
        float(dns.tke.mean()),
        stress=lambda: Field(model.grid, dns.reynolds_stress),
        tke_series=dns.tke,
        seconds=dns.seconds or None,
        noise=analyses.sampling_error(model),
        sample_every=model.case.sample_every,
    )


def of_prediction(prediction: Prediction, model: Model | None) -> FlowStatistics:
    """A prediction. Its snapshots take the `model` that made it."""
    return FlowStatistics(
        prediction.settings.method,
        prediction.re,
        prediction.mean,
        prediction.times,
        float(prediction.tke.mean()),
        stress=lambda: prediction.reynolds_stress,
        pressure=lambda: prediction.pressure,
        tke_series=prediction.tke,
        snapshot=None if model is None else lambda k: model.reconstruct(prediction.coefficients[k]),
        seconds=prediction.timings["step"] * prediction.settings.schedule.steps,
        # The indicator is calibrated for the constrained ROM; doing so for another takes a run.
        error_estimate=prediction.error_estimate if prediction.settings.method == ROMS[0] else None,
    )


def of_estimate(estimate: Estimate) -> FlowStatistics:
    """An estimate, which has no history."""
    return FlowStatistics(
        "estimate",
        estimate.re,
        estimate.mean,
        estimate.times,
        estimate.tke,
        stress=lambda: estimate.reynolds_stress,
        error_estimate=estimate.error_estimate,
    )


def checked_predictions(predictions: object, grid: Grid) -> dict[str, Prediction]:
    """Predictions on `grid` under their methods' names, the constrained one first."""
    remedy = "Give {'constrained': model.predict()}, or both methods'."
    given = instance("predictions", predictions, Mapping, remedy)  # type: ignore[type-abstract]
    for name, prediction in given.items():
        instance(f"predictions[{name!r}]", prediction, Prediction, remedy)
        checks.option("The name of that prediction", name, [prediction.settings.method])
        require_same_grid(grid, prediction.mean.grid)
    return {method: given[method] for method in ROMS if method in given}


@dataclass(frozen=True)
class Result:
    """A row of a report's tables. What is not known is None.

    Attributes:
        method: "dns", "constrained", "galerkin" or "estimate".
        re: The Reynolds number.
        blew_up: Whether the ROM did, and so has no numbers.
        mean_h1: The relative error of the mean velocity in H¹, against the DNS.
        mean_l2: The same in L².
        within_noise: Whether `mean_h1` is below the standard error of the DNS's own mean.
        error_estimate: What the method itself expects `mean_h1` to be.
        tke: The mean turbulent kinetic energy.
        tke_variance: Its variance over time.
        seconds: That all the steps took.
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


def result(flow: FlowStatistics, dns: FlowStatistics | None) -> Result:
    """The flow's numbers, with its errors if there is a DNS to hold it against."""
    h1 = l2 = None
    if dns is not None and dns is not flow:
        h1, l2 = flow.error(dns, "h1"), flow.error(dns, "l2")
    return Result(
        flow.method,
        flow.re,
        mean_h1=h1,
        mean_l2=l2,
        within_noise=within_noise(h1, dns),
        error_estimate=flow.error_estimate,
        tke=flow.tke,
        tke_variance=None if flow.tke_series is None else float(sample_variance(flow.tke_series)),
        seconds=flow.seconds,
    )


def noise_of(dns: FlowStatistics | None) -> float | None:
    """The relative standard error in H¹ of a DNS's mean, if it is known."""
    return None if dns is None or dns.noise is None else dns.noise.mean_error


def within_noise(error: float | None, dns: FlowStatistics | None) -> bool:
    """Whether an H¹ error is too small for this DNS to measure."""
    return error is not None and error < (noise_of(dns) or 0.0)


def tke_histories(flows: list[FlowStatistics]) -> dict[str, tuple[Array, Array]]:
    """What `plot_tke` takes."""
    return {f.method: (f.times, f.tke_series) for f in flows if f.tke_series is not None}
