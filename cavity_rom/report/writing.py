"""`write_report`: check what is asked, then analyse, draw and write."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cavity_rom.api.analyses.inputs import checked_model, checked_run
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.field import require_same_grid
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback
from cavity_rom.core.errors import CavityRomWarning, InputError
from cavity_rom.core.parallel import blas_threads
from cavity_rom.core.progress import Progress, silent
from cavity_rom.core.signals import check_stop
from cavity_rom.problem.case import Case
from cavity_rom.report import answer, contents, flows
from cavity_rom.report.contents import PageContents
from cavity_rom.report.movie import write_movie
from cavity_rom.report.page import Page, render
from cavity_rom.storage import files

Answer = Prediction | Ensemble | Estimate
Subject = Run | Model | ParametricModel | Answer

_SUITS = {
    "model": (Run, "a run"),
    "predictions": (Run | Model, "a run or a model"),
    "members": (Run | Model, "a run or a model"),
    "re": (Model | ParametricModel, "a model or a study"),
    "ra": (Model | ParametricModel, "a model or a study"),
}
"""The subjects that take each option."""


@dataclass(frozen=True)
class Report:
    """What `write_report` wrote and found.

    Attributes:
        path: The page.
        figures: The folder of PDF and CSV files, if one was asked for.
        movie: The animation, if one was asked for and there were snapshots to show.
        notes: What limits the results, such as a drift, a blow-up or a doubt about a ROM.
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
    predictions: Mapping[str, Prediction | Ensemble] | None = None,
    references: Sequence[Run] = (),
    re: float | None = None,
    ra: float | None = None,
    members: int | None = None,
    full: bool = False,
    figures: str | os.PathLike[str] | None = None,
    movie: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Report:
    """Write one HTML file that works offline.

    Args:
        subject: A run, a model, a prediction, an ensemble, a study or an estimate.
        path: The page's file.
        model: For a run: a model to hold against it.
        predictions: For a run or a model: predictions or ensembles that are already made, under
            "constrained" and "galerkin".
        references: More runs to compare with.
        re: For a model or a study: the Reynolds number to show in detail. By default, a model's is
            that of the first reference or else its own, and a study's lies far from its anchors.
        ra: The Rayleigh number, in place of `re`.
        members: For a run or a model: integrate ensembles of this many, to show their spread.
        full: Add the analyses that integrate the ROM many times. A run without a model gets one.
        figures: A folder for each figure as PDF, with its data as CSV.
        movie: A .gif file for an animation of the DNS beside the ROM.
        force: Replace files that exist.
        progress: Called as `progress(task, done, total)`.

    Returns:
        The files' names, the page's notes and the rows of its table.

    Raises:
        InputError: A file exists, an option does not suit the subject, or the meshes differ.

    Example:
        >>> from cavity_rom.report import write_report
        >>> write_report(run, "report.html", re=400)
        Traceback (most recent call last):
        cavity_rom.core.errors.InputError: The option re is for a report on a model or a study. ...
    """
    check_stop()
    progress = callback(progress)
    _check_options(subject, model=model, predictions=predictions, members=members, re=re, ra=ra)
    given = _given_runs(subject, references)
    model = subject if isinstance(subject, Model) else model
    runs = _checked_runs(subject, given, model)
    asked = {k: checks.positive(k, v) for k, v in {"re": re, "ra": ra}.items() if v is not None}
    members = None if members is None else checks.integer("members", members)
    destination = checks.path("path", path)
    folder = None if figures is None else checks.path("figures", figures)
    gif = None if movie is None else checks.path("movie", movie)
    _check_destinations(destination, folder, gif, force)

    with blas_threads(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CavityRomWarning)
        if isinstance(subject, ParametricModel):
            value = _value_of_study(subject, asked)
            made = contents.of_study(subject, runs, value, full=full, progress=progress)
        elif isinstance(subject, Answer):
            made = contents.of_answer(subject, runs, full=full, progress=progress)
        else:
            known = flows.checked_predictions(predictions or {}, subject.grid)
            case = _case_to_show(subject, runs, known, asked)
            made = contents.of_flow(
                case, runs, model, known, members=members, full=full, progress=progress
            )
    page = made.page
    page.notes[:0] = [note for run in given for note in answer.state_of(run)]
    _note_warnings(page, caught)
    with blas_threads():
        gif = _write(made, destination, folder, gif, progress)
    return Report(destination, folder, gif, page.doubts + page.notes, page.left_out, made.results)


def _write(
    made: PageContents, path: Path, folder: Path | None, gif: Path | None, progress: Progress
) -> Path | None:
    """Write the page and the movie, and return the movie's name if there is one."""
    moving = [flow for flow in made.shown.flows if flow.snapshot is not None][:2]
    if gif is not None and not moving:
        made.page.notes.append("There is no movie, since no flow here has snapshots.")
    elif gif is not None and made.shown.run is None:
        made.page.notes.append("The movie shows no DNS, since no run was given to compare with.")
    files.write_atomically(path, render(made.page, folder, progress))
    if gif is None or not moving:
        return None
    write_movie(moving, gif, progress)
    return gif


def _note_warnings(page: Page, caught: Sequence[warnings.WarningMessage]) -> None:
    """Put each of our warnings on the page, unless it is there already, and pass on the others."""
    for each in caught:
        text = str(each.message)
        if not issubclass(each.category, CavityRomWarning):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif not any(text in said for said in (*page.doubts, *page.notes)):
            page.notes.append(text)


def _case_to_show(
    subject: Run | Model,
    runs: Sequence[Run],
    known: Mapping[str, Prediction | Ensemble],
    asked: Mapping[str, float],
) -> Case:
    if asked:
        return subject.case.with_parameters(**asked)
    return (*runs, *known.values(), subject)[0].case


def _value_of_study(study: ParametricModel, asked: Mapping[str, float]) -> float | None:
    for name in asked.keys() - {study.parameter}:
        raise InputError(f"This study ranges over {study.parameter}. Give that in place of {name}.")
    return asked.get(study.parameter)


def _check_options(subject: object, **options: object) -> None:
    if not isinstance(subject, Subject):
        raise InputError(
            "subject must be a Run, a Model, a Prediction, an Ensemble, a ParametricModel or an "
            f"Estimate, not {checks.shown(subject)}. Get one from load."
        )
    for name, value in options.items():
        kinds, suits = _SUITS[name]
        if value is not None and not isinstance(subject, kinds):
            raise InputError(f"The option {name} is for a report on {suits}. Leave it out.")


def _given_runs(subject: Subject, references: Sequence[Run]) -> list[Run]:
    """Return the subject, if it is a run, and the references."""
    if not isinstance(references, list | tuple):
        raise InputError(f"references must be a list of runs, not {checks.shown(references)}.")
    return [subject, *references] if isinstance(subject, Run) else list(references)


def _checked_runs(subject: Subject, given: list[Run], model: Model | None) -> list[Run]:
    """Return the runs' finished parts, if they share the subject's mesh and boundary conditions."""
    if isinstance(subject, ParametricModel):
        model = subject.models[0]
    elif isinstance(subject, Prediction | Ensemble):
        model = Model(subject.model)
    like: Model | Run | None = None if model is None else checked_model(model)
    runs = []
    for run in given:
        runs.append(checked_run(run, like, "Each reference"))
        like = like or runs[0]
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
