"""The figures of a model: its basis, its box, and the sweeps that integrate it many times."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.api import analyses
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core.progress import Progress
from cavity_rom.plot.fields import colour_limits
from cavity_rom.report import figures
from cavity_rom.report.page import Page, PageFigure, Panel
from cavity_rom.report.wording import counted, percent

_BASIS, _BOX, _SWEEPS = "The basis", "The box", "Convergence and sensitivity"
_MODES_SHOWN, _BOUNDS_SHOWN = 6, 4


def add_basis(page: Page, model: Model, run: Run | None) -> None:
    """The spectrum, the first modes and, with a run, how well they hold its snapshots."""
    spectrum = analyses.spectrum(model)
    share = percent(spectrum.fluctuation_share[model.modes - 1])
    reading = (
        f"Of the model built at Re = {model.re:g}. The slower the eigenvalues fall, the more modes "
        "the flow needs. The first is near the mean flow, so the share counts from the "
        f"second: {share} for {counted(model.modes, 'mode')}."
    )
    draw = partial(figures.plot_spectrum, modes=model.modes)
    panels = _quantities(draw, spectrum, "eigenvalues", "fluctuation_share")
    page.add(_BASIS, PageFigure("spectrum", "POD spectrum", reading, panels))
    modes = [
        Panel(f"{n + 1}", partial(_plot_mode, model, n))
        for n in range(min(model.modes, _MODES_SHOWN))
    ]
    reading = (
        "Each mode's vorticity. Two modes with one pattern, shifted by a quarter of its "
        "wavelength, are a wave that travels around the cavity."
    )
    page.add(_BASIS, PageFigure("mode", "The first modes", reading, modes, True))
    if run is not None:
        reading = (
            f"The distance from the snapshots at Re = {run.case.re:g} to the first N modes, "
            "relative to the whole velocity. No ROM on those modes follows the flow more closely."
        )
        draw = partial(figures.plot_projection_errors, analyses.projection_errors(model, run))
        page.add(
            _BASIS, PageFigure("projection", "Projection errors", reading, [Panel("errors", draw)])
        )


def _plot_mode(model: Model, n: int, ax: Axes) -> None:
    limits = colour_limits(model.grid, model.mode(n).values, "vorticity", 99)
    model.mode(n).plot(ax, quantity="vorticity", limits=limits, title=f"mode {n + 1}")


def add_box(page: Page, model: Model, predictions: Sequence[Prediction], run: Run | None) -> None:
    """The coefficients of the model's `predictions`, against the DNS's."""
    if run is not None and _is_built_from(model, run):
        run = None  # the model has those coefficients, so no snapshot need be projected
    panels = []
    for prediction in predictions:
        statistics = analyses.coefficient_statistics(model, prediction, run)
        draw, prefix = figures.plot_coefficient_statistics, f"{statistics.method}-"
        panels += _quantities(draw, statistics, "mean", "variance", prefix=prefix)
    if panels:
        reading = (
            f"A sound ROM has the means and variances of the DNS at Re = {(run or model).case.re:g}"
            ". The grey band is the box, in which the constrained ROM stays at every step; the "
            "plain Galerkin ROM may leave it."
        )
        page.add(_BOX, PageFigure("coefficients", "The modes' coefficients", reading, panels))
    for prediction in predictions:
        if prediction.settings.method == "constrained":
            shares = analyses.galerkin_shares(prediction)
            reading = (
                f"The plain Galerkin step stayed inside the box on {percent(shares.overall)} of "
                "the steps. The dips are the modes that the box holds back most often."
            )
            panel = Panel("by-mode", partial(figures.plot_galerkin_shares, shares))
            page.add(
                _BOX, PageFigure("shares", "Steps that needed no correction", reading, [panel])
            )


def _is_built_from(model: Model, run: Run) -> bool:
    alone = len(model.coefficients) == len(run.sample_times)
    return alone and np.array_equal(model.data.anchor.energy, run.sample_energy)


def add_cross_validation(page: Page, run: Run, model: Model, progress: Progress) -> None:
    """Whether the run has snapshots enough for the model's modes."""
    with page.optional("Cross-validation"):
        errors = analyses.cross_validation(
            run, modes=model.modes, inner_product=model.inner_product, progress=progress
        )
        reading = (
            f"Each snapshot is tested on a POD made without it and its {errors.h} neighbours on "
            "either side. A wide gap between the curves calls for more snapshots."
        )
        panel = Panel("errors", partial(figures.plot_cross_validation, errors))
        page.add(_BASIS, PageFigure("cross-validation", "Cross-validation", reading, [panel]))


