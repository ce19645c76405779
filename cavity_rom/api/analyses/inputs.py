"""Checks on what the analyses are given."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

from cavity_rom.api.field import require_same_grid
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import instance
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case

T = TypeVar("T")


def checked_model(model: Any) -> Model:
    """Return `model`, if it is one."""
    return instance("model", model, Model, "Get one from build or load, or from a study's models.")


def built_model(model: Any, analysis: str) -> Model:
    """Return `model`, if it has snapshots of its own, as `analysis` needs."""
    if checked_model(model).data.fit is not None:
        raise InputError(
            f"{analysis} needs a model that was built from a DNS, but this one was fitted between "
            "a study's anchors. Use one of study.models."
        )
    return model


def checked_run(run: Any, like: Model | Run | None = None, name: str = "run") -> Run:
    """Return the finished part of `run`, if it has the mesh and the boundaries of `like`."""
    instance(name, run, Run, "Get one from simulate or load.")
    if like is not None:
        require_same_grid(like.grid, run.grid)
        ours = _defining(run.case)
        for what, needed in _defining(like.case).items():
            if ours.get(what, needed) != needed:
                raise InputError(
                    f"{run.path} has {what} = {checks.shown(ours[what])}, where "
                    f"{checks.shown(needed)} is needed. Use runs of one flow."
                )
    return run if run.complete else run.sampled()


def _defining(case: Case) -> dict[str, Any]:
    """Return what two runs of one flow share. Their numbers, times and amplitudes may differ."""
    found: dict[str, Any] = {"heat": case.pr is not None, "body_force": case.body_force}
    found |= {"length": case.length, "speed": case.speed}
    if case.is_cavity:
        found["lid"] = case.lid
    for key, condition in case.conditions.items():
        if not condition.is_imported:
            amplitude = None if condition.amplitude is None else "a formula"
            words = replace(condition, amplitude=amplitude).words
            found[f"the boundary {str(key).lower()}"] = (
                words if isinstance(words, str) else dict(words)
            )
    return found


def listed(name: str, values: Any, check: Callable[[Any], T]) -> list[T]:
    """Return at least one value, each passed through `check`."""
    is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    if is_list and getattr(values, "ndim", 1) == 1:
        given = list(islice(values, limits.MAX_VALUES + 1))
        if 0 < len(given) <= limits.MAX_VALUES:
            return [check(value) for value in given]
    raise InputError(
        f"{name} must be a list of 1 to {limits.MAX_VALUES:,} values, not {checks.shown(values)}."
    )
