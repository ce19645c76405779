"""A figure for each analysis. Each is `plot_…(record, ax=None, *, options)` and returns its axes.

`data(ax)` gives what any of them drew, and `save(ax, path)` writes it as PDF and CSV.
"""

from cavity_rom.report.figures.accuracy import (
    plot_accuracy,
    plot_convergence,
    plot_refinement,
    plot_stability,
)
from cavity_rom.report.figures.anchors import plot_anchor_errors, plot_greedy_step
from cavity_rom.report.figures.basis import (
    plot_cross_validation,
    plot_projection_errors,
    plot_spectrum,
)
from cavity_rom.report.figures.box import (
    plot_coefficient_bounds,
    plot_coefficient_statistics,
    plot_galerkin_shares,
)
from cavity_rom.report.figures.flow import (
    plot_autocorrelation,
    plot_centreline,
    plot_energy,
    plot_probe_history,
    plot_sampling_error,
    plot_tke,
)
from cavity_rom.report.figures.saving import data, save
from cavity_rom.report.figures.signals import plot_frequencies, plot_history

__all__ = [
    "data",
    "plot_accuracy",
    "plot_anchor_errors",
    "plot_autocorrelation",
    "plot_centreline",
    "plot_coefficient_bounds",
    "plot_coefficient_statistics",
    "plot_convergence",
    "plot_cross_validation",
    "plot_energy",
    "plot_frequencies",
    "plot_galerkin_shares",
    "plot_greedy_step",
    "plot_history",
    "plot_probe_history",
    "plot_projection_errors",
    "plot_refinement",
    "plot_sampling_error",
    "plot_spectrum",
    "plot_stability",
    "plot_tke",
    "save",
]
