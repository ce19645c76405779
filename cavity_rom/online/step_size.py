"""The step of RK4: short enough to be stable, and to follow the flow and its inputs."""

from collections.abc import Sequence

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.inputs import prescribed_at
from cavity_rom.online.operators import Operators
from cavity_rom.online.stabilization import Map, mapped
from cavity_rom.problem.flow import Signal
from cavity_rom.problem.parameters import Parameters

# RK4 is stable for |λ|Δt up to 2.6. The rest is a margin for states stiffer than those tried.
_STABLE = 1.5

ANGLE = 0.25
"""The radians of an oscillation that a step may cover. Its frequency then errs by 0.003%."""

ANGLE_FOR_PEAKS = 0.06
"""The same where forces are kept at each step. The steps then miss a peak by 0.05% at most."""

_TYPICAL_STATES = 64
_SIGNAL_POINTS = 4096
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def stable_step(
    operators: Operators,
    parameters: Parameters,
    states: Array,
    *,
    start: Array | None = None,
    forcing: Map | None = None,
    angle: float = ANGLE,
) -> float:
    """Return the longest step that is stable, and that covers `angle` of the flow's oscillation.

    Args:
        operators: The ROM.
        parameters: Those at which it will be integrated.
        states: Typical ones, such as the snapshots', (K, R). Without inputs, (K, n) will do.
        start: The first state, (R,), if it may be unlike those.
        forcing: A stabilisation's, which can be stiff too.
        angle: In radians.
    """
    if states.shape[1] == operators.modes:
        states = np.hstack([np.ones((len(states), 1)), states])
    fluctuations = states - states.mean(axis=0)
    roughest = _squares(states, operators.stiffness).argmax()
    farthest = _squares(fluctuations, operators.mass).argmax()
    tried = [states[roughest], states[farthest], *([] if start is None else [start])]
    spectrum = np.concatenate([_spectrum(operators, parameters, each, forcing) for each in tried])
    # The states' own frequency means nothing if they are steady, so the spectrum bounds it.
    slowest = np.abs(spectrum).min()
    fastest = max(slowest, np.abs(spectrum.imag).max())
    frequency = np.clip(_frequency(operators, parameters, states), slowest, fastest)
    rate = max(np.abs(spectrum).max() / _STABLE, frequency / angle)
    return float(1 / rate) if rate > 0 else np.inf


def signal_scales(signals: Sequence[Signal], start: float, end: float) -> tuple[float, Array]:
    """Return the signals' highest typical frequency between two times, and each one's peak.

    The frequency is the root mean square of the second derivative over that of the first. The
    times are spread by the golden ratio, so that no period falls in step with them.
    """
    step = 1e-6 * (end - start)
    times = start + (end - start - 2 * step) * (np.arange(_SIGNAL_POINTS) * _GOLDEN_RATIO % 1)
    values = np.array([prescribed_at(signals, times + k * step) for k in range(3)])
    peaks = np.abs(values).max(axis=(0, 1))
    first = np.linalg.norm(values[1] - values[0], axis=0)
    second = np.linalg.norm(values[2] - 2 * values[1] + values[0], axis=0)
    varies = first > 1e-8 * peaks  # by more than round-off
    return float(np.max(second[varies] / first[varies], initial=0.0)) / step, peaks


def _squares(rows: Array, matrix: Array) -> Array:
    return np.einsum("kn,kn->k", rows @ matrix, rows)


def _spectrum(
    operators: Operators, parameters: Parameters, state: Array, forcing: Map | None
) -> Array:
    """Return the eigenvalues of the Jacobian at a state. A function's is found by differences."""
    jacobian = operators.jacobian(state, parameters)
    if callable(forcing):
        a = state[operators.prescribed :]
        change = 1e-6 * (np.linalg.norm(a) or 1.0)
        nearby = np.array([mapped(forcing, each) for each in a + change * np.eye(len(a))])
        forcing = (nearby - mapped(forcing, a)).T / change
    if forcing is not None:
        jacobian += operators.inverse_mass @ forcing
    return np.linalg.eigvals(np.where(np.isfinite(jacobian), jacobian, 0.0))


def _frequency(operators: Operators, parameters: Parameters, states: Array) -> float:
    """Return the root mean square of ȧ over that of a's fluctuation, or infinity for no motion."""
    some = states[:: max(1, len(states) // _TYPICAL_STATES)]
    fluctuations = (some - some.mean(axis=0))[:, operators.prescribed :]
    speed = _squares(operators.rates(some, parameters), operators.mode_mass).sum()
    size = _squares(fluctuations, operators.mode_mass).sum()
    return float(np.sqrt(speed / size)) if size > 0 else np.inf
