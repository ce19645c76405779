"""POD-hGreedy in a folder: each run, model and score is kept, so that it resumes."""

import itertools
import json
import logging
import time
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DamagedFileError, DivergenceError, InputError, Interrupted
from cavity_rom.core.parallel import Comm, on_root
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.online.reduced_model import ReducedModel, Start
from cavity_rom.parametric import choice
from cavity_rom.parametric.greedy import choose
from cavity_rom.parametric.history import GreedyStep, Scores
from cavity_rom.parametric.study import Study
from cavity_rom.problem.case import Case
from cavity_rom.storage import container, files, models, runs, studies
from cavity_rom.workflows.build import build_model
from cavity_rom.workflows.estimate import expected_errors
from cavity_rom.workflows.initial import Initial
from cavity_rom.workflows.plan import Plan, check_plan
from cavity_rom.workflows.scoring import score_anchor
from cavity_rom.workflows.simulation import simulate
from cavity_rom.workflows.study import assemble
from cavity_rom.workflows.window import Window, open_window

T = TypeVar("T")
_log = logging.getLogger(__name__)


def run_greedy(plan: Plan, comm: Comm, *, deadline: float, progress: Progress) -> Study:
    """Carry out the plan, and store the study in its folder. Collective.

    Raises:
        Interrupted: With `signal` 0, if the work cannot end by the `deadline`.
    """
    with ExitStack() as stack:

        def begin() -> None:
            description = check_plan(plan, comm.size)
            stack.enter_context(files.lock(plan.folder))
            for place in (plan.folder, plan.folder / "models", plan.folder / "scores"):
                files.remove_partial_files(place)
            _log.info("%s", description)

        on_root(comm, begin)
        growing = _GrowingStudy(plan, comm, deadline, progress)
        choose(growing, plan.train, plan.first, count=plan.anchors, tolerance=plan.tolerance)
        study = growing.study()
        on_root(comm, lambda: _publish(plan.folder / studies.STUDY, study))
    return study


