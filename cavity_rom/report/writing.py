"""`write_report`: check what is asked, then analyse, draw and write."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cavity_rom.api.analyses.inputs import checked_model, checked_run
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.field import require_same_grid
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import blas_threads
from cavity_rom.core.progress import Progress, silent
from cavity_rom.report import answer, contents, flows
from cavity_rom.report.movie import write_movie
from cavity_rom.report.page import render
from cavity_rom.storage import files

Subject = Run | Model | ParametricModel | Estimate


@dataclass(frozen=True)
class Report:
    """What `write_report` wrote and found.

    Attributes:
        path: The page.
        figures: The folder of PDF and CSV files, if one was asked for.
        movie: The animation, if one was asked for and there were snapshots to show.
        notes: What qualifies the results, such as a drift or a blow-up.
        left_out: The analyses that the page lacks, each with the reason.
        results: The rows of the page's table.
    """

    path: Path
    figures: Path | None
    movie: Path | None
    notes: list[str]
    left_out: dict[str, str]
    results: list[flows.Result]


def write_report(
    subject: Subject,
    path: str | os.PathLike[str],
    *,
    model: Model | None = None,
    predictions: Mapping[str, Prediction] | None = None,
    references: Sequence[Run] = (),
    re: float | None = None,
    full: bool = False,
    figures: str | os.PathLike[str] | None = None,
    movie: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Report:
    """Write one HTML file that works offline.

    Args:
        subject: A run, a model, a study or an estimate.
        path: The page's file.
        model: For a run: a model to hold against it.
        predictions: For a run or a model: those already made, under "constrained" and "galerkin".
        references: More runs to compare with.
        re: For a model or a study: the Reynolds number to show in detail. By default, a model's is
            that of the first reference or else its own, and a study's lies far from its anchors.
        full: Add the analyses that integrate the ROM many times. A run without a model gets one.
        figures: A folder for each figure as PDF, with its data as CSV.
        movie: A .gif file for an animation of the DNS beside the ROM.
        force: Replace files that exist.
        progress: Called as `progress(task, done, total)`.
    """
    progress = callback(progress)
    given = _given_runs(subject, references, model, predictions, re)
    model = subject if isinstance(subject, Model) else model
    runs = _checked_runs(subject, given, model)
    re = None if re is None else checks.positive("re", re)
    destination = checks.path("path", path)
    folder = None if figures is None else checks.path("figures", figures)
    gif = None if movie is None else checks.path("movie", movie)
    _check_destinations(destination, folder, gif, force)

    with blas_threads():
        if isinstance(subject, ParametricModel):
            made = contents.of_study(subject, runs, re, full=full, progress=progress)
        elif isinstance(subject, Estimate):
            made = contents.of_estimate(subject, runs, progress)
        else:
            known = flows.checked_predictions(predictions or {}, subject.grid)
            res = [*(run.case.re for run in runs), *(p.re for p in known.values()), subject.case.re]
            made = contents.of_flow(re or res[0], runs, model, known, full=full, progress=progress)
        page = made.page
        page.notes[:0] = [note for run in given for note in answer.state_of(run)]
        moving = [flow for flow in made.scene.flows if flow.snapshot is not None][:2]
        if gif is not None and not moving:
            page.notes.append("There is no movie, since no flow here has snapshots.")
        elif gif is not None and not runs:
            page.notes.append("The movie shows no DNS, since no run was given to compare with.")
        files.write_atomically(destination, render(page, folder, progress))
        if gif is not None and moving:
            write_movie(moving, gif, progress)
    return Report(
        destination, folder, gif if moving else None, page.notes, page.left_out, made.results
    )


def _given_runs(
    subject: Subject, references: Sequence[Run], model: object, predictions: object, re: object
) -> list[Run]:
    """The subject, if it is a run, and the references; the other options must suit the subject."""
    if not isinstance(subject, Subject):
        raise InputError(
            "subject must be a Run, a Model, a ParametricModel or an Estimate, not "
            f"{checks.shown(subject)}. Get one from load."
        )
    for name, value, kinds, suits in (
        ("model", model, Run, "a run"),
        ("predictions", predictions, Run | Model, "a run or a model"),
        ("re", re, Model | ParametricModel, "a model or a study"),
    ):
        if value is not None and not isinstance(subject, kinds):
            raise InputError(f"The option {name} is for a report on {suits}. Leave it out.")
    if not isinstance(references, list | tuple):
        raise InputError(f"references must be a list of runs, not {checks.shown(references)}.")
    return [subject, *references] if isinstance(subject, Run) else list(references)


def _checked_runs(subject: Subject, given: list[Run], model: Model | None) -> list[Run]:
    """The runs' finished parts, if they share the subject's mesh and lid."""
    like = subject.models[0] if isinstance(subject, ParametricModel) else model
    runs: list[Run] = []
    for run in given:
        first = checked_model(like) if like is not None else runs[0] if runs else None
        runs.append(checked_run(run, first, "Each reference"))
        if isinstance(subject, Estimate):
            require_same_grid(subject.mean.grid, run.grid)
    return runs


def _check_destinations(page: Path, folder: Path | None, gif: Path | None, force: bool) -> None:
    files.check_destination(page, force=force)
    places = [place.resolve() for place in (page, folder, gif) if place is not None]
    if len(set(places)) < len(places):
        raise InputError("The page, the figures and the movie cannot share a name. Give each one.")
    if gif is not None:
        if gif.suffix.lower() != ".gif":
            raise InputError(f"The movie is a GIF, so its name must end in .gif, unlike {gif}.")
        files.check_destination(gif, force=force)
    if folder is not None:
        files.check_writable(folder)
        for file in (*folder.glob("*.pdf"), *folder.glob("*.csv")):
            files.check_destination(file, force=force)
