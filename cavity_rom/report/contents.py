"""The page for each kind of subject."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from cavity_rom.api.analyses.trials import window
from cavity_rom.api.build import build
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.parallel import alone
from cavity_rom.core.progress import Progress
from cavity_rom.parametric.choice import CANDIDATES
from cavity_rom.problem.case import Case
from cavity_rom.report import answer, facts, flow_figures, flows, signal_figures, study_figures
from cavity_rom.report.flow_figures import ANSWER
from cavity_rom.report.flows import Result
from cavity_rom.report.page import Page, Table, Tile
from cavity_rom.report.side_by_side import SideBySide
from cavity_rom.report.wording import listing, number, percent, reynolds, setting

_MODES = 60  # of the model that a full report builds for a run


@dataclass(frozen=True, eq=False)
class PageContents:
    """A page, the flows that it shows in detail, and the rows of its table."""

    page: Page
    shown: SideBySide
    results: list[Result]


def of_flow(
    case: Case,
    runs: Sequence[Run],
    model: Model | None,
    known: Mapping[str, Prediction | Ensemble],
    *,
    members: int | None,
    full: bool,
    progress: Progress,
) -> PageContents:
    """Show the DNS and both ROMs at the parameters of `case`, with rows for the other runs."""
    no_model = "Give a model with --model, or let --full build one."
    if full and model is None and not known:
        try:
            model = _model_of(runs[0], progress)
        except InputError as error:
            no_model = f"No model can be built from this run. {error}"
    shown = SideBySide.at(case, runs, [model] if model else [])
    others = [run for run in runs if run is not shown.run]
    page = facts.start_page(shown.case, (shown.run or model or runs[0]).grid, model)
    if model is None:
        for method, outcome in known.items():
            shown.take(method, outcome)
        if not known:
            page.left_out["The ROM"] = no_model
    else:
        shown.predict(model, known, members, progress)
    results = shown.results()
    if model is not None:
        results += _predict_others(page, model, others, members, progress)
    _add_answer(page, shown, results)
    if model is None:
        _add_other_runs(page, shown, others)
    shown.add_details(page, runs, full, progress)
    page.facts = facts.facts(shown.case, model, runs)
    return PageContents(page, shown, results)


def of_answer(
    given: Prediction | Ensemble | Estimate, runs: Sequence[Run], *, full: bool, progress: Progress
) -> PageContents:
    """Show one answer, against a DNS if a run or its model has one with its parameters."""
    case = flows.case_of(given)
    runs = [run.over(given.times) for run in runs]
    if isinstance(given, Estimate):
        model = None
        shown = SideBySide.at(case, runs)
        shown.answers.append(flows.of_estimate(given))
    else:
        model = Model(given.model)
        shown = SideBySide.at(case, runs, [model], flows.amplitudes_of(given))
        shown.model = model
        shown.take(given.settings.method if model.data.fit is None else "local", given)
    page = facts.start_page(case, given.mean.grid, model)
    if model is None:
        page.subtitle += " The estimate is interpolated from a study's anchors."
    if amplitudes := shown.answers[0].amplitudes:
        page.subtitle += f" The amplitudes are {listing(amplitudes)}."
    results = shown.results()
    _add_answer(page, shown, results)
    _add_other_runs(page, shown, [run for run in runs if run is not shown.run])
    shown.add_details(page, runs, full, progress)
    page.facts = facts.facts(case, model, runs)
    return PageContents(page, shown, results)


def of_study(
    study: ParametricModel,
    runs: Sequence[Run],
    value: float | None,
    *,
    full: bool,
    progress: Progress,
) -> PageContents:
    """Show the answers over the range, the greedy's steps, and one value in detail."""
    first = study.models[0]
    runs = [run.over(first.data.anchor.times) for run in runs]
    rows, errors = study_figures.survey(study, runs, progress)
    value = value or _hardest(study, runs)
    shown = _study_at(study, runs, value, progress)
    local_notes = study_figures.add_local(shown, study, rows, progress)
    where = f"{study.symbol} = {value:g}"
    span = f"{study.symbol} = {study.train[0]:g} to {study.train[-1]:g}"
    page = Page(
        f"{facts.flow_name(first.case)}, {span}",
        f"{facts.describe(first.grid, first.case)} The fields are those at {where}.",
    )
    page.tiles = study_figures.tiles(study, rows) + _time_saved(study, shown.answers[0])
    page.doubts = [f"At {where}: {doubt}" for doubt in shown.doubts()]
    page.notes = [f"At {where}: {note}" for note in shown.notes()]
    page.notes += local_notes + study_figures.notes(study, rows, value)
    flow_figures.add_overview(page, shown.flows)
    _add_signal_tables(page, shown)
    study_figures.add_range(page, study, rows)
    study_figures.add_left_out(page, study, progress)
    flow_figures.add_tke_history(page, shown.flows)
    study_figures.add_greedy(page, study, errors)
    shown.add_details(page, runs, full, progress)
    page.facts = facts.facts(first.case, shown.model or first, runs)
    del page.facts["Case"][study.parameter]
    results = []
    for row in rows:
        results += [flows.result(row.dns, None)] if row.dns else []
        results += row.results.values()
    return PageContents(page, shown, results)


