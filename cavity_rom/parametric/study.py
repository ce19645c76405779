"""A study: models at several values of one parameter, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.parametric import interpolation
from cavity_rom.parametric.history import GreedyStep
from cavity_rom.parametric.regime import Kind, Regime, regime_of
from cavity_rom.problem.case import Case


@dataclass(frozen=True)
class Parameter:
    """What a study ranges over: the Rayleigh number if its case gives one, and else Re."""

    name: str  # "re" or "ra"

    @classmethod
    def of(cls, case: Case) -> "Parameter":
        """Return the parameter that a study of this case ranges over."""
        return cls("re" if case.ra is None else "ra")

    @property
    def symbol(self) -> str:
        """The name as messages and figures spell it."""
        return self.name.capitalize()

    def value(self, case: Case) -> float:
        """Return the parameter's value in a case."""
        return float(getattr(case, self.name))

    def case_at(self, case: Case, value: float) -> Case:
        """Return the same case at another value."""
        return case.with_parameters(**{self.name: value})


@dataclass(frozen=True, eq=False)
class Study:
    """The anchors' models. A greedy's are in the order chosen, with a step of history each."""

    models: Sequence[ReducedModel]
    history: Sequence[GreedyStep]  # empty if the user chose the anchors
    mean_gramian: Array  # (anchor, anchor): the H¹ products of the DNS means

    @property
    def parameter(self) -> Parameter:
        """What the anchors differ in."""
        return Parameter.of(self.models[0].case)

    @property
    def anchors(self) -> list[float]:
        """The parameter's value at each anchor."""
        return [self.parameter.value(model.case) for model in self.models]

    @property
    def reynolds_numbers(self) -> Array:
        """Each anchor's Re, the variable of all interpolation."""
        return np.array([model.case.parameters.re for model in self.models])

    @cached_property
    def regimes(self) -> list[Regime]:
        """The kind of flow at each anchor."""
        return [regime_of(model) for model in self.models]

    def nearest(self, value: float) -> ReducedModel:
        """Return the model of the anchor whose ratio to `value` is nearest to 1."""
        return self.models[int(np.argmin(np.abs(np.log(np.array(self.anchors) / value))))]

    def case_at(self, value: float) -> Case:
        """Return the case at `value`, with the times of the nearest anchor."""
        return self.parameter.case_at(self.nearest(value).case, value)

    def reynolds_number(self, value: float) -> float:
        """Return the Re of the flow at `value`."""
        return self.case_at(value).parameters.re

    def neighbours(self, value: float) -> list[int]:
        """Return the positions of the anchors on each side; one, at an anchor or beyond them."""
        return interpolation.neighbours(np.array(self.anchors), value).tolist()

    def kind_at(self, value: float) -> Kind:
        """Return the regime to suppose at `value`. Unlike neighbours give the more general one."""
        kinds = {self.regimes[k].kind for k in self.neighbours(value)}
        if len(kinds) == 1:
            return kinds.pop()
        return "chaotic" if kinds == {"periodic", "chaotic"} else "transient"

    def weights(self, value: float) -> Array:
        """Return the most accurate weights: a parabola, unless it would amplify sampling noise."""
        anchors = self.reynolds_numbers
        re = self.reynolds_number(value)
        kind = self.kind_at(value)
        alike = np.array([regime.kind == kind for regime in self.regimes])
        if kind == "chaotic" or not alike[self.neighbours(value)].all():
            return interpolation.weights(anchors, re)
        return interpolation.smooth_weights(anchors, re, alike)

    def onset_between(self, value: float) -> str | None:
        """Return a warning if the flow starts to oscillate between the neighbours of `value`."""
        kinds = {self.regimes[k].kind: self.anchors[k] for k in self.neighbours(value)}
        if "steady" not in kinds or not kinds.keys() & {"periodic", "chaotic"}:
            return None
        flows = (f"{kind} at {self.parameter.symbol} = {at:g}" for kind, at in kinds.items())
        return (
            f"The flow is {' and '.join(flows)}. Its fluctuations cannot be interpolated across "
            "their onset: add an anchor between the two."
        )

    def without(self, position: int) -> "Study":
        """Return the study of all the anchors but one."""
        kept = [k for k in range(len(self.models)) if k != position]
        return Study([self.models[k] for k in kept], [], self.mean_gramian[np.ix_(kept, kept)])
