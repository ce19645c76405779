"""Analyses of a ROM's accuracy.

Each integrates the ROM at the run's Reynolds number and over its window, and records a blow-up
instead of raising it. Without a run, the reference is the DNS that the model was built from.
`options` are those of `Model.predict`.
"""

import math
from collections.abc import Iterable
from typing import Any

from cavity_rom.analysis import stability as measures
from cavity_rom.analysis.accuracy import Accuracy, Convergence
from cavity_rom.api.analyses.basis import overlaps, snapshots_less
from cavity_rom.api.analyses.inputs import checked_model, checked_run, listed
from cavity_rom.api.analyses.trials import Reference, Trials
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance
from cavity_rom.core.errors import InputError
from cavity_rom.core.progress import Progress, silent

_DEFAULT_SIZES = 6


def convergence(
    model: Model,
    run: Run | None = None,
    *,
    modes: Iterable[int] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Convergence:
    """The errors and the TKE of the plain and the constrained ROM, for each N of `modes`.

    By default N takes six evenly spaced values, up to the model's own.
    """
    sizes = checked_sizes("modes", modes, checked_model(model).modes)
    return Trials(model, [Reference.of(model, run)], options, progress).convergence(sizes)[0]


def epsilon_sensitivity(
    model: Model,
    run: Run | None = None,
    *,
    epsilons: Iterable[float] = (0.001, 0.01, 0.05, 0.1, 0.3, 1.0),
    progress: Progress = silent,
    **options: Any,
) -> Accuracy:
    """The constrained ROM's errors, TKE and share of Galerkin steps, for each margin of the box."""
    values = listed("epsilons", epsilons, lambda value: checks.non_negative("epsilons", value))
    trials = Trials(checked_model(model), [Reference.of(model, run)], options, progress)
    return trials.vary("epsilon", values, method="constrained")[0]


def dt_sensitivity(
    model: Model,
    run: Run | None = None,
    *,
    dts: Iterable[float] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Accuracy:
    """The ROM's errors and TKE for each time step: by default the DNS's, its half and a quarter."""
    dt = checked_model(model).case.dt
    given = [dt / 4, dt / 2, dt] if dts is None else dts
    values = listed("dts", given, lambda value: checks.positive("dts", value))
    return Trials(model, [Reference.of(model, run)], options, progress).vary("dt", values)[0]


def stability(model: Model, run: Run, study: Convergence) -> measures.Stability:
    """The paper's m and σ: the errors in `study`, over the least that the modes allow.

    `study` is what `convergence(model, run)` returned, so no ROM is integrated again.
    """
    run = checked_run(run, checked_model(model))
    table = instance("study", study, Convergence, "Get one from convergence.").constrained
    if table.values.max() > model.modes or not math.isclose(table.tke_reference, run.tke.mean()):
        raise InputError(
            f"The study has up to {table.values.max():g} modes and a DNS whose TKE is "
            f"{table.tke_reference:.4g}, but the model has {model.modes} and the run "
            f"{run.tke.mean():.4g}. Give convergence the same model and run."
        )
    return measures.stability(
        study,
        mean=overlaps(model, [(run.mean - model.lift).values[None]], "h1"),
        mean_norm=run.mean.norm("h1"),
        fluctuations=overlaps(model, snapshots_less(run, run.mean.values), "l2"),
    )


def checked_sizes(name: str, sizes: Iterable[int] | None, most: int) -> list[int]:
    """Numbers of modes up to `most`, ascending; for None, a few that are evenly spaced."""
    if sizes is None:
        sizes = [math.ceil(most * k / _DEFAULT_SIZES) for k in range(1, _DEFAULT_SIZES + 1)]
    return sorted(set(listed(name, sizes, lambda size: checks.integer(name, size, maximum=most))))
