"""Studies from models, and from runs that the user has."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, on_root
from cavity_rom.core.signals import check_stop
from cavity_rom.fem.fields import gram
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.parametric.history import GreedyStep
from cavity_rom.parametric.span import gramian_of
from cavity_rom.parametric.study import Parameter, Study
from cavity_rom.workflows.build import build_model
from cavity_rom.workflows.window import Window

_SHARED_SETTINGS = (
    *("conditions", "lid", "length", "speed", "area"),
    *("bodies", "body_force", "pr", "ri", "gravity"),
)


def assemble(models: Sequence[ReducedModel], history: Sequence[GreedyStep], comm: Comm) -> Study:
    """Return the study of these models. Collective: every rank gets rank 0's round-off."""
    means = np.array([model.anchor.mean for model in models])
    gramian = on_root(comm, lambda: gramian_of(means, gram(models[0].grid, "h1")))
    return Study(list(models), list(history), gramian)


def build_study(windows: Sequence[Window], comm: Comm, **options: Any) -> Study:
    """Return the study with an anchor at each run. `options` are those of `build_model`."""
    _check_one_flow(windows)
    models = []
    for window in windows:
        check_stop()
        try:
            models.append(build_model([window], comm, **options))
        except InputError as error:
            if str(window.path) in str(error):
                raise
            raise type(error)(f"{window.path}: {error}") from error
    return assemble(models, [], comm)


def _check_one_flow(windows: Sequence[Window]) -> None:
    """Refuse runs that differ in more than their parameter, or not in that."""
    first = windows[0]
    parameter = Parameter.of(first.case)
    seen: dict[float, Window] = {}
    for window in windows:
        window.require_samples()
        if Parameter.of(window.case) != parameter:
            raise InputError(
                f"Of {first.path} and {window.path}, one is given by re and the other by ra. Give "
                "a study runs of one kind."
            )
        for name in _SHARED_SETTINGS:
            if getattr(window.case, name) != getattr(first.case, name):
                key = {"conditions": "boundaries", "bodies": "forces"}.get(name, name)
                raise InputError(
                    f"{window.path} has {key} = {getattr(window.case, key)!r}, and {first.path} "
                    f"has {getattr(first.case, key)!r}. A study's runs are one flow at several "
                    f"values of {parameter.name}: leave out those of another."
                )
        _check_same_measurements(first, window)
        value = parameter.value(window.case)
        if value in seen:
            raise InputError(
                f"{seen[value].path} and {window.path} both have {parameter.symbol} = {value:g}. "
                "Give one run for each value."
            )
        seen[value] = window


def _check_same_measurements(first: Window, other: Window) -> None:
    """Refuse imported runs whose boundary values differ, which their cases do not show."""
    for name, values in first.extras.items():
        key, _, quantity = name.rpartition("/")
        if quantity not in ("velocity", "temperature"):
            continue
        theirs = other.extras.get(name, np.empty(0))
        if (
            theirs.shape != values.shape
            or np.abs(theirs - values).max() > 1e-4 * np.abs(values).max()
        ):
            raise InputError(
                f"{first.path} and {other.path} differ in the {quantity} on the boundary {key!r}. "
                "A study's runs share their boundary values: scale the snapshots to one set of "
                "them, so that the viscosity alone varies."
            )
