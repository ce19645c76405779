"""`tune`: choose a method's parameter on the first half of a run, and score it on the second."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from cavity_rom.api.build import build
from cavity_rom.api.compare import Comparison, compare
from cavity_rom.api.display import Described
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance, warn
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.limits import MAX_VALUES
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.operators import Operators
from cavity_rom.online.stabilization import (
    EvolveFilterRelax,
    Leray,
    Stabilization,
    Terms,
    TimeRelaxation,
    finest_scale,
)
from cavity_rom.problem.case import SCHEMES
from cavity_rom.problem.ranges import parse_values

PARAMETERS = {
    "constrained": "epsilon",
    "leray": "radius",
    "evolve-filter-relax": "relaxation",
    "time-relaxation": "rate",
}
_MARGINS = (0.0, 0.01, 0.03, 0.1, 0.3)
_RADII = (0.25, 0.5, 1.0, 2.0, 4.0)  # in units of the basis's finest scale
_RATES = (0.01, 0.03, 0.1, 0.3, 1.0)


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
    scheme: str = "euler",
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
        scheme: "euler" or "bdf3".
        progress: Called as `progress(task, done, total)`.

    Raises:
        DivergenceError: The ROM blew up with every value.
    """
    search = Search.of(method, values=values, box=box, radius=radius, scheme=scheme)
    halves = Halves.of(run, modes=modes, epsilon=epsilon, progress=progress)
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
class Search:
    """A method, and the values of its parameter to try. The fields are arguments of `tune`."""

    method: str
    values: list[float] | None = None
    box: bool = False
    radius: float | None = None
    scheme: str = "euler"

    @classmethod
    def of(cls, method: str, *, values: Any, box: bool, radius: Any, scheme: str) -> "Search":
        """The search, checked before a model is built for it."""

        method = checks.option("method", method, PARAMETERS)
        if radius is not None and method in ("constrained", "leray"):
            raise InputError(
                f"radius has no use with {method!r}, which tunes {PARAMETERS[method]}. "
                "Leave it out, and give the values to try as values."
            )
        search = cls(
            method,
            None if values is None else _checked_values(values),
            instance("box", box, bool, "Give True or False."),
            None if radius is None else checks.positive("radius", radius),
            checks.option("scheme", scheme, SCHEMES),
        )
        for value in search.values or [0.0]:
            search.options(value, scale=1.0)  # each filter checks its own range
        return search

    def candidates(self, scale: float, dt: float) -> list[float]:
        """The values given, or the defaults for a basis of that finest `scale`."""
        defaults = {
            "constrained": _MARGINS,
            "leray": [scale * radius for radius in _RADII],
            "evolve-filter-relax": [min(1.0, dt * rate) for rate in _RATES],
            "time-relaxation": _RATES,
        }
        return self.values or [float(f"{value:.2g}") for value in defaults[self.method]]

    def options(self, value: float, scale: float) -> dict[str, Any]:
        """The arguments of `Model.predict` for one value."""
        if self.method == "constrained":
            return {"method": "constrained", "scheme": self.scheme, "epsilon": value}
        radius = self.radius or float(f"{scale:.2g}")
        stabilization: Stabilization
        if self.method == "leray":
            stabilization = Leray(value)
        elif self.method == "evolve-filter-relax":
            stabilization = EvolveFilterRelax(radius, value)
        else:
            stabilization = TimeRelaxation(radius, value)
        method = "constrained" if self.box else "galerkin"
        return {"method": method, "scheme": self.scheme, "stabilization": stabilization}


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
        return (self.first.mean - self.second.mean).norm("h1") / self.second.mean.norm("h1")

    def truncate(self, modes: int) -> "Halves":
        """The same halves, with fewer modes."""
        return replace(self, model=self.model.truncate(modes))

    def score(self, half: Run, res: list[float], **options: Any) -> list[Comparison | None]:
        """Predict from rest to the end of `half`, and compare there. None marks a blow-up."""
        options |= {"t_transient": half.case.t_transient, "t_end": half.case.t_end}
        return [
            None if isinstance(result, DivergenceError) else compare(result, half)
            for result in self.model.attempt(res, **options)
        ]

    def tune(self, search: Search, progress: Progress = silent) -> Tuning:
        """Try each value on the first half, and score the best on the second."""
        model, parameter = self.model, PARAMETERS[search.method]
        scale = finest_scale(model.data.operators)
        values = search.candidates(scale, model.case.dt)
        trials = [search.options(value, scale) for value in values]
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
        res, score = [self.model.re], partial(self.score, self.first, progress=progress)
        if "stabilization" not in trials[0]:
            return [score(res, **trial)[0] for trial in trials]
        in_turn = _InTurn(trial["stabilization"] for trial in trials)
        return score(res * len(trials), **trials[0] | {"stabilization": in_turn})


@dataclass(frozen=True)
class _InTurn:
    """Gives each trajectory of a sweep the next of some stabilisations."""

    remaining: Iterator[Stabilization]

    def terms(self, operators: Operators, re: float) -> Terms:
        return next(self.remaining).terms(operators, re)


def _checked_values(values: Any) -> list[float]:
    if isinstance(values, str):
        values = parse_values(values, "values")
    elif isinstance(values, Iterable) and not isinstance(values, np.ndarray):
        values = list(islice(values, MAX_VALUES + 1))
    numbers = checks.array("values", values, (None,))
    if not 0 < len(numbers) <= MAX_VALUES:
        raise InputError(f"values must hold from 1 to {MAX_VALUES:,} numbers.")
    return list(dict.fromkeys(checks.non_negative("values", number) for number in numbers))
