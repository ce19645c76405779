"""Models at several anchors, for a range of Reynolds or Rayleigh numbers."""

import os
from collections.abc import Iterable
from typing import Any

from cavity_rom.api import saving
from cavity_rom.api.display import Described
from cavity_rom.api.estimate import Estimate, estimate
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction, require_all
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, warn
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.progress import Progress, silent
from cavity_rom.core.signals import check_stop
from cavity_rom.parametric.choice import CANDIDATES, nearest_first
from cavity_rom.parametric.study import Study
from cavity_rom.problem.ranges import reynolds_numbers
from cavity_rom.storage import studies

Result = Prediction | DivergenceError


class ParametricModel(Described):
    """What `greedy` and `build_study` make. It predicts and estimates without FEniCSx.

    In a study over the Rayleigh number, every value is one: give it first, or as `ra`.

    Attributes:
        parameter: What the study ranges over: "re" or "ra".
        symbol: "Re" or "Ra".
        anchors: The values that have a DNS, in the order chosen.
        models: The model at each.
        history: A `GreedyStep` for each; none if the study was built from given runs.
        train: The values that the anchors were chosen from, ascending.
        data: All its arrays.

    Example:
        >>> study.parameter, study.anchors[0], study.train
        ('re', 300.0, [300.0, 400.0, 500.0, 600.0, 700.0])
    """

    def __init__(self, study: Study) -> None:
        self.data = study
        self.parameter = study.parameter.name
        self.symbol = study.parameter.symbol
        self.anchors = study.anchors
        self.models = [Model(data) for data in study.models]
        self.history = list(study.history)
        self.train: list[float] = (
            self.history[0].train.tolist() if self.history else sorted(self.anchors)
        )

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write one HDF5 file that needs no run beside it.

        Args:
            path: The file.
            force: Whether to replace one that exists.

        Raises:
            InputError: The file exists, and `force` is not set.
            StorageError: It could not be written.

        Example:
            >>> study.save("range.h5")
            >>> cr.load("range.h5").anchors == study.anchors
            True
        """
        saving.save(path, lambda file: studies.write_study(file, self.data), force=force)

    def estimate(self, re: float | None = None, *, ra: float | None = None) -> Estimate:
        """Interpolate the anchors' statistics: the quickest answer for means and forces.

        Args:
            re: The value. Beyond the anchors the answer is the nearest one's, with a warning.
            ra: The same, in a study over the Rayleigh number.

        Returns:
            The mean flow, the TKE, the forces and the error to expect.

        Raises:
            InputError: The value is missing or not positive.

        Example:
            >>> round(cr.compare(study.estimate(500), run).mean_h1, 2)
            0.02
        """
        value = self._value(re, ra)
        self._warn_of_interpolation(value, "This is the nearest anchor's flow")
        return estimate(self.data, value)

    def model_at(
        self,
        re: float | None = None,
        *,
        ra: float | None = None,
        modes: int | None = None,
        progress: Progress = silent,
    ) -> Model:
        """Make a ROM for one value from the neighbouring anchors: the answer for a trajectory.

        For a chaotic or a periodic flow it has a closure, fitted to the interpolated statistics or
        cycle. Its `fit` says what was fitted, and how much TKE lies outside its modes. Making it
        needs FEniCSx, on this process alone; using it does not.

        Args:
            re: The value. Beyond the anchors the model extrapolates, with a warning.
            ra: The same, in a study over the Rayleigh number.
            modes: The most modes to use. By default as many as an anchor has, but at most 60 for
                a chaotic flow, and all the neighbours' together for a steady or transient one.
            progress: Called as `progress(task, done, total)`.

        Returns:
            A model whose `predict()` and `ensemble()` need no arguments.

        Raises:
            InputError: The value is missing or not positive.
            DependencyError: Without FEniCSx.

        Example:
            >>> local = study.model_at(500)
            >>> local.fit.regime, cr.compare(local.predict(), run).mean_h1 < 0.01
            ('transient', True)
        """
        check_stop()
        value = self._value(re, ra)
        if modes is not None:
            modes = checks.integer("modes", modes, maximum=limits.MAX_MODES)
        progress = callback(progress)
        self._warn_of_interpolation(value, "The model is made from the nearest anchor alone")
        from cavity_rom.workflows.local_model import local_model  # needs FEniCSx

        return Model(local_model(self.data, value, modes, progress))

    def without(self, anchor: float) -> "ParametricModel":
        """Leave out an anchor, so that its DNS can check the answers of the others.

        Args:
            anchor: One of `anchors`.

        Returns:
            The study of the other anchors, with no history.

        Raises:
            InputError: That is no anchor, or the only one.

        Example:
            >>> study.without(300).anchors == study.anchors[1:]
            True
        """
        value = checks.positive("anchor", anchor)
        if value not in self.anchors or len(self.anchors) == 1:
            listed = ", ".join(f"{each:.12g}" for each in self.anchors)
            raise InputError(
                f"{self.symbol} = {value:.12g} cannot be left out of the anchors, {listed}. Give "
                "one of them, and keep at least one."
            )
        return ParametricModel(self.data.without(self.anchors.index(value)))

    def predict(
        self, re: float | None = None, *, candidates: int = CANDIDATES, **options: Any
    ) -> Prediction:
        """Answer as the paper does: by the near anchor's ROM that has the least indicator.

        Args:
            re: The value.
            candidates: How many of the nearest anchors compete.
            **options: Those of `Model.predict`.

        Returns:
            The winner's prediction.

        Raises:
            InputError: An argument is out of range.
            DivergenceError: Every anchor's ROM blew up.

        Example:
            >>> study.predict(320, candidates=1).anchor
            300.0
        """
        value = self._value(re, options.pop("ra", None))
        return self.sweep([value], candidates=candidates, **options)[0]

    def sweep(
        self, res: Iterable[float] | None = None, *, candidates: int = CANDIDATES, **options: Any
    ) -> list[Prediction]:
        """`predict` at many values. A ROM that blows up is passed over with a warning.

        Args:
            res: The values, or a range such as "15000:25000:1000".
            candidates: How many of the nearest anchors compete. If they all blow up, the others
                are tried in turn.
            **options: Those of `Model.predict`.

        Returns:
            A prediction for each value.

        Raises:
            InputError: An argument is out of range.
            DivergenceError: At some value, every anchor's ROM blew up.

        Example:
            >>> [prediction.re for prediction in study.sweep([350, 650])]
            [350.0, 650.0]
        """
        values = reynolds_numbers("res", self._given(res, options.pop("ra", None)))
        candidates = checks.integer("candidates", candidates)
        if self.models[0].data.indicator is None:
            candidates = 1
        self._warn_outside(values, self.train, "trained", "A ROM extrapolates badly")
        waiting = {value: nearest_first(self.anchors, value) for value in values}
        best: dict[float, Result] = {}
        while waiting:
            for position in range(len(self.models)):
                asked = [value for value in waiting if position in waiting[value][:candidates]]
                for value, result in zip(
                    asked, self._attempt(position, asked, options), strict=True
                ):
                    best[value] = min(best.get(value, result), result, key=_rank)
            waiting = {
                value: order[candidates:]
                for value, order in waiting.items()
                if isinstance(best[value], DivergenceError) and order[candidates:]
            }
        return require_all([best[value] for value in values])

    def _attempt(self, position: int, values: list[float], options: dict[str, Any]) -> list[Result]:
        """Return one anchor's results at the values, with a warning for each blow-up."""
        if not values:
            return []
        asked: dict[str, Any] = {"res" if self.parameter == "re" else "ra": values}
        results = self.models[position].attempt(**asked, **options)
        for result in results:
            if isinstance(result, DivergenceError):
                warn(f"The anchor {self.anchors[position]:g} is passed over. {result}")
        return results

    def _given(self, first: Any, ra: Any) -> Any:
        """Return the study's parameter, whether it came as the first argument or as `ra`."""
        if ra is not None and self.parameter != "ra":
            raise InputError(
                f"This study ranges over re, so ra = {checks.shown(ra)} has no use. For a study "
                "over ra, give that in the case."
            )
        if (first is None) == (ra is None):
            raise InputError(f"Give {self.parameter} once, such as {self.anchors[0]:g}.")
        return ra if first is None else first

    def _value(self, first: Any, ra: Any) -> float:
        return checks.positive(self.parameter, self._given(first, ra))

    def _warn_of_interpolation(self, value: float, consequence: str) -> None:
        self._warn_outside([value], self.anchors, "anchors'", consequence)
        if onset := self.data.onset_between(value):
            warn(onset)

    def _warn_outside(
        self, values: list[float], known: list[float], which: str, consequence: str
    ) -> None:
        outside = [f"{value:g}" for value in values if not min(known) <= value <= max(known)]
        if outside:
            warn(
                f"{self.symbol} = {', '.join(outside)} is outside the {which} range, "
                f"{min(known):g} to {max(known):g}. {consequence}, so do not rely on the result or "
                "its error estimate."
            )

    def _facts(self) -> dict[str, Any]:
        facts = {
            "parameter": self.parameter,
            "anchors": self.anchors,
            "range": (self.train[0], self.train[-1]),
            "modes": self.models[0].modes,
        }
        if self.history:
            facts["largest error estimate"] = self.history[-1].largest_error_estimate
        return facts


def _rank(result: Result) -> float:
    return float("inf") if isinstance(result, DivergenceError) else result.indicator or 0.0
