"""Analyses of the coefficients and their box. A temperature's follow the velocity's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cavity_rom.analysis import coefficients
from cavity_rom.api.analyses.inputs import built_model, checked_model, checked_run, listed
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core.arguments import instance
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError

_BLOCK_BYTES = 2**26  # of snapshots in memory together


def coefficient_statistics(
    model: Model, prediction: Prediction, run: Run | None = None
) -> coefficients.CoefficientStatistics:
    """Compare each coefficient's mean and variance in a prediction and in a DNS.

    Args:
        model: The one that made the prediction.
        prediction: Gives the ROM's coefficients, and the box's margin.
        run: The DNS; by default the snapshots that the model was built from.

    Returns:
        Both sets of moments, and the box.

    Raises:
        InputError: Another model made the prediction, or the run is of another flow.

    Example:
        >>> statistics = cr.analyses.coefficient_statistics(model, model.predict())
        >>> bool((statistics.rom_mean <= statistics.upper).all())
        True
    """
    model = checked_model(model)
    prediction = _checked_prediction(prediction)
    theirs = prediction.model.basis
    if theirs.shape != model.data.basis.shape or not np.allclose(theirs, model.data.basis):
        raise InputError(
            f"The prediction has other modes than the model: "
            f"{prediction.model.operators.velocity_modes} from Re = {prediction.anchor:g}, and "
            f"{model.modes} from Re = {model.re:g}. Give the model that made it."
        )
    if run is None:
        dns = built_model(model, "Without a run, this analysis").coefficients
    else:
        dns = _projected(model, checked_run(run, model))
    box = model.data.box(prediction.settings.epsilon)
    return coefficients.coefficient_statistics(
        dns,
        prediction.coefficients,
        lower=box.lower,
        upper=box.upper,
        method=prediction.settings.method,
    )


def galerkin_shares(prediction: Prediction) -> coefficients.GalerkinShares:
    """Return how often a constrained prediction's Galerkin step stayed inside the box.

    Args:
        prediction: From `Model.predict`.

    Returns:
        The share of the steps for each coefficient, and for all together.

    Raises:
        InputError: It is not a prediction.

    Example:
        >>> shares = cr.analyses.galerkin_shares(model.predict())
        >>> bool(shares.overall <= shares.by_mode.min())
        True
    """
    shares = _checked_prediction(prediction).galerkin_share
    return coefficients.GalerkinShares(
        np.arange(1, len(shares) + 1), shares, 1 - prediction.active_fraction
    )


def coefficient_bounds(model: Model, runs: Sequence[Run]) -> coefficients.CoefficientBounds:
    """Find the least and greatest coefficients of each run's snapshots on a model's modes.

    Args:
        model: Gives the modes and the box.
        runs: Runs of its flow, at any Reynolds numbers.

    Returns:
        The ranges, by ascending Reynolds number, and the box.

    Raises:
        InputError: A run is of another flow, or on another mesh.

    Example:
        >>> cr.analyses.coefficient_bounds(model, [run]).maximum.shape
        (1, 8)
    """
    model = checked_model(model)
    runs = listed("runs", runs, lambda run: checked_run(run, model))
    return coefficients.coefficient_bounds(
        [run.case.re for run in runs],
        [_projected(model, run) for run in runs],
        lower=model.lower,
        upper=model.upper,
    )


def _projected(model: Model, run: Run) -> Array:
    size = max(_BLOCK_BYTES // run.grid.nodes.nbytes, 1)
    rows = []
    for start in range(0, run.data.count, size):
        span = (start, start + size)
        temperature = run.data.temperatures(*span) if run.data.has_heat else None
        rows.append(model.project(run.data.snapshots(*span), temperature=temperature))
    return np.concatenate(rows)


def _checked_prediction(prediction: Any) -> Prediction:
    remedy = "Get one from model.predict(), or from an ensemble's members."
    return instance("prediction", prediction, Prediction, remedy)
