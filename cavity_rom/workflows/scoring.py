"""One anchor's ROM over the training values: the scores that the greedy chooses by."""

import numpy as np

from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.parallel import Comm
from cavity_rom.core.progress import Progress
from cavity_rom.online.predict import predict, predict_ensembles
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.online.solution import Solution
from cavity_rom.parametric.history import Scores
from cavity_rom.workflows.plan import Plan


def score_anchor(model: ReducedModel, plan: Plan, comm: Comm, progress: Progress) -> Scores:
    """Return the scores of a model. Collective: the ranks share out the training values."""
    train = np.array(plan.train)
    anchor = plan.parameter.value(model.case)
    mine = _integrate(model, plan, np.array_split(train, comm.size)[comm.rank], progress)
    rows = [each if isinstance(each, DivergenceError) else _averages(each) for each in mine]
    table = np.full((len(train), 3 + model.operators.modes), np.inf)
    failures = {}
    for k, row in enumerate(row for share in comm.allgather(rows) for row in share):
        if isinstance(row, DivergenceError):
            failures[f"{train[k]:g}"] = row
        else:
            table[k] = row
    if failures:
        symbol = plan.parameter.symbol
        warn(
            f"The ROM of the anchor {symbol} = {anchor:g} blew up at {symbol} = "
            f"{', '.join(failures)}, so it cannot answer there. {next(iter(failures.values()))}"
        )
    return Scores(anchor, train, table[:, 0], table[:, 1], table[:, 2], table[:, 3:])


def _integrate(
    model: ReducedModel, plan: Plan, values: Array, progress: Progress
) -> list[list[Solution] | DivergenceError]:
    """Return each value's trajectories: an ensemble's by RK4, and else one."""
    settings = Settings.of(model, scheme=plan.scheme)
    parameters = [plan.parameter.case_at(model.case, value).parameters for value in values]
    if plan.scheme == "rk4":
        members = plan.members
        return predict_ensembles(model, parameters, settings, members=members, progress=progress)
    outcomes = predict(model, parameters, settings, progress=progress)
    return [each if isinstance(each, DivergenceError) else [each] for each in outcomes]


def _averages(members: list[Solution]) -> Array:
    """Return the indicator, the error estimate, the mean TKE and the mean coefficients."""
    rows = [
        [member.indicator, member.error_estimate, member.tke.mean(), *member.trajectory.mean]
        for member in members
    ]
    averages = np.mean(np.array(rows, float), axis=0)
    return np.where(np.isnan(averages), np.inf, averages)  # an estimate without a calibration
