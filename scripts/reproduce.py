"""Make the figures and numbers of Fick, Maday, Patera and Taddei (2017) from our own runs.

Stop it at any time: started again, it goes on from what was finished.
"""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from paper import figures, numbers
from paper.results import CASE, Results

import cavity_rom as cr
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import exit_status
from cavity_rom.formats.export_tables import write_csv
from cavity_rom.storage.files import check_writable


class Part(NamedTuple):
    """A table of numbers, and the figures that go with it, by their numbers in the paper."""

    table: Callable[[Results], Iterator[numbers.Row]]
    figures: dict[int, Callable[[Results], Iterator[figures.Panel]]]


PARTS = {
    "flow": Part(
        numbers.flow,
        {
            11: partial(figures.streamlines, re=15000, times=(501, 600, 700)),
            12: partial(figures.streamlines, re=20000, times=(1252, 1266, 1276, 1286, 1320, 1344)),
            13: figures.dns_tke,
            14: figures.probes,
            15: figures.autocorrelations,
        },
    ),
    "basis": Part(numbers.basis, {16: figures.cross_validation}),
    "rom": Part(
        numbers.rom,
        {
            1: figures.galerkin_convergence,
            2: partial(figures.coefficients, method="galerkin"),
            3: partial(figures.tke_histories, method="galerkin"),
            4: figures.constrained_convergence,
            6: partial(figures.coefficients, method="constrained"),
            7: partial(figures.tke_histories, method="constrained"),
            17: figures.stability,
        },
    ),
    "robustness": Part(
        numbers.robustness,
        {
            5: partial(figures.constrained_convergence, dt=CASE.dt / 2),
            18: figures.box_activity,
            19: figures.margins,
        },
    ),
    "greedy": Part(
        numbers.greedy,
        {
            8: figures.greedy_steps,
            9: figures.effectivities,
            10: figures.parametric_tke,
            20: figures.bounds,
        },
    ),
    "refinement": Part(
        numbers.refinement,
        {
            21: figures.joined_convergence,
            22: partial(figures.joined_tke, method="constrained"),
            23: partial(figures.joined_tke, method="galerkin"),
        },
    ),
}


def reproduce(name: str, results: Results, output: Path, *, force: bool) -> None:
    """Write a part's table and figures. Those that are there already stay, unless `force`."""
    table = output / f"paper_{name}.csv"
    if force or not table.exists():
        columns = zip(*PARTS[name].table(results), strict=True)
        write_csv(table, dict(zip(numbers.Row._fields, columns, strict=True)))
    print(table, flush=True)
    for number, panels in PARTS[name].figures.items():
        path = output / f"figure_{number:02d}.pdf"
        if force or not path.exists():
            figures.save(list(panels(results)), path)
        print(path, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="the folder of the runs and the greedy")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/paper"))
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--force", action="store_true", help="write tables and figures again")
    arguments = parser.parse_args()
    try:
        check_writable(arguments.output)
        with shown_progress() as progress:
            results = Results(arguments.study, arguments.output / "cache", progress)
            for name in arguments.only:
                reproduce(name, results, arguments.output, force=arguments.force)
    except KeyboardInterrupt:
        print("Stopped. Run it again to resume.", file=sys.stderr)
        sys.exit(128 + signal.SIGINT)
    except cr.CavityRomError as error:
        print(error, file=sys.stderr)
        sys.exit(exit_status(error))


if __name__ == "__main__":
    main()
