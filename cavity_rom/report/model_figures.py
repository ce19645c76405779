"""The figures of a model: its basis, its box, and the sweeps that integrate it many times."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cavity_rom.api import analyses
from cavity_rom.api.field import Field
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core.progress import Progress
from cavity_rom.report import figures
from cavity_rom.report.page import Page, PageFigure, Panel
from cavity_rom.report.pictures import Pictures
from cavity_rom.report.wording import counted, percent, setting

_BASIS = "The basis"
_BOX = "The box"
_SWEEPS = "Convergence and sensitivity"
_MODES_SHOWN = 6
_BOUNDS_SHOWN = 4
_MOST_PROJECTED = 125  # snapshots


def add_basis(page: Page, model: Model, run: Run | None) -> None:
    """Add the spectrum, the first modes and, with a run, how well they hold its snapshots."""
    with page.optional("POD spectrum"):
        _add_spectrum(page, model)
    pictures = Pictures.close_up(model.anchor_mean) or Pictures.of(model.anchor_mean)
    modes = [
        Panel(str(n + 1), partial(_plot_mode, pictures, model.mode(n), f"mode {n + 1}"))
        for n in range(min(model.modes, _MODES_SHOWN))
    ]
    reading = (
        "Each mode's vorticity. Two modes with one pattern, shifted by a quarter of its "
        "wavelength, are a travelling wave."
    )
    page.add(_BASIS, pictures.figure("mode", "The first modes", reading, modes))
    if run is not None:
        with page.optional("Projection errors"):
            _add_projection_errors(page, model, run)


def _add_spectrum(page: Page, model: Model) -> None:
    spectrum = analyses.spectrum(model)
    missed = percent(max(1 - spectrum.fluctuation_share[model.modes - 1], 0))
    reading = (
        f"Of the model built at {setting(model.case)}. The slower the eigenvalues fall, the more "
        "modes the flow needs. The first mode mostly carries the mean flow, so the share counts "
        f"from the second: with {counted(model.modes, 'mode')}, {missed} is missing."
    )
    draw = partial(figures.plot_spectrum, modes=model.modes)
    panels = _quantities(draw, spectrum, "eigenvalues", "fluctuation_share")
    if model.data.temperature_eigenvalues is not None:
        of_heat = analyses.spectrum(model, field="temperature")
        panels.append(Panel("temperature", partial(draw, of_heat)))
        reading += " The last panel is the temperature's."
    page.add(_BASIS, PageFigure("spectrum", "POD spectrum", reading, panels))


def _plot_mode(pictures: Pictures, mode: Field, title: str, ax: Axes) -> None:
    limits = pictures.limits(mode, "vorticity", 99)
    mode.plot(ax, quantity="vorticity", limits=limits, title=title, **pictures.options)


def _add_projection_errors(page: Page, model: Model, run: Run) -> None:
    count = len(run.sample_times)
    every = math.ceil(count / _MOST_PROJECTED)
    errors = analyses.projection_errors(model, run, every=every)
    which = "the snapshots" if every == 1 else f"one snapshot in {every}"
    reading = (
        f"The distance from {which} at {setting(run.case)} to the first N modes, relative to the "
        "whole velocity. No ROM on those modes follows the flow more closely."
    )
    panel = Panel("errors", partial(figures.plot_projection_errors, errors))
    page.add(_BASIS, PageFigure("projection", "Projection errors", reading, [panel]))


def add_box(page: Page, model: Model, predictions: Sequence[Prediction], run: Run | None) -> None:
    """Add the coefficients of the model's `predictions`, against the DNS's."""
    if run is not None and _is_built_from(model, run):
        run = None  # the model has those coefficients, so no snapshot need be projected
    panels = []
    for prediction in predictions:
        statistics = analyses.coefficient_statistics(model, prediction, run)
        draw = figures.plot_coefficient_statistics
        panels += _quantities(draw, statistics, "mean", "variance", prefix=f"{statistics.method}-")
    if panels:
        reading = (
            f"A sound ROM has the means and variances of the DNS at {setting((run or model).case)}"
            ". The grey band is the box, in which the constrained ROM stays at every step; the "
            "plain Galerkin ROM may leave it."
        )
        if any(p.settings.method == "constrained" and not p.active_fraction for p in predictions):
            reading += " Here the box corrected no step."
        if model.case.pr is not None:
            reading += f" The modes after the first {model.modes} are the temperature's."
        page.add(_BOX, PageFigure("coefficients", "The modes' coefficients", reading, panels))
    for prediction in predictions:
        if prediction.settings.method == "constrained" and prediction.active_fraction:
            _add_shares(page, prediction)


def _add_shares(page: Page, prediction: Prediction) -> None:
    shares = analyses.galerkin_shares(prediction)
    reading = (
        f"The plain Galerkin step stayed inside the box on {percent(shares.overall)} of the steps. "
        "The dips are the modes that the box holds back most often."
    )
    panel = Panel("by-mode", partial(figures.plot_galerkin_shares, shares))
    page.add(_BOX, PageFigure("shares", "Steps that needed no correction", reading, [panel]))


def _is_built_from(model: Model, run: Run) -> bool:
    alone = len(model.coefficients) == len(run.sample_times)
    return alone and np.array_equal(model.data.anchor.energy, run.sample_energy)


def add_slow_analyses(
    page: Page, model: Model, run: Run | None, runs: Sequence[Run], progress: Progress
) -> None:
    """Add the analyses that integrate the ROM about twenty times, or build further models."""
    if run is None:
        page.left_out["Stability and cross-validation"] = "They need a run: see --compare."
    else:
        with page.optional("Cross-validation"):
            _add_cross_validation(page, run, model, progress)
    with page.optional("Convergence and stability"):
        _add_convergence(page, model, run, progress)
    with page.optional("Sensitivity"):
        _add_sensitivities(page, model, run, progress)
    by_re = sorted(runs, key=lambda each: each.case.re)
    if runs and by_re[0].case.re < by_re[-1].case.re:
        _add_bounds(page, model, runs)
        with page.optional("h- against p-refinement"):
            _add_refinement(page, model, [by_re[0], by_re[-1]], progress)
    else:
        title = "Bounds against Re, and h- against p-refinement"
        page.left_out[title] = "They need runs at two Reynolds numbers: see --compare."


def _add_cross_validation(page: Page, run: Run, model: Model, progress: Progress) -> None:
    errors = analyses.cross_validation(
        run, modes=model.modes, inner_product=model.inner_product, progress=progress
    )
    reading = (
        f"Each snapshot is tested on a POD made without it and its {errors.h} neighbours on "
        "either side. A wide gap between the curves calls for more snapshots."
    )
    panel = Panel("errors", partial(figures.plot_cross_validation, errors))
    page.add(_BASIS, PageFigure("cross-validation", "Cross-validation", reading, [panel]))


def _add_convergence(page: Page, model: Model, run: Run | None, progress: Progress) -> None:
    study = analyses.convergence(model, run, progress=progress)
    reading = (
        f"Both methods at {setting((run or model).case)}, with the first N modes. Look at the "
        "trend, since a chaotic ROM scatters from one N to the next. Errors under the dotted line "
        "are within the DNS's own noise."
    )
    quantities = ("mean_h1", "mean_l2", "tke", "tke_variance")
    panels = _quantities(figures.plot_convergence, study, *quantities)
    page.add(_SWEEPS, PageFigure("convergence", "Accuracy against N", reading, panels))
    if run is not None:
        reading = (
            "The ROM's error over that of the best fit on the same modes. A ROM is stable if "
            "these ratios stay moderate as N grows."
        )
        stability = analyses.stability(model, run, study)
        panels = _quantities(figures.plot_stability, stability, "mean", "tke")
        page.add(_SWEEPS, PageFigure("stability", "Long-time stability", reading, panels))


def _add_sensitivities(page: Page, model: Model, run: Run | None, progress: Progress) -> None:
    table = analyses.epsilon_sensitivity(model, run, progress=progress)
    reading = "A wider box corrects fewer steps, and in the end gives the plain Galerkin ROM."
    panels = _quantities(figures.plot_accuracy, table, "mean_h1", "galerkin_share")
    page.add(_SWEEPS, PageFigure("epsilon", "Sensitivity to the box's margin", reading, panels))
    table = analyses.dt_sensitivity(model, run, progress=progress)
    reading = "If the curves are level, the time step is not what limits the ROM."
    panels = _quantities(figures.plot_accuracy, table, "mean_h1", "tke")
    page.add(_SWEEPS, PageFigure("dt", "Sensitivity to the time step", reading, panels))


def _add_bounds(page: Page, model: Model, runs: Sequence[Run]) -> None:
    bounds = analyses.coefficient_bounds(model, runs)
    reading = (
        f"Each run's snapshots on the modes of {setting(model.case)}. The box is the same at every "
        "Re, so where the DNS leaves it, the ROM cannot follow."
    )
    panels = [
        Panel(f"mode-{n}", partial(figures.plot_coefficient_bounds, bounds, mode=n))
        for n in range(1, min(model.modes, _BOUNDS_SHOWN) + 1)
    ]
    page.add(_BOX, PageFigure("bounds", "The coefficients' ranges against Re", reading, panels))


def _add_refinement(page: Page, model: Model, runs: Sequence[Run], progress: Progress) -> None:
    found = analyses.refinement(runs, modes=model.modes, progress=progress)
    reading = (
        "The constrained ROM on the run's own basis (h-refinement), and on two that serve "
        "both runs (p-refinement): their PODs joined in turn, and one POD of all snapshots."
    )
    panels = [
        Panel(f"run-{k}", partial(figures.plot_refinement, each)) for k, each in enumerate(found, 1)
    ]
    page.add(_SWEEPS, PageFigure("refinement", "h- against p-refinement", reading, panels))


def _quantities(
    plot: Callable[..., Any], record: Any, *quantities: str, prefix: str = ""
) -> list[Panel]:
    return [
        Panel(prefix + quantity.replace("_", "-"), partial(plot, record, quantity=quantity))
        for quantity in quantities
    ]
