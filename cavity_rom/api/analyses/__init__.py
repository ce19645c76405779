"""The paper's analyses, on your own runs and models. Each returns a small record of arrays."""

from cavity_rom.api.analyses.basis import cross_validation, projection_errors, spectrum
from cavity_rom.api.analyses.box import coefficient_bounds, coefficient_statistics, galerkin_shares
from cavity_rom.api.analyses.flow import autocorrelation, probe_history, sampling_error
from cavity_rom.api.analyses.modes import pod
from cavity_rom.api.analyses.parametric import anchor_errors, refinement
from cavity_rom.api.analyses.rom import convergence, dt_sensitivity, epsilon_sensitivity, stability

__all__ = [
    "anchor_errors",
    "autocorrelation",
    "coefficient_bounds",
    "coefficient_statistics",
    "convergence",
    "cross_validation",
    "dt_sensitivity",
    "epsilon_sensitivity",
    "galerkin_shares",
    "pod",
    "probe_history",
    "projection_errors",
    "refinement",
    "sampling_error",
    "spectrum",
    "stability",
]
