"""`greedy`: choosing the few DNS runs that a range of Reynolds numbers needs."""

import itertools
import json
import logging
import os
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cavity_rom.api.build import build
from cavity_rom.api.estimate import expected_errors
from cavity_rom.api.model import Model
from cavity_rom.api.plan import Plan
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.simulate import simulate
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DamagedFileError
from cavity_rom.core.parallel import Comm, collective, on_root
from cavity_rom.core.progress import Progress, silent
from cavity_rom.parametric import choice
from cavity_rom.parametric.greedy import choose
from cavity_rom.parametric.history import GreedyStep, Scores
from cavity_rom.problem.case import Case
from cavity_rom.storage import container, files, models

T = TypeVar("T")
_log = logging.getLogger(__name__)


def greedy(
    case: Case,
    path: str | os.PathLike[str],
    *,
    train: Iterable[float] | str,
    anchors: int = 3,
    modes: int = 80,
    epsilon: float = 0.05,
    first: float | None = None,
    tolerance: float = 0,
    indicator: str = "exact",
    criterion: str = "indicator",
    progress: Progress = silent,
) -> ParametricModel:
    """POD-hGreedy: add a DNS and its model where the indicator is largest. Collective under MPI.

    Started again, it reuses every run, model and score that was finished.

    Args:
        case: What to simulate at each anchor. Its `re` is ignored.
        path: The study's folder. Runs live in `path/re15000` and so on.
        train: The Reynolds numbers to choose among: a list, or a text like "15000:25000:1000".
        anchors: The most DNS runs to pay for.
        modes: N, of each anchor's model.
        epsilon: The margin of each box.
        first: The first anchor; by default the lowest of `train`.
        tolerance: Stop early once no `error_estimate` over `train` is larger.
        indicator: "exact" or "sketch".
        criterion: What the anchors are chosen for: the ROM's "indicator", as in the paper, or the
            error of `ParametricModel.estimate`: "estimate". `tolerance` then applies to that.
        progress: Called as `progress(task, done, total)`.
    """
    folder, progress = checks.path("path", path), callback(progress)
    plan = Plan.checked(
        case, folder, train, anchors, modes, epsilon, first, tolerance, indicator, criterion
    )
    with collective() as comm, ExitStack() as stack:

        def begin() -> None:
            cost = plan.cost()
            limits.require_memory(cost.memory, "The greedy")
            limits.require_disk(cost.disk, folder, "The study")
            stack.enter_context(files.lock(folder))
            for place in (folder, folder / "models", folder / "scores"):
                files.remove_partial_files(place)
            _log.info("%s", plan.describe(cost))

        on_root(comm, begin)
        growing = _GrowingStudy(plan, comm, progress)
        choose(growing, plan.train, plan.first, count=plan.anchors, tolerance=plan.tolerance)
        study = growing.study()
        on_root(comm, lambda: _publish(folder / models.STUDY, study))
    return ParametricModel(study)


