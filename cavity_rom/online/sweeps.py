"""A model's case at other dimensionless numbers."""

from collections.abc import Iterable
from typing import Any

from cavity_rom.core import checks
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.ranges import parse_values, reynolds_numbers


def case_at(case: Case, **numbers: float | None) -> Case:
    """Return the case with those of `re`, `ra`, `pr` and `ri` that are not None."""
    given = {name: value for name, value in numbers.items() if value is not None}
    for name in given.keys() - {"re"}:
        if case.pr is None:
            raise InputError(
                f"{name} = {checks.shown(given[name])} has no use, since the model has no "
                "temperature. Build it from a run whose case has pr."
            )
    return case.with_parameters(**given) if given else case


def along(res: Any, **numbers: Any) -> list[dict[str, float]]:
    """Return the numbers of each point of a sweep. `ra`, `pr` and `ri` are values or lists."""
    lists = {} if res is None else {"re": reynolds_numbers("res", res)}
    for name, values in numbers.items():
        if isinstance(values, str):
            lists[name] = parse_values(values, name)
        elif isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0:
            lists[name] = checks.numbers(name, values)
        elif values is not None:
            lists[name] = [checks.finite(name, values)]
    if not lists:
        raise InputError("A sweep needs a list of Reynolds numbers, or of ra, pr or ri. Give one.")
    lengths = {len(values) for values in lists.values()} - {1}
    if len(lengths) > 1:
        counts = " and ".join(f"{len(values)} of {name}" for name, values in lists.items())
        raise InputError(f"The sweep has {counts}. Give lists of one length, or single values.")
    return [
        {name: values[k % len(values)] for name, values in lists.items()}
        for k in range(max(lengths, default=1))
    ]
