"""Figures of forces, Nusselt numbers and other signals: their histories and their spectra."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.spectra import amplitude_spectrum
from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.plot.curves import curve, finish, start
from cavity_rom.report.style import overlaid, style_of

Signals = Mapping[str, tuple[Array, Array]]
"""By a series' name, its times and its values."""

FEWEST_FOR_A_SPECTRUM = 8
_JOLT = 0.02  # the share of a history in which the start may throw it off the scale
_LEAST_SPAN = 1e-4  # of a signal's size: a narrower scale would show its round-off
_FAINTEST = 1e-4  # of a spectrum's peak: the window's own side lobes lie just below
_VISIBLE = 1e-3  # of that peak: the axis ends soon after the last amplitude above it


def plot_history(signals: Signals, ax: Axes | None = None, *, label: str = "value") -> Axes:
    """Draw signals against time, such as forces or Nusselt numbers.

    Args:
        signals: {name: (times, values)}. The names "dns", "constrained" and "galerkin" get those
            methods' colours.
        ax: The axes to draw on; by default new ones.
        label: Of the vertical axis.

    Returns:
        The axes. A jolt in the first 2% of the time, as an abrupt start gives, may leave them.

    Raises:
        InputError: A signal has not one value for each time.

    Example:
        >>> from cavity_rom.report import figures
        >>> ax = figures.plot_history({"dns": ([0, 1], [3.1, 3.2])}, label="drag")
        >>> figures.data(ax)["drag"].tolist()
        [3.1, 3.2]
    """
    signals = checked_signals(signals)
    ax = start(ax)
    for k, (name, (times, values)) in enumerate(signals.items()):
        curve(ax, times, values, style_of(k, name), **overlaid(name, len(signals)))
    settled = np.concatenate([values[int(_JOLT * len(values)) :] for _, values in signals.values()])
    low, high = settled.min(), settled.max()
    margin = max(0.06 * (high - low), _LEAST_SPAN * max(abs(low), abs(high))) or 1.0
    ax.set_ylim(low - margin, high + margin)
    ax.margins(x=0)
    return finish(ax, "time", label, crowded=True)


def plot_frequencies(
    signals: Signals, ax: Axes | None = None, *, label: str = "value", time_scale: float = 1.0
) -> Axes:
    """Draw the amplitude of signals against the Strouhal number.

    Args:
        signals: {name: (times, values)}, as for `plot_history`.
        ax: The axes to draw on; by default new ones.
        label: What the signals are.
        time_scale: The case's `length` over its `speed`, which makes a frequency a Strouhal number.

    Returns:
        The axes. The peak of a sine wave has its amplitude as its height.

    Raises:
        InputError: A signal has fewer than eight values.

    Example:
        >>> from cavity_rom.report import figures
        >>> t = np.linspace(0, 40, 401)
        >>> ax = figures.plot_frequencies({"dns": (t, 2 * np.sin(2 * np.pi * 0.3 * t))})
        >>> _, strouhal, amplitude = figures.data(ax).values()
        >>> print(strouhal[amplitude.argmax()].round(2), amplitude.max().round(1))
        0.3 2.0
    """
    signals = checked_signals(signals, FEWEST_FOR_A_SPECTRUM)
    time_scale = checks.positive("time_scale", time_scale)
    spectra = {name: amplitude_spectrum(*signal) for name, signal in signals.items()}
    frequencies, amplitudes = (np.concatenate(part) for part in zip(*spectra.values(), strict=True))
    peak = amplitudes.max()
    highest = 1.5 * frequencies[amplitudes >= _VISIBLE * peak].max()
    ax = start(ax)
    for k, (name, (frequency, amplitude)) in enumerate(spectra.items()):
        shown = (frequency > 0) & (frequency <= highest)
        heights = amplitude[shown]
        style = overlaid(name, len(signals)) | {"marker": ""}
        curve(ax, time_scale * frequency[shown], heights, style_of(k, name), **style)
    if peak > 0:
        ax.set(yscale="log", ylim=(_FAINTEST * peak, 2 * peak))
    ax.set_xlim(left=0)
    return finish(ax, "Strouhal number", f"amplitude of the {label}", crowded=True)


def checked_signals(signals: object, fewest: int = 1) -> dict[str, tuple[Array, Array]]:
    """Return the signals as arrays, if there is one or more and each has a value for each time."""
    pairs = list(signals.values()) if isinstance(signals, Mapping) else []
    if not pairs or not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
        raise InputError(
            f"Give the curves as {{name: (times, values)}}, not {checks.shown(signals)}."
        )
    checked = {}
    for name, (times, values) in signals.items():  # type: ignore[attr-defined]
        times = checks.array(f"The times of {name!r}", times, (None,))
        if len(times) < fewest:
            raise InputError(f"{name!r} has {len(times)} times. Give at least {fewest}.")
        checked[name] = times, checks.array(f"The values of {name!r}", values, times.shape)
    return checked
