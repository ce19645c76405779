"""The effectivity: Δ over the true error at the anchor, which turns Δ into an error estimate."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.settings import Settings
from cavity_rom.online.solution import Solution
from cavity_rom.online.solve import Outcome, solve


def effectivity(
    model: ReducedModel, progress: Progress = silent, settings: Settings | None = None
) -> float | None:
    """Integrate the ROM at its anchor, by default as `predict` would, and return the effectivity.

    It is None if the model has no indicator, if it blows up, or if its window is a single sample.
    """
    if model.indicator is None or not model.can_repeat_its_run:
        return None
    settings = settings or Settings.of(model)
    job = (model.case.parameters, np.array(settings.start))
    return measured(solve(model, settings, [job], progress)[0])


def measured(at_anchor: Outcome) -> float | None:
    """Return the effectivity that an integration at the anchor shows; None if it blew up."""
    return at_anchor.measured_effectivity() if isinstance(at_anchor, Solution) else None


class Effectivities:
    """Those of one model that are known, by their settings."""

    def __init__(self, model: ReducedModel) -> None:
        self._known: dict[Hashable, float | None] = {}
        if model.effectivity is not None:
            self._known[Settings.of(model)] = model.effectivity

    def __contains__(self, settings: Settings) -> bool:
        with suppress(TypeError):  # a stabilisation without a hash may change, so it is not kept
            return settings in self._known
        return False

    def __getitem__(self, settings: Settings) -> float | None:
        return self._known[settings]

    def __setitem__(self, settings: Settings, value: float | None) -> None:
        with suppress(TypeError):
            self._known[settings] = value
