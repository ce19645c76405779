"""A study's three answers at each value: the paper's ROM, the local ROM and the estimate."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.api import analyses
from cavity_rom.api.analyses.trials import attempt_like, window
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core.errors import CavityRomWarning, DivergenceError
from cavity_rom.core.progress import Progress
from cavity_rom.parametric.choice import CANDIDATES
from cavity_rom.report import answer, flows
from cavity_rom.report.figures.anchors import answered
from cavity_rom.report.flows import FlowStatistics, Result

_MEMBERS = 16  # of a chaotic local ROM's ensemble


@dataclass(frozen=True, eq=False)
class LocalAnswer:
    """What the ROM of `model_at` gave, and the sentences on how it was made."""

    outcome: FlowStatistics | DivergenceError
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Row:
    """The answers at one value of the study's parameter, with their errors if it has a DNS."""

    value: float
    is_anchor: bool
    dns: FlowStatistics | None
    predicted: Result
    estimated: Result
    local_answer: LocalAnswer | None = None  # it is made only where a DNS can check it

    @property
    def results(self) -> dict[str, Result]:
        """Each method's numbers, by its key in `METHODS`."""
        found = {"constrained": self.predicted}
        if self.local_answer is not None:
            outcome = self.local_answer.outcome
            if isinstance(outcome, DivergenceError):
                found["local"] = Result("local", self.estimated.re, True, ra=self.estimated.ra)
            else:
                found["local"] = flows.result(outcome, self.dns)
        return found | {"estimate": self.estimated}


def survey(
    study: ParametricModel, runs: Sequence[Run], progress: Progress
) -> tuple[list[Row], AnchorErrors | None]:
    """Return a row for each run and each training value that has none, and each anchor's errors."""
    runs = sorted(runs, key=lambda run: getattr(run.case, study.parameter))
    errors = analyses.anchor_errors(study, runs, progress=progress) if runs else None
    rows = []
    if errors is not None:
        for k, anchor in enumerate(errors.chosen(candidates=CANDIDATES)):
            value = float(errors.res[k])
            dns = flows.of_run(runs[k])
            names = ("mean_h1", "error_estimate", "tke")
            numbers = {name: float(getattr(errors, name)[anchor, k]) for name in names}
            rows.append(_row(study, value, dns, _scored(study, value, dns, numbers), progress))
            progress("Reference runs", k + 1, len(runs))
    for k, value in enumerate(study.train):
        if any(answer.same_re(value, row.value) for row in rows):
            continue
        if study.history:
            scores = ("error_estimate", "tke")
            numbers = {name: float(answered(study.history, name)[k]) for name in scores}
            predicted = _scored(study, value, None, numbers)
        else:
            predicted = _integrated(study, value, None, progress)
        rows.append(_row(study, value, None, predicted, progress))
    return sorted(rows, key=lambda row: row.value), errors


def left_out_rows(study: ParametricModel, progress: Progress) -> list[Row]:
    """Return a row for each inner anchor: the other anchors' answers, against its own DNS."""
    rows = []
    for value in sorted(study.anchors)[1:-1]:
        others = study.without(value)
        dns = flows.of_anchor(study.models[study.anchors.index(value)])
        with _quietly():
            predicted = _integrated(others, value, dns, progress)
        rows.append(_row(others, value, dns, predicted, progress))
    return rows


def quiet_estimate(study: ParametricModel, value: float) -> FlowStatistics:
    """Return the estimate without its warnings, which the page gives once for all."""
    with _quietly():
        return flows.of_estimate(study.estimate(value))


def local_answer(
    study: ParametricModel, value: float, dns: FlowStatistics | None, progress: Progress
) -> LocalAnswer:
    """Make the local ROM, and integrate it over the window of the DNS, if there is one."""
    try:
        with _quietly():
            model = study.model_at(value, progress=progress)
    except DivergenceError as error:
        return LocalAnswer(error)
    assert model.fit is not None
    members = _MEMBERS if model.fit.regime == "chaotic" else None
    with _quietly():  # the answer keeps its doubts
        outcome = attempt_like(model, (dns or model).case, members=members, progress=progress)
    if isinstance(outcome, DivergenceError):
        return LocalAnswer(outcome, model.fit.notes)
    return LocalAnswer(flows.of_prediction(outcome, "local"), model.fit.notes)


def _row(
    study: ParametricModel,
    value: float,
    dns: FlowStatistics | None,
    predicted: Result,
    progress: Progress,
) -> Row:
    is_anchor = any(answer.same_re(value, anchor) for anchor in study.anchors)
    estimated = flows.result(quiet_estimate(study, value), dns)
    local = None if is_anchor or dns is None else local_answer(study, value, dns, progress)
    return Row(value, is_anchor, dns, predicted, estimated, local)


def _scored(
    study: ParametricModel, value: float, dns: FlowStatistics | None, numbers: dict[str, float]
) -> Result:
    """Return the paper's answer from `numbers` that are known, by their names in a `Result`."""
    case = study.data.case_at(value)
    if not np.isfinite(numbers["tke"]):
        return Result("constrained", case.parameters.re, True, ra=case.ra)
    expected = numbers["error_estimate"]
    return Result(
        "constrained",
        case.parameters.re,
        mean_h1=numbers.get("mean_h1"),
        within_noise=flows.within_noise(numbers.get("mean_h1"), dns),
        error_estimate=expected if np.isfinite(expected) else None,
        tke=numbers["tke"],
        ra=case.ra,
    )


def _integrated(
    study: ParametricModel, value: float, dns: FlowStatistics | None, progress: Progress
) -> Result:
    """Return the paper's answer, by integrating its ROMs."""
    times = {} if dns is None else window(dns.case)
    try:
        prediction = study.predict(value, progress=progress, **times)
    except DivergenceError:
        return _scored(study, value, dns, {"tke": np.inf})
    return flows.result(flows.of_prediction(prediction), dns)


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CavityRomWarning)
        yield
