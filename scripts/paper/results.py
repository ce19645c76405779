"""The paper's computations. Each is made when first asked for, and kept."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import cavity_rom as cr
from cavity_rom import analyses
from cavity_rom.analysis.accuracy import Accuracy, Convergence, accuracy
from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.analysis.coefficients import CoefficientBounds
from cavity_rom.analysis.crossvalidation import CrossValidation
from cavity_rom.analysis.stability import Stability
from cavity_rom.api.analyses.trials import Reference
from cavity_rom.core.progress import Progress
from cavity_rom.parametric.choice import CANDIDATES

from .cache import kept

T = TypeVar("T")

CASE = cr.Case.read(Path(__file__).parents[2] / "cases" / "parametric.toml")
TRAIN = range(15000, 25001, 1000)
SIZES = (10, 20, 30, 40, 50, 60, 70, 80)
SHOWN_SIZES = (20, 40, 60)
EPSILONS = (0.001, 0.01, 0.1, 0.3)
JOINED_RES = (20000, 15000)  # in the order of joining
JOINED_SIZES = (60, 90, 120)


@dataclass(frozen=True, eq=False)
class Basis:
    """A model, with a name that changes whenever its snapshots do."""

    name: str
    model: cr.Model
    runs: Sequence[cr.Run] = ()  # that it was built from; their ROMs advance in one sweep


class Results:
    """Runs and the greedy live in `study`; everything derived from them, in `folder`."""

    def __init__(self, study: Path, folder: Path, progress: Progress) -> None:
        self._study, self._cache, self._progress = study, folder, progress
        self._runs: dict[int, cr.Run] = {}

    def run(self, re: int) -> cr.Run:
        """The DNS over 500 < t ≤ 1500."""
        if re not in self._runs:
            case, path = replace(CASE, re=re), self._study / f"re{re}"
            self._runs[re] = cr.simulate(case, path, progress=self._progress)
        return self._runs[re]

    @cached_property
    def window(self) -> cr.Run:
        """The DNS of the paper's section on one Reynolds number."""
        return self.run(15000).window(500, 1000)

    @cached_property
    def basis(self) -> Basis:
        """That window's."""
        return self.built([self.window], [max(SIZES)])

    @cached_property
    def joined(self) -> Basis:
        """60 modes of one run, then 60 of what they miss of the other."""
        return self.built([self.run(re) for re in JOINED_RES], [60, 60])

    @cached_property
    def parametric(self) -> cr.ParametricModel:
        """The greedy's result. Its defaults are the paper's."""
        return cr.greedy(CASE, self._study, train=TRAIN, progress=self._progress)

    def trial(self, basis: Basis, run: cr.Run, **settings: Any) -> dict[str, Any]:
        """One integration's "outcome", "statistics" and "shares"; nothing if it blew up.

        `settings` are `modes` and the options of `predict`.
        """
        model = basis.model
        defaults = {"method": "constrained", "epsilon": model.epsilon, "dt": CASE.dt}
        options = defaults | settings
        modes = options.pop("modes", model.modes)
        small, runs = model.truncate(modes), basis.runs if run in basis.runs else [run]
        res = [each.case.re for each in runs]
        sweep = cache(lambda: small.attempt(res, progress=self._progress, **options))

        def describe(k: int) -> dict[str, Any]:
            if isinstance(result := sweep()[k], cr.DivergenceError):
                return {}
            return {
                "outcome": Reference.of(small, runs[k]).outcome(result),
                "statistics": analyses.coefficient_statistics(small, result, runs[k]),
                "shares": analyses.galerkin_shares(result),
            }

        name = "-".join(map(str, [basis.name, modes, *options.values()]))
        trials = [self.kept(name, [each], partial(describe, k)) for k, each in enumerate(runs)]
        return trials[runs.index(run)]

    def accuracy(
        self, basis: Basis, run: cr.Run, setting: str, values: Sequence[float], **fixed: Any
    ) -> Accuracy:
        """What `cavity_rom.analyses` gives, but from trials that several figures share."""
        trials = [self.trial(basis, run, **fixed, **{setting: value}) for value in values]
        return accuracy(
            setting,
            values,
            [trial.get("outcome") for trial in trials],
            method=fixed.get("method", "constrained"),
            times=run.sample_times,
            tke_reference=run.tke,
            noise=run.sampling_error.mean_error,
        )

    def against_modes(self, sizes: Sequence[int] = SIZES, **fixed: Any) -> Accuracy:
        """On the window."""
        return self.accuracy(self.basis, self.window, "modes", sizes, **fixed)

    def against_epsilon(self, modes: int) -> Accuracy:
        """On the window."""
        return self.accuracy(self.basis, self.window, "epsilon", EPSILONS, modes=modes)

    def stability(self) -> Stability:
        """Of both methods on the window."""
        both = Convergence(self.against_modes(method="galerkin"), self.against_modes())
        return analyses.stability(self.basis.model, self.window, both)

    def cross_validation(self, h: int) -> CrossValidation:
        """Of the window's POD, with the next 500 snapshots held out."""
        later = self.run(15000).window(1000, 1500)
        return self.kept(
            f"cross-validation-{h}",
            [self.window, later],
            lambda: analyses.cross_validation(self.window, modes=100, h=h, held_out=later),
        )

    def bounds(self) -> CoefficientBounds:
        """Of every run, on the first twelve modes at Re = 20000."""
        model, runs = self.built([self.run(20000)], [12]).model, [self.run(re) for re in TRAIN]
        return self.kept("bounds", runs, lambda: analyses.coefficient_bounds(model, runs))

    @cached_property
    def anchor_errors(self) -> AnchorErrors:
        """Of each anchor against every run."""
        return analyses.anchor_errors(self.parametric, [self.run(re) for re in TRAIN])

    def answer(self, re: int) -> Accuracy:
        """At a training value, the ROM that the indicator prefers of the two nearest."""
        chosen = self.anchor_errors.chosen(candidates=CANDIDATES)[TRAIN.index(re)]
        model = self.parametric.models[chosen]
        basis = Basis(self._name("anchor", [self.run(int(model.re))]), model)
        return self.accuracy(basis, self.run(re), "modes", [model.modes])

    def built(self, runs: list[cr.Run], modes: list[int]) -> Basis:
        """The basis to which each run in turn adds its number of `modes`."""
        name = self._name("+".join(map(str, modes)), runs)
        path = self._cache / f"{name}.h5"
        if not path.exists():
            cr.build(runs, modes=modes, indicator=None, progress=self._progress).save(path)
        return Basis(name, cr.load(path), runs)

    def kept(self, name: str, runs: list[cr.Run], compute: Callable[[], T]) -> T:
        """What `compute` gives, kept under `name` for as long as `runs` stay the same."""
        return kept(self._cache / f"{self._name(name, runs)}.json", compute)

    def _name(self, name: str, runs: list[cr.Run]) -> str:
        content = b"".join([cr.__version__.encode(), *(r.sample_energy.tobytes() for r in runs)])
        return f"{name}-{zlib.crc32(content):08x}"
