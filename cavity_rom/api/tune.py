"""`tune`: choose a method's parameter on the first half of a run, and score it on the second."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cavity_rom.api.build import build
from cavity_rom.api.compare import Comparison, compare, relative_error
from cavity_rom.api.display import Described
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core.arguments import instance, warn
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.parallel import Comm
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.settings import Settings
from cavity_rom.online.solve import plain_step
from cavity_rom.online.stabilization import finest_scale
from cavity_rom.workflows.tune import PARAMETERS, Search, StabilizationSequence


@dataclass(frozen=True, repr=False)
class Tuning(Described):
    """A parameter chosen on the first half of a run, and how it does on the second.

    Attributes:
        method: What was tuned.
        parameter: The name of its parameter.
        value: The best of `values`.
        values: Those tried.
        errors: For each, the relative H¹ error of the mean on the first half; None if it blew up.
        options: The arguments of `Model.predict` that give the tuned method.
        score: Its comparison with the second half; None if it blew up there.
        drift: The relative H¹ error of taking the first half's DNS mean for the second's.
        model: The model of the first half.

    Example:
        >>> tuning = cr.tune(run, method="leray", modes=4, values=[0.0, 0.5])
        >>> tuning.options["stabilization"], tuning.model.modes
        (Leray(radius=0.0), 4)
    """

    method: str
    parameter: str
    value: float
    values: list[float]
    errors: list[float | None]
    options: dict[str, Any]
    score: Comparison | None
    drift: float
    model: Model

    def _facts(self) -> dict[str, Any]:
        return {
            "method": self.method,
            self.parameter: self.value,
            "first half's mean_h1": self.errors[self.values.index(self.value)],
            "second half's mean_h1": self.score and self.score.mean_h1,
            "drift": self.drift,
        }


def tune(
    run: Run,
    *,
    method: str,
    modes: int,
    values: Iterable[float] | str | None = None,
    box: bool = False,
    radius: float | None = None,
    epsilon: float = 0.01,
    scheme: str | None = None,
    comm: Comm | None = None,
    progress: Progress = silent,
) -> Tuning:
    """Build a model on the first half of a run's samples, and find the value that fits it best.

    Best is the least H¹ error of the mean. The second half has no say in the model or the choice.

    Args:
        run: The DNS.
        method: "constrained", "leray", "evolve-filter-relax" or "time-relaxation". Their
            parameters are epsilon, radius, relaxation and rate.
        modes: N.
        values: Those to try, as numbers or as a range such as "0.01:0.05:0.01".
        box: Whether a filter runs with the box, or alone.
        radius: The filter's, for the two relaxations; by default the basis's finest scale.
        epsilon: The margin of that box.
        scheme: "euler", "bdf3" or "rk4"; by default as in `Model.predict`.
        comm: The MPI ranks that build the model together, by default all.
        progress: Called as `progress(task, done, total)`.

    Returns:
        The best value, each one's error, and the score on the second half.

    Raises:
        InputError: An argument is out of range, or the run has under four samples.
        DivergenceError: The ROM blew up with every value.

    Example:
        >>> cr.tune(run, method="leray", modes=4, values=[0.0, 0.5], scheme="rk4").value
        0.0
    """
    search = Search.of(method, values=values, box=box, radius=radius, scheme=scheme)
    halves = Halves.of(run, modes=modes, epsilon=epsilon, comm=comm, progress=progress)
    tuning = halves.tune(search, progress)
    if tuning.score is None:
        warn(f"With {tuning.parameter} = {tuning.value:g} the ROM blew up on the second half.")
    elif len(tuning.values) > 2 and tuning.value in {min(tuning.values), max(tuning.values)} - {0}:
        warn(
            f"The best {tuning.parameter}, {tuning.value:g}, is at the end of the values tried. "
            "Try some beyond it."
        )
    return tuning


@dataclass(frozen=True)
class Halves:
    """The two halves of a run's samples, and a model of the first."""

    first: Run
    second: Run
    model: Model

    @classmethod
    def of(cls, run: Run, **building: Any) -> "Halves":
        """Cut the run, and `build` on its first half."""
        times = instance("run", run, Run, "Get one from simulate or load.").sampled().sample_times
        if len(times) < 4:
            raise InputError(
                f"Tuning needs at least 4 samples, and {run.path} has {len(times)}. "
                "Extend the run, or sample it more often."
            )
        if not run.complete:
            warn(f"{run.path} is unfinished, so the tuning covers t ≤ {times[-1]:g}.")
        middle = times[len(times) // 2 - 1]
        first = run.window(times[0] - run.case.sample_every / 2, middle)
        second = run.window(middle, times[-1])
        return cls(first, second, build(first, indicator=None, **building))

    @property
    def drift(self) -> float:
        """The relative H¹ distance from the first half's mean to the second's."""
        return relative_error(self.first.mean, self.second.mean)

    def truncate(self, modes: int) -> "Halves":
        """Return the same halves, with fewer modes."""
        return replace(self, model=self.model.truncate(modes))

    def score(self, half: Run, res: list[float], **options: Any) -> list[Comparison | None]:
        """Predict up to the end of `half`, and compare there. None marks a blow-up."""
        options |= {"t_transient": half.case.t_transient, "t_end": half.case.t_end}
        return [
            None if isinstance(result, DivergenceError) else compare(result, half)
            for result in self.model.attempt(res, **options)
        ]

    def tune(self, search: Search, progress: Progress = silent) -> Tuning:
        """Try each value on the first half, and score the best on the second."""
        model = self.model
        parameter = PARAMETERS[search.method]
        settings = Settings.of(model.data, scheme=search.scheme)
        search = replace(search, scheme=settings.scheme)
        dt = plain_step(model.data, settings)
        scale = finest_scale(model.data.operators)
        values = search.candidates(scale, dt, model.case.speed / model.case.length)
        trials = [search.options(value, scale) for value in values]
        if settings.finds_step and parameter == "relaxation":  # which holds for one step alone
            trials = [trial | {"dt": dt} for trial in trials]
        errors = [None if fit is None else fit.mean_h1 for fit in self._fit(trials, progress)]
        if all(error is None for error in errors):
            raise DivergenceError(
                f"The ROM blew up with every {parameter} from {min(values):g} to {max(values):g}. "
                "Try other values, the box, or the scheme 'euler'."
            )
        best = np.argmin([np.inf if error is None else error for error in errors])
        (score,) = self.score(self.second, [model.re], progress=progress, **trials[best])
        return Tuning(
            method=search.method,
            parameter=parameter,
            value=values[best],
            values=values,
            errors=errors,
            options=trials[best],
            score=score,
            drift=self.drift,
            model=model,
        )

    def _fit(self, trials: list[dict[str, Any]], progress: Progress) -> list[Comparison | None]:
        """Score each trial on the first half. Filters share their box, so they make one sweep."""
        res = [self.model.re]
        if "stabilization" not in trials[0]:
            return [self.score(self.first, res, progress=progress, **each)[0] for each in trials]
        sequence = StabilizationSequence(trial["stabilization"] for trial in trials)
        options = trials[0] | {"stabilization": sequence}
        return self.score(self.first, res * len(trials), progress=progress, **options)
