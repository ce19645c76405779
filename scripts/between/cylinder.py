"""Vortex shedding behind a cylinder: forces between the anchors, and the gain of a warm start."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

import cavity_rom as cr

from .runs import CASES, Job, Row, kept_study, simulate_all

MODES = 20
ANCHORS = (60, 100, 150)
ROLES = {80: "choose", 70: "report", 125: "report"}
"""The method was chosen at the first value, and the others were used for nothing."""

COARSE = {"degree": 4, "dt": 1 / 1200, "sample_every": 0.01}
COARSE_ENDS = {60: 9.5, 70: 9.5, 80: 6.5, 100: 7.5, 125: 6.5, 150: 5.5}
"""These runs only give the starts: their forces are not smooth in Re."""

FINE = {"degree": 6, "dt": 1 / 1500, "sample_every": 0.01, "t_transient": 3, "t_end": 4}
SETTLED = 0.01  # of the lift's last peak


def simulate(folder: Path) -> dict[int, cr.Run]:
    """Return the run at each value, which starts from a coarse one at that value."""
    coarse = _simulate_coarse(folder)
    jobs = [Job(_case(re, **FINE), folder / f"re{re}-fine", run.path) for re, run in coarse.items()]
    return dict(zip(coarse, simulate_all(jobs), strict=True))


def force_rows(runs: dict[int, cr.Run], cache: Path, values: list[int]) -> Iterator[Row]:
    """Yield each method's relative errors of the forces, at each value."""
    study = kept_study(cache, [runs[re] for re in ANCHORS], modes=MODES)
    for re in values:
        dns = runs[re].forces["cylinder"]
        later = {"t_transient": 20, "t_end": 21}  # by when a ROM is on its own cycle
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


def warm_start_rows(folder: Path) -> Iterator[Row]:
    """Yield the time that the coarse shedding at Re = 100 takes to settle, from rest and not."""
    coarse = _simulate_coarse(folder)
    (warm,) = simulate_all([Job(_coarse_case(100), folder / "re100-warm", coarse[60].path)])
    times = {"cold": _settling_time(coarse[100]), "warm": _settling_time(warm)}
    yield {"flow": "cylinder", "re": 100, "from_re": 60} | times


def _simulate_coarse(folder: Path) -> dict[int, cr.Run]:
    """Return a coarse run at each value. All but the one at Re = 100 start from its last state."""
    (first,) = simulate_all([Job(_coarse_case(100), folder / "re100")])
    others = [re for re in COARSE_ENDS if re != 100]
    runs = simulate_all([Job(_coarse_case(re), folder / f"re{re}", first.path) for re in others])
    return {100: first} | dict(zip(others, runs, strict=True))


def _coarse_case(re: int) -> cr.Case:
    return _case(re, t_transient=COARSE_ENDS[re] - 1.5, t_end=COARSE_ENDS[re], **COARSE)


def _case(re: int, **changes: float) -> cr.Case:
    return replace(cr.Case.read(CASES / "cylinder.toml"), re=re, **changes)


def _settling_time(run: cr.Run) -> float:
    """Return the time of the last peak of the lift that differs from the final one."""
    forces = run.forces["cylinder"]
    peaks = find_peaks(forces.lift)[0]
    unsettled = np.abs(forces.lift[peaks] / forces.lift[peaks[-1]] - 1) > SETTLED
    return float(forces.times[peaks[unsettled]].max(initial=0))
