"""Measure a model's ensembles against its DNS, and print a row of CSV for each setting.

`mean_h1` is the relative H¹ error of the ensemble's mean, and `member_h1` the average of the
members' own errors. `tke` is over the DNS's. Each `_sd` is a standard deviation over the members.
"""

import argparse
import csv
import sys
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import cavity_rom as cr
from cavity_rom.api.compare import relative_error

OPTIONS = ("method", "scheme", "epsilon", "members")
FIGURES = (
    *("dt", "mean_l2", "mean_h1", "member_h1", "member_h1_sd", "member_h1_min", "member_h1_max"),
    *("tke", "tke_sd", "active_fraction", "doubts"),
)


def figures(ensemble: cr.Ensemble, run: cr.Run) -> dict[str, float]:
    """Return how near an ensemble and its members are to the DNS."""
    errors = np.array([relative_error(member.mean, run.mean) for member in ensemble.members])
    energies = np.array([member.tke.mean() for member in ensemble.members]) / run.tke.mean()
    return {
        "dt": ensemble.settings.schedule.dt,
        "mean_l2": relative_error(ensemble.mean, run.mean, "l2"),
        "mean_h1": relative_error(ensemble.mean, run.mean),
        "member_h1": errors.mean(),
        "member_h1_sd": errors.std(ddof=1),
        "member_h1_min": errors.min(),
        "member_h1_max": errors.max(),
        "tke": energies.mean(),
        "tke_sd": energies.std(ddof=1),
        "active_fraction": ensemble.active_fraction,
        "doubts": len(ensemble.doubts),
    }


def measure(model: cr.Model, run: cr.Run, **options: Any) -> dict[str, str]:
    """Return the figures of an ensemble over the run's window, or none if a member blew up."""
    window = {"t_transient": run.case.t_transient, "t_end": run.case.t_end}
    try:
        with warnings.catch_warnings(action="ignore", category=cr.CavityRomWarning):
            ensemble = model.ensemble(**window, **options)  # its doubts are counted
    except cr.DivergenceError as error:
        print(error, file=sys.stderr)
        return {}
    return {name: f"{value:.4g}" for name, value in figures(ensemble, run).items()}


def main() -> None:
    """Print the rows, each as soon as it is known."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("run", type=Path, help="it may go on beyond the model's window")
    parser.add_argument("--modes", type=int, nargs="+", default=range(20, 81, 10))
    parser.add_argument("--method", nargs="+", default=["constrained", "galerkin"])
    parser.add_argument("--scheme", nargs="+", default=["rk4"])
    parser.add_argument("--epsilon", type=float, nargs="+", default=[0.01])
    parser.add_argument("--members", type=int, default=16)
    parser.add_argument("--dt", type=float, help="by default the scheme's own")
    given = parser.parse_args()
    if given.members < 2:
        parser.error(f"a spread needs at least 2 members, not {given.members}")
    writer = csv.DictWriter(sys.stdout, ("modes", *OPTIONS, *FIGURES), lineterminator="\n")
    try:
        model = cr.Model(replace(cr.load(given.model).data, indicator=None))  # so no calibration
        run = cr.load(given.run).window(model.case.t_transient, model.case.t_end)
        writer.writeheader()
        choices = (given.method, given.scheme, given.epsilon, [given.members])
        for modes, *values in product(given.modes, *choices):
            options = dict(zip(OPTIONS, values, strict=True))
            found = measure(model.truncate(modes), run, dt=given.dt, **options)
            writer.writerow({"modes": modes} | options | found)
            sys.stdout.flush()
    except cr.CavityRomError as error:
        parser.exit(2 if isinstance(error, cr.InputError) else 1, f"error: {error}\n")


if __name__ == "__main__":
    main()