def _model_of(run: Run, progress: Progress) -> Model:
    """Build a model on this process, with fewer modes if the snapshots' rank is too low."""
    modes = max(min(_MODES, len(run.sample_times) // 2), 2)
    while modes >= 4:
        with suppress(InputError):
            return build(run, modes=modes, indicator="sketch", comm=alone(), progress=progress)
        modes //= 2
    return build(run, modes=modes, indicator="sketch", comm=alone(), progress=progress)


def _predict_others(
    page: Page, model: Model, runs: Sequence[Run], members: int | None, progress: Progress
) -> list[Result]:
    """Return the rows of each run and of the ROMs at its parameters, and add their notes."""
    results = []
    for run in runs:
        beside = SideBySide.at(run.case, [run])
        beside.predict(model, {}, members, progress)
        results += beside.results()
        page.doubts += [f"At {setting(run.case)}: {doubt}" for doubt in beside.doubts()]
        page.notes += [f"At {setting(run.case)}: {note}" for note in beside.notes()]
    return results


def _time_saved(study: ParametricModel, rom: flows.FlowStatistics) -> list[Tile]:
    """Return the speed-up of a study's `predict`, which integrates several anchors' ROMs."""
    if rom.method != "constrained":  # since that blew up
        return []
    dns = study.models[0].data.anchor
    seconds = (rom.seconds or 0.0) * min(CANDIDATES, len(study.anchors))
    return answer.time_saved(dns.seconds, seconds, (rom.span or 0.0) / dns.times[-1])


def _hardest(study: ParametricModel, runs: Sequence[Run]) -> float:
    """Return the value farthest from the anchors, among those with a DNS if any lies off them.

    Where the training values are all anchors too, it is the middle of the widest gap.
    """
    for values in ([getattr(run.case, study.parameter) for run in runs], study.train):
        away = [v for v in values if not any(answer.same_re(v, a) for a in study.anchors)]
        if away:
            return max(away, key=lambda v: min(abs(v - anchor) for anchor in study.anchors))
    gaps = pairwise(sorted(study.anchors))
    return fmean(max(gaps, key=lambda gap: gap[1] - gap[0], default=study.anchors))


def _study_at(
    study: ParametricModel, runs: Sequence[Run], value: float, progress: Progress
) -> SideBySide:
    case = study.models[0].case.with_parameters(**{study.parameter: value})
    shown = SideBySide.at(case, runs, study.models)
    times = {} if shown.run is None else window(shown.run.case)
    try:
        prediction = study.predict(value, progress=progress, **times)
    except DivergenceError as error:
        shown.take("constrained", error)
    else:
        shown.model = Model(prediction.model)
        shown.take("constrained", prediction)
    shown.answers.append(study_figures.quiet_estimate(study, value))
    return shown


def _add_answer(page: Page, shown: SideBySide, results: Sequence[Result]) -> None:
    """Add the first section: the headline numbers, the pictures of the flow, and the tables."""
    page.tiles = answer.tiles(shown.dns, [row for row in shown.results() if row.method != "dns"])
    page.doubts[:0] = shown.doubts()
    page.notes[:0] = shown.notes()
    if shown.model is not None and shown.model.data.indicator is None and not shown.model.data.fit:
        page.left_out["The estimated error"] = "The model was built without an indicator."
    if shown.flows:
        flow_figures.add_overview(page, shown.flows)
    _add_signal_tables(page, shown)
    if len(results) > 1 or shown.dns is None:
        page.add(ANSWER, answer.table(results))
    flow_figures.add_tke_history(page, shown.flows)


def _add_signal_tables(page: Page, shown: SideBySide) -> None:
    page.add(ANSWER, *signal_figures.force_tables(shown.flows))
    page.add(ANSWER, *signal_figures.nusselt_tables(shown.flows))


def _add_other_runs(page: Page, shown: SideBySide, runs: Sequence[Run]) -> None:
    rows = []
    for run in runs:
        row = flows.result(flows.of_run(run), shown.flows[0])
        distances = [answer.error_text(row), percent(row.mean_l2)]
        rows.append([run.path.name, reynolds(row.ra or row.re), *distances, number(row.tke)])
    if rows:
        header = ["run", "Ra" if shown.case.ra else "Re", "H¹ distance", "L² distance", "mean TKE"]
        reading = f"From the mean flow of the {shown.flows[0].label} above. {answer.NOISE_MARK}"
        page.add(ANSWER, Table("Other runs", header, rows, reading))
