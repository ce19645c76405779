"""Models at several anchors, for a range of Reynolds numbers."""

import os
from collections.abc import Iterable
from typing import Any

from cavity_rom.api import saving
from cavity_rom.api.display import Described
from cavity_rom.api.estimate import Estimate, estimate
from cavity_rom.api.model import Model, require_all
from cavity_rom.api.prediction import Prediction
from cavity_rom.core import checks
from cavity_rom.core.arguments import warn
from cavity_rom.core.errors import DivergenceError
from cavity_rom.parametric.choice import CANDIDATES, nearest_first
from cavity_rom.problem.ranges import reynolds_numbers
from cavity_rom.storage import models


class ParametricModel(Described):
    """What `greedy` makes. It predicts and estimates without FEniCSx.

    Attributes:
        anchors: The Reynolds numbers that have a DNS, in the order chosen.
        models: The model at each.
        history: A `GreedyStep` for each.
        train: The values that the anchors were chosen from.
    """

    def __init__(self, study: models.Study) -> None:
        self._study = study
        self.models = [Model(data) for data in study.models]
        self.anchors = [model.re for model in self.models]
        self.history = list(study.history)
        self.train: list[float] = self.history[0].train.tolist()

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write one HDF5 file that needs no run beside it."""
        saving.save(path, lambda file: models.write_study(file, self._study), force=force)

    def predict(self, re: float, *, candidates: int = CANDIDATES, **options: Any) -> Prediction:
        """Of the `candidates` nearest anchors' predictions, the one with the least indicator.

        `options` are those of `Model.predict`.
        """
        return self.sweep([checks.positive("re", re)], candidates=candidates, **options)[0]

    def sweep(
        self, res: Iterable[float], *, candidates: int = CANDIDATES, **options: Any
    ) -> list[Prediction]:
        """`predict` at each of `res`.

        A ROM that blows up is passed over with a warning. If all the candidates do, the other
        anchors are tried in turn, and only if they all do is the error raised.
        """
        values = reynolds_numbers("res", res)
        candidates = checks.integer("candidates", candidates)
        _warn_outside(values, [*self.train, *self.anchors], "trained", "A ROM extrapolates badly")
        waiting = {re: nearest_first(self.anchors, re) for re in values}
        best: dict[float, Prediction | DivergenceError] = {}
        while waiting:
            for position, model in enumerate(self.models):
                asked = [re for re, order in waiting.items() if position in order[:candidates]]
                for re, result in zip(asked, model.attempt(asked, **options), strict=True):
                    if isinstance(result, DivergenceError):
                        warn(f"The anchor {model.re:g} is passed over. {result}")
                    best[re] = min(best.get(re, result), result, key=_rank)
            waiting = {
                re: order[candidates:]
                for re, order in waiting.items()
                if isinstance(best[re], DivergenceError) and order[candidates:]
            }
        return require_all([best[re] for re in values])

    def estimate(self, re: float) -> Estimate:
        """The best answer for the statistics at `re`: the anchors' own, interpolated."""
        re = checks.positive("re", re)
        _warn_outside([re], self.anchors, "anchors'", "This is the nearest anchor's flow")
        return estimate(self._study, re)

    def _facts(self) -> dict[str, Any]:
        return {
            "anchors": self.anchors,
            "range": (self.train[0], self.train[-1]),
            "modes": self.models[0].modes,
            "largest error estimate": self.history[-1].largest_error_estimate,
        }


def _rank(result: Prediction | DivergenceError) -> float:
    return float("inf") if isinstance(result, DivergenceError) else result.indicator or 0.0


def _warn_outside(values: list[float], known: list[float], which: str, consequence: str) -> None:
    outside = [f"{re:g}" for re in values if not min(known) <= re <= max(known)]
    if outside:
        warn(
            f"Re = {', '.join(outside)} is outside the {which} range, {min(known):g} to "
            f"{max(known):g}. {consequence}, so do not rely on the result or its error estimate."
        )
