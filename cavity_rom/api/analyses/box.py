"""Analyses of the coefficients and their box."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cavity_rom.analysis import coefficients
from cavity_rom.api.analyses.basis import overlaps, snapshots_less
from cavity_rom.api.analyses.inputs import checked_model, checked_run, listed
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core.arguments import instance
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.online.operators import Box


def coefficient_statistics(
    model: Model, prediction: Prediction, run: Run | None = None
) -> coefficients.CoefficientStatistics:
    """Each coefficient's mean and variance in a prediction of `model` and in a DNS, with the box.

    Without a `run`, the DNS is the snapshots that the model was built from.
    """
    model, prediction = checked_model(model), _checked_prediction(prediction)
    mean = prediction.mean_coefficients
    comparable = len(mean) == model.modes and prediction.mean.grid.matches(model.grid)
    if not comparable or not np.allclose(model.reconstruct(mean).values, prediction.mean.values):
        raise InputError(
            f"The prediction has other modes than the model: {len(mean)} from Re = "
            f"{prediction.anchor:g}, and {model.modes} from Re = {model.re:g}. "
            "Give the model that made it."
        )
    dns = model.coefficients if run is None else _projected(model, checked_run(run, model))
    box = Box.around(model.coefficients, prediction.settings.epsilon)
    return coefficients.coefficient_statistics(
        dns,
        prediction.coefficients,
        lower=box.lower,
        upper=box.upper,
        method=prediction.settings.method,
    )


def galerkin_shares(prediction: Prediction) -> coefficients.GalerkinShares:
    """How often a constrained prediction's Galerkin step stayed inside the box, for each mode."""
    shares = _checked_prediction(prediction).galerkin_share
    return coefficients.GalerkinShares(
        np.arange(1, len(shares) + 1), shares, 1 - prediction.active_fraction
    )


def coefficient_bounds(model: Model, runs: Sequence[Run]) -> coefficients.CoefficientBounds:
    """The least and greatest coefficients of each run's snapshots on the model's modes."""
    model = checked_model(model)
    runs = listed("runs", runs, lambda run: checked_run(run, model))
    return coefficients.coefficient_bounds(
        [run.case.re for run in runs],
        [_projected(model, run) for run in runs],
        lower=model.lower,
        upper=model.upper,
    )


def _projected(model: Model, run: Run) -> Array:
    return overlaps(model, snapshots_less(run, model.lift.values), model.inner_product).products


def _checked_prediction(prediction: Any) -> Prediction:
    return instance("prediction", prediction, Prediction, "Get one from model.predict().")