class _GrowingStudy:
    """The greedy's surrogate. Each model and score is kept under a name made from its inputs."""

    def __init__(self, plan: Plan, comm: Comm, progress: Progress) -> None:
        self._plan, self._comm, self._progress = plan, comm, progress
        self._models: list[Model] = []
        self._scores: list[Scores] = []
        self._history: list[GreedyStep] = []

    def extend(self, value: float) -> None:
        plan = self._plan
        case, folder = replace(plan.case, re=value), plan.run_folder(value)
        run = simulate(case, folder, progress=self._progress)
        settings: dict[str, Any] = {k: getattr(plan, k) for k in ("modes", "epsilon", "indicator")}
        inputs = [zlib.crc32(run.mean.values.tobytes()), case.t_end, settings]
        data = self._kept(
            plan.folder / "models" / _name(folder, inputs),
            lambda: build(run, **settings, progress=self._progress).data,
            models.read_model,
            models.write_model,
        )
        self._models.append(Model(data))
        scores = self._kept(
            plan.folder / "scores" / _name(folder, [*inputs, data.effectivity, plan.train]),
            lambda: self._sweep(self._models[-1]),
            models.read_scores,
            lambda path, scores: models.write_scores(path, case, scores),
        )
        self._scores.append(scores)

    def score(self) -> tuple[Array, float]:
        by_indicator = self._plan.criterion == "indicator"
        score, errors = self._rom_scores() if by_indicator else self._estimate_scores()
        largest = float(errors.max())
        step = GreedyStep(**vars(self._scores[-1]), score=score, largest_error_estimate=largest)
        self._history.append(step)
        _log.info("With the anchor %g, the largest error estimate is %.3g.", step.anchor, largest)
        return score, largest

    def study(self) -> models.Study:
        from cavity_rom.fem.fields import gram

        data = [model.data for model in self._models]
        means = [each.anchor.mean for each in data]
        weighed = [gram(data[0].grid, "h1") @ mean for mean in means]
        return models.Study(data, self._history, np.tensordot(means, weighed, ((1, 2), (1, 2))))

    def _rom_scores(self) -> tuple[Array, Array]:
        """At each value, the least indicator, and the error estimate of the ROM that answers."""
        anchors, train = [scores.anchor for scores in self._scores], self._scores[0].train
        indicators = np.array([scores.indicator for scores in self._scores])
        estimates = np.array([scores.error_estimate for scores in self._scores])
        answering = choice.chosen(anchors, train, indicators, choice.CANDIDATES)
        return indicators.min(axis=0), estimates[answering, np.arange(len(train))]

    def _estimate_scores(self) -> tuple[Array, Array]:
        """The interpolation's expected error serves as both. Rank 0's round-off decides."""
        errors = on_root(self._comm, lambda: expected_errors(self.study(), self._plan.train))
        return errors, errors

    def _sweep(self, model: Model) -> Scores:
        """The ranks share out the training values."""
        train = np.array(self._plan.train)
        mine = np.array_split(train, self._comm.size)[self._comm.rank]
        rows = [
            [result.indicator, result.error_estimate, result.tke.mean(), *result.mean_coefficients]
            if isinstance(result, Prediction)
            else [np.inf] * (3 + model.modes)
            for result in model.attempt(mine, progress=self._progress)
        ]
        table = np.array([row for share in self._comm.allgather(rows) for row in share], float)
        table[np.isnan(table)] = np.inf  # an estimate that could not be calibrated
        return Scores(model.re, train, table[:, 0], table[:, 1], table[:, 2], table[:, 3:])

    def _kept(
        self,
        path: Path,
        compute: Callable[[], T],
        read: Callable[[container.Contents], T],
        write: Callable[[Path, T], None],
    ) -> T:
        """What `path` holds, having computed and written it if it is missing or damaged."""
        file = container.StoredFile(path)
        if not on_root(self._comm, lambda: _is_sound(file)):
            result = compute()
            on_root(self._comm, lambda: write(path, result))
        with file.open() as contents:
            return read(contents)


def _publish(path: Path, study: models.Study) -> None:
    """Write the result. An earlier one that differs is kept under another name."""
    with files.scratch_beside(path) as new, files.reporting_failure(path):
        models.write_study(new, study)
        if path.exists() and not container.hold_the_same(new, path):
            names = (path.with_stem(f"{path.stem}-earlier-{n}") for n in itertools.count(1))
            earlier = path.rename(next(name for name in names if not name.exists()))
            _log.info("The earlier result is kept as %s.", earlier)
        new.replace(path)


def _is_sound(file: container.StoredFile) -> bool:
    try:
        with file.open():
            return True
    except DamagedFileError as error:
        if file.path.exists():
            warn(f"{error} It is computed again.")
        return False


def _name(run_folder: Path, inputs: list[Any]) -> str:
    return f"{run_folder.name}-{zlib.crc32(json.dumps(inputs).encode()):08x}.h5"
