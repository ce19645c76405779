"""Checks on what the analyses are given."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, TypeVar

from cavity_rom.api.field import require_same_grid
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import instance
from cavity_rom.core.errors import InputError

T = TypeVar("T")


def checked_model(model: Any) -> Model:
    """`model`, if it is one."""
    return instance("model", model, Model, "Get one from build or load, or from a study's models.")


def checked_run(run: Any, like: Model | Run | None = None, name: str = "run") -> Run:
    """The finished part of `run`, if it has the mesh and the lid of `like`."""
    instance(name, run, Run, "Get one from simulate or load.")
    if like is not None:
        require_same_grid(like.grid, run.grid)
        if run.case.lid != like.case.lid:
            raise InputError(
                f"{run.path} has lid = {run.case.lid!r}, where {like.case.lid!r} is needed. "
                "Use runs with one lid."
            )
    return run if run.complete else run.sampled()


def listed(name: str, values: Any, check: Callable[[Any], T]) -> list[T]:
    """At least one value, each passed through `check`."""
    is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    if is_list and getattr(values, "ndim", 1) == 1:
        given = list(islice(values, limits.MAX_VALUES + 1))
        if 0 < len(given) <= limits.MAX_VALUES:
            return [check(value) for value in given]
    raise InputError(
        f"{name} must be a list of 1 to {limits.MAX_VALUES:,} values, not {checks.shown(values)}."
    )
