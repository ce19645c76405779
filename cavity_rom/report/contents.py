"""The page for each kind of subject."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from cavity_rom.api.build import build
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.progress import Progress
from cavity_rom.parametric.choice import CANDIDATES
from cavity_rom.report import answer, facts, flow_figures, flows, study_figures
from cavity_rom.report.flows import Result
from cavity_rom.report.page import Page, Table
from cavity_rom.report.scene import FlowsAtRe
from cavity_rom.report.wording import counted, number, percent, reynolds

_MODES = 60  # of the model that a full report builds for a run
_NO_MODEL = "Give a model with --model, or let --full build one."
_TOO_FEW_SNAPSHOTS = "The run has too few different snapshots to build a model from."


@dataclass(frozen=True, eq=False)
class PageContents:
    """A page, the flows that it shows in detail, and the rows of its table."""

    page: Page
    scene: FlowsAtRe
    results: list[Result]


def of_flow(
    re: float,
    runs: Sequence[Run],
    model: Model | None,
    predictions: Mapping[str, Prediction],
    *,
    full: bool,
    progress: Progress,
) -> PageContents:
    """The DNS and the ROMs at `re`, whichever there are, and a row for each of the other runs."""
    if full and model is None and not predictions:
        model = _model_of(runs[0], progress)
    scene = FlowsAtRe.at(re, runs, [model] if model else [])
    scene.predict(model, predictions, progress)
    source = scene.run or model
    assert source is not None
    subtitle = facts.describe(source.grid, source.case)
    if model is not None:
        subtitle += f" The model has {counted(model.modes, 'mode')} from Re = {model.re:g}."
    page = Page(f"Lid-driven cavity at Re = {re:g}", subtitle)
    others, results = [run for run in runs if run is not scene.run], scene.results()
    if model is None and not predictions:
        page.left_out["The ROM"] = _TOO_FEW_SNAPSHOTS if full else _NO_MODEL
    elif model is not None:
        if model.data.indicator is None:
            page.left_out["The estimated error"] = "The model was built without an indicator."
        for run in others:
            beside = FlowsAtRe.at(run.case.re, [run])
            beside.predict(model, {}, progress)
            results += beside.results()
            page.notes += [f"At Re = {beside.re:g}: {note}" for note in beside.notes()]
    _open(page, scene, results)
    if model is None:
        _add_other_runs(page, scene, others)
    scene.add_details(page, runs, full, progress)
    page.facts = facts.facts(source.case, model, runs)
    return PageContents(page, scene, results)


def of_estimate(estimate: Estimate, runs: Sequence[Run], progress: Progress) -> PageContents:
    """An estimate, against a DNS if one of the runs has its Reynolds number."""
    runs = [run.over(estimate.times) for run in runs]
    scene = FlowsAtRe.at(estimate.re, runs)
    scene.answers.append(flows.of_estimate(estimate))
    case = None if scene.run is None else scene.run.case
    subtitle = f"Interpolated from a study's anchors. {facts.describe(estimate.mean.grid, case)}"
    page = Page(f"Estimate at Re = {estimate.re:g}", subtitle)
    results = scene.results()
    _open(page, scene, results)
    _add_other_runs(page, scene, [run for run in runs if run is not scene.run])
    scene.add_details(page, runs, False, progress)
    page.facts = facts.facts(case, None, runs)
    return PageContents(page, scene, results)


def of_study(
    study: ParametricModel, runs: Sequence[Run], re: float | None, *, full: bool, progress: Progress
) -> PageContents:
    """Both answers over the range, the greedy's steps, and one Reynolds number in detail."""
    first = study.models[0]
    runs = [run.over(first.data.anchor.times) for run in runs]
    rows, errors = study_figures.survey(study, runs, progress)
    scene = _study_scene(study, runs, re or _hardest(study, runs), progress)
    subtitle = (
        f"{facts.describe(first.grid, first.case)} The fields are those at Re = {scene.re:g}."
    )
    page = Page(f"Lid-driven cavity, Re = {study.train[0]:g} to {study.train[-1]:g}", subtitle)
    rom_seconds = (scene.answers[0].seconds or 0.0) * min(CANDIDATES, len(study.anchors))
    page.tiles = study_figures.tiles(study, rows)
    page.tiles += answer.time_saved(first.data.anchor.seconds, rom_seconds)
    page.notes = [f"At Re = {scene.re:g}: {note}" for note in scene.notes()]
    page.notes += study_figures.notes(study, rows, scene.re)
    flow_figures.add_overview(page, scene.flows)
    study_figures.add_range(page, study, rows)
    flow_figures.add_tke_history(page, scene.flows)
    study_figures.add_greedy(page, study, errors)
    scene.add_details(page, runs, full, progress)
    page.facts = facts.facts(first.case, scene.model or first, runs)
    del page.facts["Case"]["re"]
    results = []
    for row in rows:
        results += [flows.result(row.dns, None)] if row.dns else []
        results += [row.predicted, row.estimated]
    return PageContents(page, scene, results)


def _model_of(run: Run, progress: Progress) -> Model | None:
    """With fewer modes if the snapshots' rank is too low, and None if it is 1."""
    modes = min(_MODES, len(run.sample_times) // 2)
    while modes > 1:
        with suppress(InputError):
            return build(run, modes=modes, indicator="sketch", progress=progress)
        modes //= 2
    return None


def _hardest(study: ParametricModel, runs: Sequence[Run]) -> float:
    """The value farthest from the anchors, among those with a DNS if any lies off them."""
    for values in ([run.case.re for run in runs], study.train):
        away = [re for re in values if not any(answer.same_re(re, a) for a in study.anchors)]
        if away:
            return max(away, key=lambda re: min(abs(re - anchor) for anchor in study.anchors))
    return study.anchors[0]


def _study_scene(
    study: ParametricModel, runs: Sequence[Run], re: float, progress: Progress
) -> FlowsAtRe:
    scene = FlowsAtRe.at(re, runs, study.models)
    try:
        prediction = study.predict(re, progress=progress, **scene.window)
    except DivergenceError as error:
        scene.take("constrained", error)
    else:
        scene.model = study.models[study.anchors.index(prediction.anchor)]
        scene.take("constrained", prediction)
    scene.answers.append(study_figures.quiet_estimate(study, re))
    return scene


def _open(page: Page, scene: FlowsAtRe, results: Sequence[Result]) -> None:
    page.tiles = answer.tiles(scene.dns, [row for row in scene.results() if row.method != "dns"])
    page.notes[:0] = scene.notes()
    if scene.flows:
        flow_figures.add_overview(page, scene.flows)
    if len(results) > 1:
        page.add(flow_figures.ANSWER, answer.table(results))
    flow_figures.add_tke_history(page, scene.flows)


def _add_other_runs(page: Page, scene: FlowsAtRe, runs: Sequence[Run]) -> None:
    rows = []
    for run in runs:
        row = flows.result(flows.of_run(run), scene.flows[0])
        cells = [reynolds(row.re), answer.error_text(row), percent(row.mean_l2), number(row.tke)]
        rows.append([run.path.name, *cells])
    if rows:
        header = ["run", "Re", "H¹ distance", "L² distance", "mean TKE"]
        reading = f"From the mean flow of the {scene.flows[0].label} above. {answer.NOISE_MARK}"
        page.add(flow_figures.ANSWER, Table("Other runs", header, rows, reading))
