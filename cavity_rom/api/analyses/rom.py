"""Analyses of a ROM's accuracy.

Each integrates the ROM with the run's parameters and inputs and over its window, and records a
blow-up instead of raising it.
"""

import math
from collections.abc import Iterable
from typing import Any

from cavity_rom.analysis.accuracy import Accuracy, Convergence
from cavity_rom.analysis.stability import Stability
from cavity_rom.api.analyses.inputs import built_model, checked_model, checked_run, listed
from cavity_rom.api.analyses.trials import Reference, Trials, attempt_like, options_like
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.core.arguments import instance
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.settings import Settings

_DEFAULT_SIZES = 6


def convergence(
    model: Model,
    run: Run | None = None,
    *,
    modes: Iterable[int] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Convergence:
    """Measure the errors and the TKE of the plain and the constrained ROM against N.

    Args:
        model: The ROM.
        run: The DNS; by default the one that the model was built from.
        modes: The values of N; by default six, evenly spaced up to the model's own.
        progress: Called as `progress(task, done, total)`.
        **options: Those of `Model.predict`.

    Returns:
        An `Accuracy` for each method.

    Raises:
        InputError: An N is above the model's, or the run is of another flow.

    Example:
        >>> errors = cr.analyses.convergence(model, run, modes=[2, 8]).galerkin.mean_h1
        >>> bool(errors[1] < errors[0])
        True
    """
    sizes = checked_sizes("modes", modes, built_model(model, "Convergence in N").modes)
    return Trials(model, [Reference.of(model, run)], options, progress).convergence(sizes)[0]


def epsilon_sensitivity(
    model: Model,
    run: Run | None = None,
    *,
    epsilons: Iterable[float] = (0.001, 0.01, 0.05, 0.1, 0.3, 1.0),
    progress: Progress = silent,
    **options: Any,
) -> Accuracy:
    """Measure the constrained ROM's errors, TKE and share of Galerkin steps against ε.

    Args:
        model: The ROM.
        run: The DNS; by default the one that the model was built from.
        epsilons: The margins of the box.
        progress: Called as `progress(task, done, total)`.
        **options: Those of `Model.predict`.

    Returns:
        An entry for each margin.

    Raises:
        InputError: A margin is negative, or the run is of another flow.

    Example:
        >>> cr.analyses.epsilon_sensitivity(model, epsilons=[1000]).galerkin_share.tolist()
        [1.0]
    """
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
    """Measure the ROM's errors and TKE against its time step.

    Args:
        model: The ROM.
        run: The DNS; by default the one that the model was built from.
        dts: The steps; by default the one that `predict` takes, its half and its quarter.
        progress: Called as `progress(task, done, total)`.
        **options: Those of `Model.predict`.

    Returns:
        An entry for each step.

    Raises:
        InputError: A step does not divide `sample_every`, or the run is of another flow.

    Example:
        >>> cr.analyses.dt_sensitivity(model).values.tolist()
        [0.005, 0.01, 0.02]
    """
    trials = Trials(checked_model(model), [Reference.of(model, run)], options, progress)
    if dts is None:
        dt = _own_step(trials)
        dts = [dt / 4, dt / 2, dt]
    return trials.vary("dt", listed("dts", dts, lambda value: checks.positive("dts", value)))[0]


def stability(model: Model, run: Run, study: Convergence) -> Stability:
    """Return the paper's m and σ: a ROM's errors over the least that its modes allow.

    Args:
        model: The ROM.
        run: The DNS.
        study: What `convergence(model, run)` returned, so that no ROM is integrated again.

    Returns:
        An entry for each N of `study`.

    Raises:
        InputError: `study` is of another model or run.

    Example:
        >>> table = cr.analyses.convergence(model, run, modes=[2])
        >>> bool(cr.analyses.stability(model, run, table).galerkin_mean[0] >= 1)
        True
    """
    run = checked_run(run, checked_model(model))
    table = instance("study", study, Convergence, "Get one from convergence.").constrained
    if table.values.max() > model.modes or not math.isclose(table.tke_reference, run.tke.mean()):
        raise InputError(
            f"The study has up to {table.values.max():g} modes and a DNS whose TKE is "
            f"{table.tke_reference:.4g}, but the model has {model.modes} and the run "
            f"{run.tke.mean():.4g}. Give convergence the same model and run."
        )
    from cavity_rom.workflows import overlaps  # needs FEniCSx

    return overlaps.long_time_stability(model.data, run.data, study)


def _own_step(trials: Trials) -> float:
    """Return the time step that the model takes, or finds, when it is given none."""
    model = trials.model
    case = trials.references[0].case
    settings = Settings.of(model.data, **options_like(model, case) | dict(trials.options))
    if settings.finds_step:
        found = attempt_like(model, case, **trials.options)
        settings = settings if isinstance(found, DivergenceError) else found.settings
    return settings.schedule.dt


def checked_sizes(name: str, sizes: Iterable[int] | None, most: int) -> list[int]:
    """Return numbers of modes up to `most`, ascending; for None, a few that are evenly spaced."""
    if sizes is None:
        sizes = [math.ceil(most * k / _DEFAULT_SIZES) for k in range(1, _DEFAULT_SIZES + 1)]
    return sorted(set(listed(name, sizes, lambda size: checks.integer(name, size, maximum=most))))
