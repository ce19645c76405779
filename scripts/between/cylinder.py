"""Vortex shedding behind a cylinder: forces between the anchors, and the gain of a warm start."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

import cavity_rom as cr

from .runs import CASES, Job, Row, kept_study, simulate_all

DEGREE = 5  # the largest lift at Re = 100 is then 2% below the published one
MODES = 20
ANCHORS = (60, 100, 150)
ROLES = {80: "choose", 70: "report", 125: "report"}
"""The method was chosen at the first value, and the others were used for nothing."""

TRANSIENTS = {60: 10, 70: 8, 80: 6, 100: 6, 125: 5, 150: 5}
WINDOW = 2
COLD = (70, 125)  # these are run from rest too
SETTLED = 0.01  # of the lift's last peak


def simulate(folder: Path) -> dict[int, cr.Run]:
    """Return the run at each value. All but the one at Re = 100 start from its last state."""
    (first,) = simulate_all([_job(100, folder / "re100")])
    others = [re for re in TRANSIENTS if re != 100]
    runs = simulate_all([_job(re, folder / f"re{re}", first.path) for re in others])
    return {100: first} | dict(zip(others, runs, strict=True))


def force_rows(runs: dict[int, cr.Run], cache: Path, values: list[int]) -> Iterator[Row]:
    """Yield each method's relative errors of the forces, at each value."""
    study = kept_study(cache, [runs[re] for re in ANCHORS], modes=MODES)
    for re in values:
        dns = runs[re].forces["cylinder"]
        later = {"t_transient": 20, "t_end": 20 + WINDOW}  # by when a ROM is on its own cycle
        answers = {
            "paper": study.predict(re, **later),
            "estimate": study.estimate(re),
            "model_at": study.model_at(re).predict(**later),
        }
        for method, answer in answers.items():
            forces = answer.forces["cylinder"]
            errors = {
                name: (getattr(forces, name) or np.nan) / getattr(dns, name) - 1
                for name in ("max_drag", "max_lift", "strouhal")
            }
            yield {"re": re, "role": ROLES[re], "method": method} | errors


def warm_start_rows(runs: dict[int, cr.Run], folder: Path) -> Iterator[Row]:
    """Yield the time that the shedding takes to settle, from rest and from Re = 100."""
    cold_runs = simulate_all([_job(re, folder / f"re{re}-cold") for re in COLD])
    for re, cold in zip(COLD, cold_runs, strict=True):
        times = {"cold": _settling_time(cold), "warm": _settling_time(runs[re])}
        yield {"flow": "cylinder", "re": re, "from_re": 100} | times


def _job(re: int, path: Path, initial: Path | None = None) -> Job:
    times = {"t_transient": TRANSIENTS[re], "t_end": TRANSIENTS[re] + WINDOW}
    case = replace(cr.Case.read(CASES / "cylinder.toml"), re=re, degree=DEGREE, **times)
    return Job(case, path, initial)


def _settling_time(run: cr.Run) -> float:
    """Return the time of the last peak of the lift that differs from the final one."""
    forces = run.forces["cylinder"]
    peaks = find_peaks(forces.lift)[0]
    unsettled = np.abs(forces.lift[peaks] / forces.lift[peaks[-1]] - 1) > SETTLED
    return float(forces.times[peaks[unsettled]].max(initial=0))
