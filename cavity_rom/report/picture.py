"""The demo's picture: the mean flows in a row, and the TKE against time under them."""

import os
from collections.abc import Mapping

from matplotlib.figure import Figure

from cavity_rom.api.analyses.inputs import checked_run
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.core import checks
from cavity_rom.plot.fields import colour_limits
from cavity_rom.report import flows
from cavity_rom.report.figures import plot_tke
from cavity_rom.report.figures.saving import encoded
from cavity_rom.report.style import METHODS
from cavity_rom.report.wording import counted, percent
from cavity_rom.storage import files


def write_picture(
    run: Run,
    predictions: Mapping[str, Prediction],
    path: str | os.PathLike[str],
    *,
    force: bool = False,
) -> None:
    """Write a PNG of the DNS beside its "constrained" and "galerkin" `predictions`.

    A method that is absent is shown as having blown up.
    """
    destination, run = checks.path("path", path), checked_run(run)
    predictions = flows.checked_predictions(predictions, run.grid)
    files.check_destination(destination, force=force)
    dns = flows.of_run(run)
    shown = {"dns": dns} | {name: flows.of_prediction(p, None) for name, p in predictions.items()}

    figure = Figure(figsize=(11, 7.2), facecolor="white")
    limits = colour_limits(run.grid, dns.mean.values, "speed")
    for column, method in enumerate(("dns", *flows.ROMS)):
        ax = figure.add_axes((0.065 + 0.295 * column, 0.44, 0.265, 0.265 * 11 / 7.2))
        if method in shown:
            shown[method].mean.plot(ax, limits=limits, colorbar=method == list(shown)[-1])
            ax.set(ylabel="" if column else "y", yticks=[] if column else [-1, 0, 1])
            ax.set_xlabel("x", labelpad=0)
            remark = _remark(shown[method], dns, predictions.get(method))
        else:
            ax.set_axis_off()
            remark = "blew up"
        look = METHODS[method]
        ax.set_title(look.label, color=look.colour, fontweight="bold", fontsize=13, pad=22)
        ax.text(0.5, 1.03, remark, transform=ax.transAxes, ha="center", color="#444444")
    ax = figure.add_axes((0.065, 0.07, 0.855, 0.28))
    plot_tke(flows.tke_histories(list(shown.values())), ax).margins(x=0)
    heading = f"Lid-driven cavity at Re = {run.case.re:g}: mean flow and turbulent kinetic energy"
    figure.text(0.065, 0.95, heading, fontsize=15)
    files.write_atomically(destination, encoded(figure, "png", dpi=140))


def _remark(
    flow: flows.FlowStatistics, dns: flows.FlowStatistics, prediction: Prediction | None
) -> str:
    if prediction is None:
        return f"{dns.mean.values.size:,} velocity unknowns"
    modes = counted(len(prediction.mean_coefficients), "mode")
    return f"{modes}, H¹ error {percent(flow.error(dns, 'h1'))}"
