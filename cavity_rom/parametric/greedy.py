"""The greedy loop. It knows nothing of fluids."""

from collections.abc import Sequence
from typing import Protocol

from cavity_rom.core.arrays import Array


class Surrogate(Protocol):
    """Something that improves by paying for a value."""

    def extend(self, value: float) -> None:
        """Pay for `value`."""

    def score(self) -> tuple[Array, float]:
        """How badly each training value is served, and the largest estimated error."""


def choose(
    surrogate: Surrogate, train: Sequence[float], first: float, *, count: int, tolerance: float
) -> list[float]:
    """Extend by the worst-served value, never twice, until `count` or `tolerance` is reached."""
    chosen = [first]
    while True:
        surrogate.extend(chosen[-1])
        scores, largest_error = surrogate.score()
        left = [k for k, value in enumerate(train) if value not in chosen]
        if len(chosen) == count or largest_error <= tolerance or not left:
            return chosen
        chosen.append(train[max(left, key=scores.__getitem__)])
