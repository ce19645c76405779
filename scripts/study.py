"""Measure the answers between anchors against DNS runs that they never saw, and run the greedy.

The runs advance side by side, one on each core, and take 6 GB of disk. Stop it at any time: started
again, it goes on from what was finished. Under mpirun it makes the cavity's runs and the greedy,
and leaves the tables.
"""

import argparse
import logging
import sys
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path

from between import cavity, cylinder, noise
from between.runs import Row
from paper.results import TRAIN, Results

import cavity_rom as cr
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import exit_status
from cavity_rom.core.launcher import launched
from cavity_rom.formats.export_tables import write_csv
from cavity_rom.storage.files import check_writable

CAVITY_VALUES = [*cavity.ANCHORS, *cavity.ROLES]


def cavity_rows(study: Path, cache: Path) -> Iterable[Row]:
    """Return the cavity's errors between its anchors."""
    return cavity.error_rows(cavity.simulate(study, CAVITY_VALUES), cache, list(cavity.ROLES))


def cylinder_rows(study: Path, cache: Path) -> Iterable[Row]:
    """Return the errors of the cylinder's forces between its anchors."""
    return cylinder.force_rows(cylinder.simulate(study / "cylinder"), cache, list(cylinder.ROLES))


def noise_rows(study: Path, cache: Path) -> Iterable[Row]:
    """Return the differences within pairs of the cavity's runs."""
    return noise.pair_rows(cavity.simulate(study, CAVITY_VALUES), noise.simulate_twin(study))


def warm_start_rows(study: Path, cache: Path) -> Iterable[Row]:
    """Return the transients' lengths, from rest and from another run."""
    return chain(
        cylinder.warm_start_rows(study / "cylinder"),
        cavity.warm_start_rows(study / "coarse"),
    )


TABLES: dict[str, Callable[[Path, Path], Iterable[Row]]] = {
    "cavity": cavity_rows,
    "cylinder": cylinder_rows,
    "coverage": lambda study, cache: noise.signal_rows(),
    "noise": noise_rows,
    "warm_start": warm_start_rows,
}


def write_table(path: Path, rows: Iterable[Row]) -> None:
    """Write and print rows, to three digits. A figure that a row lacks is left empty."""
    found = list(rows)
    keys = dict.fromkeys(key for row in found for key in row)
    write_csv(path, {key: [_rounded(row.get(key, "")) for row in found] for key in keys})
    print(f"{path}\n{path.read_text(encoding='utf-8')}", flush=True)


def _rounded(value: object) -> object:
    return float(f"{value:.3g}") if isinstance(value, float) else value


def main() -> None:
    parts = ["greedy", *TABLES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="the folder of the runs and the greedy")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/study"))
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("cavity_rom").setLevel(logging.ERROR if launched().rank else logging.INFO)
    check_writable(arguments.output)
    cache = arguments.output / "cache"
    if "greedy" in arguments.only:
        cavity.simulate(arguments.study, TRAIN)
        with shown_progress() as progress:
            anchors = Results(arguments.study, cache, progress).parametric.anchors
        logging.getLogger("cavity_rom").info("The greedy's anchors are %s.", anchors)
    for name, rows in TABLES.items():
        if name in arguments.only and launched().ranks == 1:
            write_table(arguments.output / f"study_{name}.csv", rows(arguments.study, cache))


if __name__ == "__main__":
    try:
        main()
    except (cr.CavityRomError, KeyboardInterrupt) as error:
        print(str(error) or "Stopped. Run it again to resume.", file=sys.stderr)
        sys.exit(exit_status(error))
