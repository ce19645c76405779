"""Integrate variants of a ROM as a DNS was run, and hold each against that DNS."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cavity_rom.analysis.accuracy import Accuracy, Convergence, Outcome, accuracy
from cavity_rom.api.analyses.flow import sampling_error
from cavity_rom.api.analyses.inputs import built_model, checked_run
from cavity_rom.api.compare import relative_error
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.field import Field
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.progress import Progress
from cavity_rom.online.settings import Settings
from cavity_rom.problem.case import Case


def window(case: Case) -> dict[str, Any]:
    """Return the options that give a prediction the sample times of `case`."""
    return {name: getattr(case, name) for name in ("t_transient", "t_end", "sample_every")}


def options_like(model: Model, case: Case) -> dict[str, Any]:
    """Return the options that give a prediction the times and the inputs of `case`."""
    own = model.case.conditions
    amplitudes = {
        key: condition.amplitude
        for key, condition in case.conditions.items()
        if condition.amplitude is not None and condition != own.get(key)
    }
    return window(case) | ({"amplitudes": amplitudes} if amplitudes else {})


def attempt_all(
    model: Model, cases: Sequence[Case], **options: Any
) -> list[Prediction | DivergenceError]:
    """Predict at the parameters of each case together, with an error for each blow-up."""
    numbers: dict[str, Any] = {
        name: [getattr(case, name) for case in cases] for name in _numbers(cases[0])
    }
    return model.attempt(numbers.pop("re", None), **numbers, **options)


def attempt_like(
    model: Model, case: Case, *, members: int | None = None, **options: Any
) -> Prediction | Ensemble | DivergenceError:
    """Predict the flow of `case`, by an ensemble if there are `members`; or return the blow-up."""
    options |= options_like(model, case)
    if members is None:
        return attempt_all(model, [case], **options)[0]
    numbers = {name: getattr(case, name) for name in _numbers(case)}
    try:
        return model.ensemble(members=members, **numbers, **options)
    except DivergenceError as error:
        return error


def _numbers(case: Case) -> tuple[str, ...]:
    """Return the names of the dimensionless numbers that define a case."""
    if case.pr is None:
        return ("re",)
    return ("re", "pr", "ri") if case.ra is None else ("ra", "pr")


@dataclass(frozen=True, eq=False)
class Reference:
    """The statistics of a DNS."""

    case: Case
    mean: Field
    times: Array
    tke: Array
    noise: float | None

    @classmethod
    def of(cls, model: Model, run: Run | None) -> "Reference":
        """Return those of `run` or, without one, those that the model keeps of its own DNS."""
        if run is None:
            dns = built_model(model, "Without a run, this analysis").data.anchor
            noise = sampling_error(model).mean_error
            return cls(model.case, model.anchor_mean, dns.times, dns.tke, noise)
        run = checked_run(run, model)
        return cls(run.case, run.mean, run.sample_times, run.tke, run.sampling_error.mean_error)

    def outcome(self, result: Prediction | DivergenceError) -> Outcome | None:
        """Return a prediction's errors, or None for a blow-up."""
        if isinstance(result, DivergenceError):
            return None
        l2, h1 = (relative_error(result.mean, self.mean, norm) for norm in ("l2", "h1"))
        return Outcome(l2, h1, 1 - result.active_fraction, result.tke)


@dataclass(frozen=True, eq=False)
class Trials:
    """A model against references that share one window, so that their ROMs advance together."""

    model: Model
    references: Sequence[Reference]
    options: Mapping[str, Any]  # of `Model.predict`
    progress: Progress

    def vary(self, setting: str, values: Sequence[float], **fixed: Any) -> list[Accuracy]:
        """Return each reference's accuracy as `setting`, "modes" or an option, takes `values`."""
        progress = callback(self.progress)
        fixed |= options_like(self.model, self.references[0].case)
        self._refuse_options({setting, "re", "ra", "pr", "ri", *fixed})
        # The indicator plays no part, and is by far the largest thing to truncate.
        bare = Model(replace(self.model.data, indicator=None, effectivity=None))
        varied = [{} if setting == "modes" else {setting: value} for value in values]
        options = [{**self.options, **fixed, **own} for own in varied]
        settings = [Settings.of(bare.data, **own) for own in options]  # refuses before any work
        self._require_all_samples(settings[0])
        method = settings[0].method
        cases = [reference.case for reference in self.references]
        outcomes = []
        for done, (value, own) in enumerate(zip(values, options, strict=True), 1):
            model = bare.truncate(int(value)) if setting == "modes" else bare
            pairs = zip(self.references, attempt_all(model, cases, **own), strict=True)
            outcomes.append([reference.outcome(result) for reference, result in pairs])
            progress(f"The {method} ROM against {setting}", done, len(values))
        return [
            accuracy(
                setting,
                values,
                [row[k] for row in outcomes],
                method=method,
                times=reference.times,
                tke_reference=reference.tke,
                noise=reference.noise,
            )
            for k, reference in enumerate(self.references)
        ]

    def convergence(self, modes: Sequence[int]) -> list[Convergence]:
        """Return, for each reference, both methods with the first N modes, for each of `modes`."""
        plain, boxed = (self.vary("modes", modes, method=m) for m in ("galerkin", "constrained"))
        return [Convergence(*pair) for pair in zip(plain, boxed, strict=True)]

    def _refuse_options(self, taken: set[str]) -> None:
        for name in self.options.keys() & taken:
            raise InputError(
                f"This analysis sets {name} itself, so it cannot be "
                f"{checks.shown(self.options[name])}. Leave it out. The run decides the "
                "parameters and the times: see run.window."
            )

    def _require_all_samples(self, settings: Settings) -> None:
        case = self.references[0].case
        if settings.start_time > case.t_transient + 1.001 * case.sample_every:
            raise InputError(
                f"The ROM starts at t = {settings.start_time:g}, after the run's first snapshot. "
                "Take a later run.window, or give an earlier t_start."
            )