def add_sweeps(page: Page, model: Model, run: Run | None, progress: Progress) -> None:
    """The accuracy against N, ε and the time step: about twenty integrations."""
    study = analyses.convergence(model, run, progress=progress)
    reading = (
        f"Both methods at Re = {(run or model).case.re:g}, with the first N modes. LineStyle at the "
        "trend, since a chaotic ROM scatters from one N to the next. Errors under the dotted line "
        "are within the DNS's own noise."
    )
    quantities = ("mean_h1", "mean_l2", "tke", "tke_variance")
    panels = _quantities(figures.plot_convergence, study, *quantities)
    page.add(_SWEEPS, PageFigure("convergence", "Accuracy against N", reading, panels))
    if run is None:
        page.left_out["Stability and cross-validation"] = "They need a run: see --compare."
    else:
        reading = (
            "The ROM's error over that of the best fit on the same modes. A ROM is stable if "
            "these ratios stay moderate as N grows."
        )
        stability = analyses.stability(model, run, study)
        panels = _quantities(figures.plot_stability, stability, "mean", "tke")
        page.add(_SWEEPS, PageFigure("stability", "Long-time stability", reading, panels))
    table = analyses.epsilon_sensitivity(model, run, progress=progress)
    reading = "A wider box corrects fewer steps, and in the end gives the plain Galerkin ROM."
    panels = _quantities(figures.plot_accuracy, table, "mean_h1", "galerkin_share")
    page.add(_SWEEPS, PageFigure("epsilon", "Sensitivity to the box's margin", reading, panels))
    table = analyses.dt_sensitivity(model, run, progress=progress)
    reading = "If the curves are level, the time step is not what limits the ROM."
    panels = _quantities(figures.plot_accuracy, table, "mean_h1", "tke")
    page.add(_SWEEPS, PageFigure("dt", "Sensitivity to the time step", reading, panels))


def add_bounds(page: Page, model: Model, runs: Sequence[Run]) -> None:
    """The first coefficients' ranges, against the runs' Reynolds numbers."""
    bounds = analyses.coefficient_bounds(model, runs)
    reading = (
        f"Each run's snapshots on the modes of Re = {model.re:g}. The box is the same at every Re, "
        "so where the DNS leaves it, the ROM cannot follow."
    )
    panels = [
        Panel(f"mode-{n}", partial(figures.plot_coefficient_bounds, bounds, mode=n))
        for n in range(1, min(model.modes, _BOUNDS_SHOWN) + 1)
    ]
    page.add(_BOX, PageFigure("bounds", "The coefficients' ranges against Re", reading, panels))


def add_refinement(page: Page, model: Model, runs: Sequence[Run], progress: Progress) -> None:
    """A basis for each of two runs, against one for both."""
    with page.optional("h- against p-refinement"):
        found = analyses.refinement(runs, modes=model.modes, progress=progress)
        reading = (
            "The constrained ROM on the run's own basis (h-refinement), and on two that serve "
            "both runs (p-refinement): their PODs joined in turn, and one POD of all snapshots."
        )
        panels = [
            Panel(f"run-{k}", partial(figures.plot_refinement, each))
            for k, each in enumerate(found, 1)
        ]
        page.add(_SWEEPS, PageFigure("refinement", "h- against p-refinement", reading, panels))


def _quantities(
    plot: Callable[..., Any], record: Any, *quantities: str, prefix: str = ""
) -> list[Panel]:
    return [
        Panel(prefix + quantity.replace("_", "-"), partial(plot, record, quantity=quantity))
        for quantity in quantities
    ]
