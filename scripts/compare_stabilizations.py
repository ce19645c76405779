"""Compare the ways to stabilise a ROM, and print the rows of docs/tables/stabilization.csv.

The model is built, and each filter is tuned, on the first half of a run. An ensemble is then
scored on the second half, with the figures of measure_ensembles.py. `fit_h1` is the error that
chose the filter's parameter, and `drift` that of the first half's DNS mean on the second.
"""

import argparse
import csv
import sys
from itertools import product
from pathlib import Path
from typing import Any

from measure_ensembles import FIGURES, measure

import cavity_rom as cr
from cavity_rom.api.tune import Halves
from cavity_rom.workflows.tune import Search

FILTERS = ("none", "leray", "evolve-filter-relax", "time-relaxation")
COLUMNS = ("re", "modes", "filter", "box", "members", "radius", "strength", "fit_h1", "drift")


def row(halves: Halves, name: str, box: bool, members: int) -> dict[str, Any]:
    """Return a filter's best parameters and its figures, which are left out if it blew up."""
    found = {"filter": name, "box": box, "members": members, "drift": f"{halves.drift:.4g}"}
    options = {"method": "constrained" if box else "galerkin"}
    if name != "none":
        try:
            tuning = halves.tune(Search(name, box=box, scheme="rk4"))
        except cr.DivergenceError as error:
            print(error, file=sys.stderr)
            return found
        options = tuning.options
        found["radius"] = tuning.options["stabilization"].radius
        found["strength"] = None if name == "leray" else tuning.value
        found["fit_h1"] = f"{tuning.errors[tuning.values.index(tuning.value)]:.4g}"
    return found | measure(halves.model, halves.second, members=members, **options)


def main() -> None:
    """Print the rows, each as soon as it is known."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN")
    parser.add_argument("--modes", type=int, nargs="+", default=[20, 40, 60])
    parser.add_argument("--members", type=int, default=8)
    given = parser.parse_args()
    if given.members < 2:
        parser.error(f"a spread needs at least 2 members, not {given.members}")
    writer = csv.DictWriter(sys.stdout, COLUMNS + FIGURES, lineterminator="\n")
    writer.writeheader()
    try:
        for path in given.runs:
            halves = Halves.of(cr.load(path), modes=max(given.modes))
            for modes, name, box in product(given.modes, FILTERS, (False, True)):
                found = row(halves.truncate(modes), name, box, given.members)
                writer.writerow({"re": f"{halves.model.re:g}", "modes": modes} | found)
                sys.stdout.flush()
    except cr.CavityRomError as error:
        parser.exit(2 if isinstance(error, cr.InputError) else 1, f"error: {error}\n")


if __name__ == "__main__":
    main()
