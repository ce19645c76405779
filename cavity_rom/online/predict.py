"""Predictions and ensembles of a model, as plain arrays, with their error estimates calibrated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online import calibration
from cavity_rom.online.calibration import Effectivities
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.online.solution import Solution
from cavity_rom.online.solve import Outcome, solve
from cavity_rom.problem.parameters import Parameters

PERTURBATION = 0.01
"""Of each coefficient's standard deviation over the snapshots: how far members start apart."""

_MOST_MEMBERS = 10_000


def predict(
    model: ReducedModel,
    parameters: Sequence[Parameters],
    settings: Settings,
    *,
    starts: Array | None = None,
    known: Effectivities | None = None,
    progress: Progress = silent,
) -> list[Outcome]:
    """Return the solution for each of `parameters` from each of `starts`, starts fastest.

    Without `starts`, (member, n), there is one: the settings'. If the effectivity of the settings
    is not `known`, the anchor is integrated too, with the others if it can be.
    """
    own_start = np.array(settings.start)
    rows = [own_start] if starts is None else starts
    jobs = [(each, start) for each in parameters for start in rows]
    if model.indicator is None or not model.can_repeat_its_run or not jobs:
        return solve(model, settings, jobs, progress)
    known = Effectivities(model) if known is None else known
    at_anchor = settings.for_anchor(model)
    anchor = model.case.parameters
    if at_anchor in known:
        outcomes = solve(model, settings, jobs, progress)
        effectivity = known[at_anchor]
    elif at_anchor != settings:
        outcomes = solve(model, settings, jobs, progress)
        effectivity = calibration.effectivity(model, progress, at_anchor)
    elif starts is None and anchor in parameters:
        outcomes = solve(model, settings, jobs, progress)
        effectivity = calibration.measured(outcomes[parameters.index(anchor)])
    else:
        *outcomes, calibrating = solve(model, settings, [*jobs, (anchor, own_start)], progress)
        effectivity = calibration.measured(calibrating)
    known[at_anchor] = effectivity
    return [
        replace(each, effectivity=effectivity) if isinstance(each, Solution) else each
        for each in outcomes
    ]


def predict_ensembles(
    model: ReducedModel,
    parameters: Sequence[Parameters],
    settings: Settings,
    *,
    members: int = 16,
    seed: int = 0,
    perturbation: float = PERTURBATION,
    known: Effectivities | None = None,
    progress: Progress = silent,
) -> list[list[Solution] | DivergenceError]:
    """Return the members' solutions for each of `parameters`, or the error if one blew up."""
    starts = member_starts(model, settings, members, seed, perturbation)
    outcomes = predict(model, parameters, settings, starts=starts, known=known, progress=progress)
    ensembles: list[list[Solution] | DivergenceError] = []
    for first in range(0, len(outcomes), len(starts)):
        group = outcomes[first : first + len(starts)]
        errors = [each for each in group if isinstance(each, DivergenceError)]
        if errors:
            count = f"Of the ensemble's {len(group)} members, {len(errors)} failed."
            ensembles.append(DivergenceError(f"{count} {errors[0]}"))
        else:
            ensembles.append([each for each in group if isinstance(each, Solution)])
    return ensembles


def member_starts(
    model: ReducedModel, settings: Settings, members: int, seed: int, perturbation: float
) -> Array:
    """Return each member's first coefficients, (member, n). A larger ensemble has the same first.

    They are random perturbations of the start. A model that was fitted to a chaotic flow has no
    start that matters, so its members begin at random snapshots.
    """
    members = checks.integer("members", members, maximum=_MOST_MEMBERS)
    random = np.random.default_rng(checks.integer("seed", seed, minimum=0))
    size = checks.non_negative("perturbation", perturbation) * model.coefficients.std(axis=0)
    noise = size * random.standard_normal((members, model.operators.modes))
    is_own_start = np.array_equal(settings.start, model.start_coefficients)
    if model.fit is not None and model.fit.regime == "chaotic" and is_own_start:
        order = random.spawn(1)[0].permutation(len(model.coefficients))
        return model.coefficients[np.resize(order, members)] + noise
    return np.array(settings.start) + noise
