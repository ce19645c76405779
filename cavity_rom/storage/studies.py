"""Studies on disk, each one file, and the scores that a greedy keeps as it goes.

The names of the history's parts are the same in every format.
"""

from pathlib import Path
from typing import Any

from cavity_rom.core.arrays import Array
from cavity_rom.parametric.history import GreedyStep, Scores
from cavity_rom.parametric.study import Study
from cavity_rom.problem.case import Case
from cavity_rom.storage import container
from cavity_rom.storage.models import flatten_model, read_flat_model

STUDY = "study.h5"
"""The file that a study's folder keeps its result in."""

_SCORE_ARRAYS = ("train", "indicator", "error_estimate", "tke", "mean_coefficients")


def write_study(path: Path, study: Study) -> None:
    """Write a study, with all its models."""
    first = study.models[0]
    details: dict[str, list[Any]] = {"models": [], "history": []}
    arrays = {**container.grid_arrays(first.grid), "mean_gramian": study.mean_gramian}
    for k, model in enumerate(study.models):
        model_details, model_arrays = flatten_model(model)
        details["models"].append(model_details)
        arrays |= container.prefixed(f"models/{k}", model_arrays)
    for k, step in enumerate(study.history):
        largest = step.largest_error_estimate
        details["history"].append({"anchor": step.anchor, "largest_error_estimate": largest})
        arrays |= container.prefixed(f"history/{k}", _score_arrays(step) | {"score": step.score})
    container.write(path, "study", first.case, details, arrays)


def read_study(contents: container.Contents) -> Study:
    """Return the study in an open file of that kind."""
    grid = contents.grid()
    models = [
        read_flat_model(contents, f"models/{k}/", details, grid)
        for k, details in enumerate(contents.details["models"])
    ]
    history = [
        GreedyStep(
            anchor=details["anchor"],
            largest_error_estimate=details["largest_error_estimate"],
            **{name: contents.array(f"history/{k}/{name}") for name in (*_SCORE_ARRAYS, "score")},
        )
        for k, details in enumerate(contents.details["history"])
    ]
    return Study(models, history, contents.array("mean_gramian"))


def write_scores(path: Path, case: Case, scores: Scores) -> None:
    """Write one anchor's scores, which a greedy that starts again reuses."""
    container.write(path, "scores", case, {"anchor": scores.anchor}, _score_arrays(scores))


def read_scores(contents: container.Contents) -> Scores:
    """Return the scores in an open file of that kind."""
    arrays = {name: contents.array(name) for name in _SCORE_ARRAYS}
    return Scores(anchor=contents.details["anchor"], **arrays)


def _score_arrays(scores: Scores) -> dict[str, Array]:
    return {name: getattr(scores, name) for name in _SCORE_ARRAYS}
