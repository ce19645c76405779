"""The paper's study over Re: its greedy, a reference DNS at all 11 values, and our tables.

It takes about two hours on one core and 6 GB of disk. Stop it at any time: started again, it goes
on from what was finished. Under mpirun it makes the runs and the greedy, and leaves the tables.
"""

import argparse
import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from paper import estimates
from paper.results import CASE, TRAIN, Results

import cavity_rom as cr
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import exit_status
from cavity_rom.core.parallel import launched
from cavity_rom.core.progress import Progress
from cavity_rom.formats.export_tables import write_csv

TWINNED = (18000, 22000)
"""These get a second DNS, with Re changed by one part in a million."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="the folder of the runs and the greedy")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/study"))
    arguments = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("cavity_rom").setLevel(logging.INFO if launched()[0] == 0 else logging.ERROR)
    with shown_progress() as progress:
        results = Results(arguments.study, arguments.output / "cache", progress)
        study, runs = results.parametric, {re: results.run(re) for re in TRAIN}
        twins = {}
        for re in TWINNED:
            twin = float(f"{re * (1 + 1e-6):.12g}")
            folder = arguments.study / f"re{twin:.12g}"
            twins[re] = cr.simulate(replace(CASE, re=twin), folder, progress=progress)
        if launched()[1] > 1:
            return
        other = _greedy_for_estimate(arguments.study, progress)
        tables = {
            "greedy": estimates.greedy_rows(study, results.anchor_errors, runs),
            "papers_anchors": estimates.papers_anchors_rows(results, runs),
            "noise": estimates.noise_rows(runs, twins),
            "estimate": estimates.estimate_rows({"indicator": study, "estimate": other}, runs),
            "third_anchor": estimates.third_anchor_rows(runs),
            "candidates": estimates.candidate_rows(results, other, runs),
        }
        for name, rows in tables.items():
            path, found = arguments.output / f"study_{name}.csv", list(rows)
            write_csv(path, {key: [_rounded(row[key]) for row in found] for key in found[0]})
            print(f"{path}\n{path.read_text()}", flush=True)


def _greedy_for_estimate(study: Path, progress: Progress) -> cr.ParametricModel:
    """A second study on the same runs. Its ROMs are small, as `estimate` does not use them."""
    folder = study / "for-estimate"
    folder.mkdir(exist_ok=True)
    for name in (f"re{re}" for re in TRAIN):
        if not (folder / name).exists():
            (folder / name).symlink_to(Path("..", name))
    options: dict[str, Any] = {"modes": 10, "indicator": "sketch", "criterion": "estimate"}
    return cr.greedy(CASE, folder, train=TRAIN, progress=progress, **options)


def _rounded(value: object) -> object:
    return float(f"{value:.3g}") if isinstance(value, float) and value < 100 else value


if __name__ == "__main__":
    try:
        main()
    except cr.CavityRomError as error:
        print(error, file=sys.stderr)
        sys.exit(exit_status(error))
