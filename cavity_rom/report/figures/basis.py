"""Figures of a POD space."""

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.crossvalidation import CrossValidation
from cavity_rom.analysis.pod import ProjectionErrors, Spectrum
from cavity_rom.core import checks
from cavity_rom.core.limits import RANK_TOLERANCE
from cavity_rom.plot.curves import against_modes, curve, mark, start
from cavity_rom.report.style import GUIDE, other


def plot_spectrum(
    spectrum: Spectrum,
    ax: Axes | None = None,
    *,
    quantity: str = "eigenvalues",
    modes: int | None = None,
) -> Axes:
    """Draw the POD's spectrum.

    Args:
        spectrum: From `analyses.spectrum`.
        ax: The axes to draw on; by default new ones.
        quantity: "eigenvalues", or "fluctuation_share" for the paper's r_N.
        modes: Where to mark a model's N.

    Returns:
        The axes.

    Raises:
        InputError: There is no such quantity.

    Example:
        >>> from cavity_rom.report import figures
        >>> figures.plot_spectrum(cr.analyses.spectrum(model), modes=8).get_yscale()
        'log'
    """
    quantity = checks.option("quantity", quantity, ("eigenvalues", "fluctuation_share"))
    ax = start(ax)
    is_share = quantity == "fluctuation_share"
    values = spectrum.fluctuation_share if is_share else spectrum.eigenvalues
    if not is_share:
        values = np.where(values > RANK_TOLERANCE * values.max(), values, np.nan)
    curve(ax, spectrum.modes, values, other(0, "POD of the snapshots"))
    mark(ax, [] if modes is None else [modes], GUIDE.named(f"the model's N = {modes}"))
    label = "share of the fluctuations" if is_share else "eigenvalue"
    return against_modes(ax, label, log=not is_share, percent=is_share)


def plot_projection_errors(errors: ProjectionErrors, ax: Axes | None = None) -> Axes:
    """Draw the snapshots' relative distance from the first N modes, in both norms.

    Args:
        errors: From `analyses.projection_errors`.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: `ax` is not Matplotlib axes.

    Example:
        >>> from cavity_rom.report import figures
        >>> ax = figures.plot_projection_errors(cr.analyses.projection_errors(model, run))
        >>> [line.get_label() for line in ax.lines]
        ['in H¹', 'in L²']
    """
    ax = start(ax)
    curve(ax, errors.modes, errors.h1, other(0, "in H¹"))
    curve(ax, errors.modes, errors.l2, other(1, "in L²"), linestyle="--")
    return against_modes(ax, "projection error", log=True, percent=True)


def plot_cross_validation(errors: CrossValidation, ax: Axes | None = None) -> Axes:
    """Draw the squared projection error in sample, cross-validated and, if known, out of sample.

    Args:
        errors: From `analyses.cross_validation`.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: `ax` is not Matplotlib axes.

    Example:
        >>> from cavity_rom.report import figures
        >>> errors = cr.analyses.cross_validation(run.first(20), modes=2)
        >>> [line.get_label() for line in figures.plot_cross_validation(errors).lines]
        ['in sample', 'cross-validated, h = 4']
    """
    ax = start(ax)
    curve(ax, errors.modes, errors.in_sample, other(0, "in sample"))
    validated = other(1, f"cross-validated, h = {errors.h}")
    curve(ax, errors.modes, errors.cross_validated, validated, linestyle="--")
    if errors.out_of_sample is not None:
        curve(ax, errors.modes, errors.out_of_sample, other(2, "out of sample"), linestyle=":")
    return against_modes(ax, "squared error, over that at N = 1", log=True, percent=True)
