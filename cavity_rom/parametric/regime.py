"""What kind of flow an anchor has: steady, transient, periodic or chaotic."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.parametric.cycle import find_frequency

Kind = Literal["steady", "transient", "periodic", "chaotic"]

_STEADY = 1e-7  # the TKE over the kinetic energy
_FEWEST_SAMPLES = 12
_SLOW_SHARE = 0.5  # of the variance: a transient has more than that in a cubic trend


@dataclass(frozen=True)
class Regime:
    """A flow's behaviour over its window.

    A transient follows its start or its inputs. All that is unsteady, but neither a transient nor
    periodic, counts as chaotic.
    """

    kind: Kind
    frequency: float | None = None  # ω, of a periodic flow


def regime_of(model: ReducedModel) -> Regime:
    """Return the regime of the DNS that a model was built from."""
    if model.inputs:
        return Regime("transient")
    if model.anchor.tke.mean() <= _STEADY * model.anchor.energy.mean():
        return Regime("steady")
    unknowns = slice(model.operators.prescribed, len(model.basis))
    mass = model.operators.mass[unknowns, unknowns]
    velocity = model.coefficients[: len(model.anchor.times), : len(mass)]
    return unsteady_regime(model.anchor.times, velocity @ np.linalg.cholesky(mass))


def unsteady_regime(times: Array, values: Array) -> Regime:
    """Return the regime of evenly sampled signals, (time, signal), that are not constant."""
    if len(times) < _FEWEST_SAMPLES:
        return Regime("transient")
    if (frequency := find_frequency(times, values)) is not None:
        return Regime("periodic", frequency)
    fluctuations = values - values.mean(axis=0)
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, len(times)), 4))[0]
    slow_share = np.sum((trends.T @ fluctuations) ** 2) / np.sum(fluctuations**2)
    # An oscillation that grows out of a start has little trend, but no settled variance.
    quarters = [part.var(axis=0).sum() for part in np.array_split(fluctuations, 4)]
    unsettled = slow_share > _SLOW_SHARE or max(quarters) > 10 * min(quarters)
    return Regime("transient" if unsettled else "chaotic")
