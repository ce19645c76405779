"""Integrate variants of a ROM, and hold each against a DNS."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cavity_rom.analysis.accuracy import Accuracy, Convergence, Outcome, accuracy
from cavity_rom.api.analyses.flow import sampling_error
from cavity_rom.api.analyses.inputs import checked_run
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


def window(case: Case) -> dict[str, float]:
    """The options that give a prediction the sample times of `case`."""
    return {name: getattr(case, name) for name in ("t_transient", "t_end", "sample_every")}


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
        """Those of `run` or, without one, those that the model keeps of its own DNS."""
        if run is None:
            dns, noise = model.data.anchor, sampling_error(model).mean_error
            return cls(model.case, model.anchor_mean, dns.times, dns.tke, noise)
        run = checked_run(run, model)
        return cls(run.case, run.mean, run.sample_times, run.tke, run.sampling_error.mean_error)

    def outcome(self, result: Prediction | DivergenceError) -> Outcome | None:
        """A prediction's errors, or None for a blow-up."""
        if isinstance(result, DivergenceError):
            return None
        error = result.mean - self.mean
        l2, h1 = (error.norm(kind) / self.mean.norm(kind) for kind in ("l2", "h1"))
        return Outcome(l2, h1, 1 - result.active_fraction, result.tke)


@dataclass(frozen=True, eq=False)
class Trials:
    """A model against references that share one window, so that their ROMs advance together."""

    model: Model
    references: Sequence[Reference]
    options: Mapping[str, Any]  # of `Model.predict`
    progress: Progress

    def vary(self, setting: str, values: Sequence[float], **fixed: Any) -> list[Accuracy]:
        """For each reference, the accuracy as `setting`, "modes" or an option, takes `values`."""
        progress = callback(self.progress)
        fixed |= window(self.references[0].case)
        for name in self.options.keys() & {setting, "re", *fixed}:
            raise InputError(
                f"This analysis sets {name} itself, so it cannot be "
                f"{checks.shown(self.options[name])}. Leave it out. The run decides Re and the "
                "times: see run.window."
            )
        # The indicator plays no part, and is by far the largest thing to truncate.
        bare = Model(replace(self.model.data, indicator=None, effectivity=None))
        varied = [{} if setting == "modes" else {setting: value} for value in values]
        options = [{**self.options, **fixed, **own} for own in varied]
        settings = [Settings.of(bare.data, **own) for own in options]  # refuses before any work
        method, res = settings[0].method, [reference.case.re for reference in self.references]
        outcomes = []
        for done, (value, own) in enumerate(zip(values, options, strict=True), 1):
            model = bare.truncate(int(value)) if setting == "modes" else bare
            pairs = zip(self.references, model.attempt(res, **own), strict=True)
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
        """For each reference, both methods with the first N modes, for each N of `modes`."""
        plain, boxed = (self.vary("modes", modes, method=m) for m in ("galerkin", "constrained"))
        return [Convergence(*pair) for pair in zip(plain, boxed, strict=True)]
