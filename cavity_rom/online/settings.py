"""How a ROM is integrated: the options of `predict`, checked and with their defaults."""

from dataclasses import dataclass
from typing import Any

from cavity_rom.core import checks
from cavity_rom.core.errors import InputError
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.problem.case import SCHEMES, make_schedule
from cavity_rom.problem.schedule import Schedule

_OPTIONS = ("method", "qp", "epsilon", "dt", "t_end", "t_transient", "sample_every", "scheme")


@dataclass(frozen=True)
class Settings:
    """Everything about a prediction but the Reynolds number."""

    method: str
    qp: str
    epsilon: float
    schedule: Schedule
    scheme: str
    stabilization: Any

    @classmethod
    def of(cls, model: ReducedModel, stabilization: Any = None, **options: Any) -> "Settings":
        """The `options` of `Model.predict`, with the model's own value for each that is None."""
        for name in options.keys() - _OPTIONS:
            known = (*_OPTIONS, "stabilization")
            raise InputError(
                f"{name!r} is not an option of a prediction.{checks.suggestion(name, known)} "
                f"The options are {', '.join(known)}."
            )
        defaults: dict[str, Any] = {"method": "constrained", "qp": "active-set", "scheme": "euler"}
        given = {name: value for name, value in options.items() if value is not None}
        value: dict[str, Any] = model.case.to_dict() | defaults | {"epsilon": model.epsilon} | given
        return cls(
            checks.option("method", value["method"], ("constrained", "galerkin")),
            checks.option("qp", value["qp"], ("active-set", "osqp")),
            checks.non_negative("epsilon", value["epsilon"]),
            make_schedule(value["dt"], value["t_end"], value["t_transient"], value["sample_every"]),
            checks.option("scheme", value["scheme"], SCHEMES),
            stabilization,
        )
