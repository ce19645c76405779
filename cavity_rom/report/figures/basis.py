"""Figures of a POD space."""

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.analysis.crossvalidation import CrossValidation
from cavity_rom.analysis.pod import ProjectionErrors, Spectrum
from cavity_rom.core import checks
from cavity_rom.core.limits import RANK_TOLERANCE
from cavity_rom.report.style import GUIDE, against_modes, curve, mark, other, start


def plot_spectrum(
    spectrum: Spectrum,
    ax: Axes | None = None,
    *,
    quantity: str = "eigenvalues",
    modes: int | None = None,
) -> Axes:
    """The "eigenvalues", or the "fluctuation_share" r_N, with a mark at a model's `modes`."""
    quantity = checks.option("quantity", quantity, ("eigenvalues", "fluctuation_share"))
    ax, is_share = start(ax), quantity == "fluctuation_share"
    values = spectrum.fluctuation_share if is_share else spectrum.eigenvalues
    if not is_share:
        values = np.where(values > RANK_TOLERANCE * values.max(), values, np.nan)
    curve(ax, spectrum.modes, values, other(0, "POD of the snapshots"))
    mark(ax, [] if modes is None else [modes], GUIDE.named(f"the model's N = {modes}"))
    label = "share of the fluctuations" if is_share else "eigenvalue"
    return against_modes(ax, label, log=not is_share, percent=is_share)


def plot_projection_errors(errors: ProjectionErrors, ax: Axes | None = None) -> Axes:
    """The snapshots' relative distance from the first N modes, in both norms."""
    ax = start(ax)
    curve(ax, errors.modes, errors.h1, other(0, "in H¹"))
    curve(ax, errors.modes, errors.l2, other(1, "in L²"), linestyle="--")
    return against_modes(ax, "projection error", log=True, percent=True)


def plot_cross_validation(errors: CrossValidation, ax: Axes | None = None) -> Axes:
    """The squared projection error in sample, cross-validated and, if known, out of sample."""
    ax = start(ax)
    curve(ax, errors.modes, errors.in_sample, other(0, "in sample"))
    validated = other(1, f"cross-validated, h = {errors.h}")
    curve(ax, errors.modes, errors.cross_validated, validated, linestyle="--")
    if errors.out_of_sample is not None:
        curve(ax, errors.modes, errors.out_of_sample, other(2, "out of sample"), linestyle=":")
    return against_modes(ax, "squared error, over that at N = 1", log=True, percent=True)
