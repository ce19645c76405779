"""Models and studies on disk, each one file."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.parametric.history import GreedyStep, Scores
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import container, format1, format2
from cavity_rom.storage.format2 import flatten_model

STUDY = "study.h5"
"""The file that a study's folder keeps its result in."""


@dataclass(frozen=True, eq=False)
class Study:
    """The anchors' models in the order chosen, with a step of history for each."""

    models: Sequence[ReducedModel]
    history: Sequence[GreedyStep]
    mean_gramian: Array  # (anchor, anchor): the H¹ products of the DNS means


def write_model(path: Path, model: ReducedModel) -> None:
    """Write a model, with its grid."""
    details, arrays = flatten_model(model)
    arrays |= container.grid_arrays(model.grid)
    container.write(path, "model", model.case, details, arrays)


def read_model(contents: container.Contents) -> ReducedModel:
    """Return the model in an open file of that kind."""
    return read_flat_model(contents, "", contents.details, contents.grid())


def read_flat_model(
    contents: container.Contents, group: str, details: dict[str, Any], grid: Grid
) -> ReducedModel:
    """Return the model of any format whose datasets lie in `group`: "", or a name and a slash."""
    reader = format2 if "format" in details else format1
    return reader.read_model(contents, group, details, grid)


def write_study(path: Path, study: Study) -> None:
    """Write a study, with all its models."""
    first = study.models[0]
    details: dict[str, list[Any]] = {"models": [], "history": []}
    arrays: dict[str, Any] = container.grid_arrays(first.grid) | {
        "mean_gramian": study.mean_gramian
    }
    for k, (model, step) in enumerate(zip(study.models, study.history, strict=True)):
        for group, (small, large) in (("models", flatten_model(model)), ("history", _split(step))):
            details[group].append(small)
            arrays |= container.prefixed(f"{group}/{k}", large)
    container.write(path, "study", first.case, details, arrays)


def read_study(contents: container.Contents) -> Study:
    """The study in an open file of that kind."""
    details, grid = contents.details, contents.grid()
    models = [
        read_flat_model(contents, f"models/{k}/", small, grid)
        for k, small in enumerate(details["models"])
    ]
    history = [
        format1.read_greedy_step(contents, f"history/{k}/", small)
        for k, small in enumerate(details["history"])
    ]
    return Study(models, history, contents.array("mean_gramian"))


def write_scores(path: Path, case: Case, scores: Scores) -> None:
    """Write one anchor's scores, which a greedy that starts again reuses."""
    container.write(path, "scores", case, *_split(scores))


def read_scores(contents: container.Contents) -> Scores:
    """The scores in an open file of that kind."""
    return format1.read_scores(contents, "", contents.details)


def _split(record: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A record's plain values and its arrays, each by its field's name."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    small = {k: v for k, v in values.items() if v is None or isinstance(v, str | int | float)}
    return small, {k: v for k, v in values.items() if isinstance(v, np.ndarray)}
