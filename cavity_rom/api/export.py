"""`export`: fields for ParaView, series as CSV, and arrays for other ROM libraries."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from cavity_rom.api.analyses.flow import anchor_forces
from cavity_rom.api.analyses.inputs import listed
from cavity_rom.api.ensemble import Ensemble
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.core.progress import Progress, silent
from cavity_rom.core.signals import check_stop
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import files
from cavity_rom.workflows import export as plans
from cavity_rom.workflows.export_folder import FORMATS, Folder, PlannedFile, write_files

Subject = Run | Model | Prediction | Ensemble | ParametricModel | Estimate


def export(
    subject: Subject,
    path: str | os.PathLike[str],
    *,
    formats: Iterable[str] | str = FORMATS,
    every: int = 1,
    high_order: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """Write a folder of files that other programs read.

    Args:
        subject: A run, a model, a prediction, an ensemble, a study or an estimate.
        path: The folder.
        formats: Any of "paraview" (.vtu and .pvd), "csv", and "numpy" (.npy and .npz).
        every: Keep every so many snapshots, from the first. Statistics and CSV files use all.
        high_order: Give ParaView curved Lagrange cells, which hold the fields exactly, in place
            of linear pieces between the nodes.
        force: Replace files that exist.
        progress: Called as `progress(task, done, total)`.

    Returns:
        The files' names.

    Raises:
        InputError: A file exists, or the disk is too full. Nothing is written then.

    Example:
        >>> [file.name for file in cr.export(run, "tables", formats="csv")]
        ['tke.csv', 'energy.csv', 'probes.csv']
    """
    check_stop()
    place, wanted, every = _checked(path, formats, every)
    high_order = checks.boolean("high_order", high_order)
    plan = _plan(subject, lambda grid: Folder(place, grid, every, high_order))
    return write_files(plan, place, wanted, force, callback(progress))


def check_for_prediction(
    path: str | os.PathLike[str], *, formats: Iterable[str], every: int = 1, force: bool = False
) -> None:
    """Refuse, before a ROM is integrated, what the export of any prediction would refuse."""
    place, wanted, _ = _checked(path, formats, every)
    first = {"paraview": "mean.vtu", "csv": "tke.csv", "numpy": "numpy/mean.npz"}
    for name in wanted:
        files.check_destination(place / first[name], force=force)


def _checked(path: object, formats: object, every: object) -> tuple[Path, list[str], int]:
    place = checks.path("path", path)
    names = [formats] if isinstance(formats, str) else formats
    wanted = listed("formats", names, lambda name: checks.option("A format", name, FORMATS))
    files.check_writable(place)
    return place, wanted, checks.integer("every", every)


def _plan(subject: Subject, folder_for: Callable[[Grid], Folder]) -> Iterator[PlannedFile]:
    if isinstance(subject, Run):
        return _of_run(subject, folder_for(subject.grid))
    if isinstance(subject, Model):
        return _of_model(subject, folder_for(subject.grid))
    if isinstance(subject, Prediction | Ensemble | Estimate):
        return _of_answer(subject, folder_for(subject.mean.grid))
    if isinstance(subject, ParametricModel):
        return _of_study(subject, folder_for(subject.models[0].grid))
    raise InputError(
        "subject must be a Run, a Model, a Prediction, an Ensemble, a ParametricModel or an "
        f"Estimate, not {checks.shown(subject)}. Get one from load."
    )


def _mean_fields(subject: Run | Prediction | Ensemble | Estimate) -> dict[str, Array]:
    scalars = (getattr(subject, "pressure", None), subject.mean_temperature)
    pressure, temperature = (None if field is None else field.values for field in scalars)
    stress = subject.reynolds_stress.values
    return plans.mean_fields(subject.mean.values, stress, pressure, temperature)


def _of_run(given: Run, folder: Folder) -> Iterator[PlannedFile]:
    run = given if given.complete else given.sampled()
    if not given.complete:
        warn(f"{run.path} is unfinished, so the export covers t ≤ {run.sample_times[-1]:g}.")
    yield from folder.means(partial(_mean_fields, run))
    yield from plans.run_files(folder, run.data, lambda: run.tke, lambda: run.lift.values)
    yield from plans.history_files(folder, run.data, lambda: run.forces)


def _of_model(model: Model, folder: Folder) -> Iterator[PlannedFile]:
    yield from plans.model_files(folder, model.data)
    yield from plans.force_files(folder, anchor_forces(model))


def _of_answer(answer: Prediction | Ensemble | Estimate, folder: Folder) -> Iterator[PlannedFile]:
    yield from folder.means(partial(_mean_fields, answer))
    if isinstance(answer, Estimate):
        names = ["re", "tke", "error_estimate"] + ["ra"] * (answer.ra is not None)
        row = {name: [getattr(answer, name)] for name in names}
        row |= {f"nusselt_{key}": [value] for key, value in answer.nusselt.items()}
        yield folder.csv("estimate", lambda: row)
        yield from plans.force_statistics_files(folder, answer.forces)
        return
    if isinstance(answer, Ensemble):
        series = [member.tke for member in answer.members]
        yield folder.csv("tke", partial(plans.numbered_columns, "tke", answer.times, series))
        yield from plans.nusselt_files(folder, answer.times, answer.nusselt)
    else:
        yield from plans.prediction_files(folder, answer.data)
    yield from plans.force_files(folder, answer.forces)


def _of_study(study: ParametricModel, folder: Folder) -> Iterator[PlannedFile]:
    for anchor, model in zip(study.anchors, study.models, strict=True):
        yield from _of_model(model, replace(folder, path=folder.path / f"anchor{anchor:.12g}"))
    if steps := study.history:
        columns = {"anchor": np.repeat(study.anchors, len(study.train))}
        columns[study.parameter] = np.tile(study.train, len(steps))
        for name in ("indicator", "error_estimate", "tke"):
            columns[name] = np.concatenate([getattr(step, name) for step in steps])
        yield folder.csv("history", lambda: columns)