class _GrowingStudy:
    """The greedy's surrogate. Each model and score is kept under a name made from its inputs."""

    def __init__(self, plan: Plan, comm: Comm, deadline: float, progress: Progress) -> None:
        self._plan = plan
        self._comm = comm
        self._deadline = deadline
        self._progress = progress
        self._models: list[ReducedModel] = []
        self._scores: list[Scores] = []
        self._history: list[GreedyStep] = []
        self._seconds: dict[str, float] = {}  # that the last model, and the last scores, took

    def extend(self, value: float) -> None:
        """Simulate at `value`, build the model and score it, unless that is done."""
        try:
            self._extend(value)
        except (DivergenceError, InputError) as error:
            raise type(error)(f"At the anchor {self._name(value)}: {error}") from error

    def score(self) -> tuple[Array, float]:
        """Add a step to the history, and return its score and its largest error estimate."""
        if self._plan.criterion == "indicator":
            score, errors = self._rom_scores()
        else:
            study = self.study()
            score = errors = on_root(self._comm, lambda: expected_errors(study, self._plan.train))
        largest = float(errors.max())
        step = GreedyStep(**vars(self._scores[-1]), score=score, largest_error_estimate=largest)
        self._history.append(step)
        _log.info("With the anchor %g, the largest error estimate is %.3g.", step.anchor, largest)
        return score, largest

    def study(self) -> Study:
        """Return the study of the anchors so far."""
        return assemble(self._models, self._history, self._comm)

    def _extend(self, value: float) -> None:
        plan = self._plan
        window = self._simulated(value)
        case = plan.parameter.case_at(plan.case, value)
        options: dict[str, Any] = {k: getattr(plan, k) for k in ("modes", "epsilon", "indicator")}

        def build() -> ReducedModel:
            built = build_model(
                [window], self._comm, **options, inner_product="h1", progress=self._progress
            )
            return _in_window_of(case, built)

        inputs = [zlib.crc32(window.mean.tobytes()), case.t_end, options]
        path = plan.folder / "models" / _file_name(window.path, inputs)
        model = self._kept(path, build, models.read_model, models.write_model)
        inputs += [model.effectivity, plan.train]
        if plan.scheme is not None:
            inputs += [plan.scheme, plan.members]
        scores = self._kept(
            plan.folder / "scores" / _file_name(window.path, inputs),
            lambda: score_anchor(model, plan, self._comm, self._progress),
            studies.read_scores,
            lambda path, scores: studies.write_scores(path, case, scores),
        )
        self._models.append(model)
        self._scores.append(scores)

    def _simulated(self, value: float) -> Window:
        check_stop()
        plan = self._plan
        folder = plan.run_folder(value)
        initial = None
        if (
            plan.warm_start
            and self._scores
            and not on_root(self._comm, lambda: runs.is_run(folder))
        ):
            anchors = [scores.anchor for scores in self._scores]
            nearest = open_window(plan.run_folder(anchors[choice.nearest_first(anchors, value)[0]]))
            initial = Initial(nearest.grid, nearest.final, nearest.final_temperature)
        simulate(
            plan.run_case(value),
            folder,
            self._comm,
            initial=initial,
            deadline=self._deadline,
            force=False,
            progress=self._progress,
        )
        window = open_window(folder)
        if not all(self._comm.allgather(window.complete)):
            raise self._out_of_time()
        return window

    def _rom_scores(self) -> tuple[Array, Array]:
        """Return each value's least indicator, and the error estimate of the ROM that answers."""
        anchors = [scores.anchor for scores in self._scores]
        train = self._scores[0].train
        indicators = np.array([scores.indicator for scores in self._scores])
        estimates = np.array([scores.error_estimate for scores in self._scores])
        answering = choice.chosen(anchors, train, indicators, choice.CANDIDATES)
        return indicators.min(axis=0), estimates[answering, np.arange(len(train))]

    def _kept(
        self,
        path: Path,
        compute: Callable[[], T],
        read: Callable[[container.Contents], T],
        write: Callable[[Path, T], None],
    ) -> T:
        """Return what `path` holds, having computed and written it if it is missing or damaged.

        That work has no checkpoint, so it starts only if the last of its kind would end in time.
        """
        check_stop()
        file = container.StoredFile(path)
        if not on_root(self._comm, lambda: _is_sound(file)):
            began = time.monotonic()
            end = began + self._seconds.get(path.parent.name, 0.0)
            if on_root(self._comm, lambda: end > self._deadline):
                raise self._out_of_time()
            result = compute()
            on_root(self._comm, lambda: write(path, result))
            self._seconds[path.parent.name] = time.monotonic() - began
        with file.open() as contents:
            return read(contents)

    def _out_of_time(self) -> Interrupted:
        return Interrupted(
            f"Stopped at the wall-time limit, with {len(self._scores)} of {self._plan.anchors} "
            f"anchors done and a checkpoint in {self._plan.folder}.",
            signal=0,
        )

    def _name(self, value: float) -> str:
        return f"{self._plan.parameter.symbol} = {value:g}"


def _in_window_of(case: Case, model: ReducedModel) -> ReducedModel:
    """Return the model with its times moved to the case's, if its DNS had a shorter transient."""
    delay = case.t_transient - model.case.t_transient
    if not delay:
        return model
    anchor = model.anchor
    step_times = None if anchor.step_times is None else anchor.step_times + delay
    return replace(
        model,
        case=replace(model.case, t_transient=case.t_transient, t_end=case.t_end),
        anchor=replace(anchor, times=anchor.times + delay, step_times=step_times),
        start=model.start and Start(model.start.time + delay, model.start.coefficients),
        effectivity=None,
    )


def _publish(path: Path, study: Study) -> None:
    """Write the result. An earlier one that differs is kept under another name."""
    with files.scratch_beside(path) as new, files.reporting_failure(path):
        studies.write_study(new, study)
        if path.exists() and not container.hold_the_same(new, path):
            names = (path.with_stem(f"{path.stem}-earlier-{n}") for n in itertools.count(1))
            earlier = path.rename(next(name for name in names if not name.exists()))
            _log.info("The earlier result is kept as %s.", earlier)
        new.replace(path)


def _is_sound(file: container.StoredFile) -> bool:
    try:
        file.verify()
    except DamagedFileError as error:
        if file.path.exists():
            warn(f"{error} It is computed again.")
        return False
    return True


def _file_name(run_folder: Path, inputs: list[Any]) -> str:
    return f"{run_folder.name}-{zlib.crc32(json.dumps(inputs).encode()):08x}.h5"
