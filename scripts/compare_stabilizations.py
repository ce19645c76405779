"""Compare the ways to stabilise the ROM, and write the table of docs/stabilization.md.

STUDY holds the runs re15000 and re20000, and is only read. Each result is kept as soon as it is
known, so a stopped script goes on where it was.
"""

import argparse
import csv
import io
import sys
from collections.abc import Iterator
from functools import cache, partial
from itertools import groupby, product
from pathlib import Path
from statistics import median
from typing import Any

from paper.cache import kept

import cavity_rom as cr
from cavity_rom.api.tune import Halves
from cavity_rom.storage.files import write_atomically
from cavity_rom.workflows.tune import PARAMETERS, Search

Row = dict[str, Any]

UNTUNED = list(product(["euler", "bdf3"], [False, True]))
FILTERS = list(product([method for method in PARAMETERS if method != "constrained"], [False, True]))
NUDGES = (0, 1e-6, 2e-6)  # of Re: too small to matter, but for the chaos that they set off


def outcome(score: cr.Comparison | None) -> Row:
    """The figures of one prediction, which are empty if it blew up."""
    if score is None:
        return {"mean_h1": None, "tke_ratio": None}
    return {"mean_h1": score.mean_h1, "tke_ratio": score.tke / score.tke_reference}


def untuned(halves: Halves, scheme: str, box: bool) -> list[Row]:
    """Galerkin or the paper's box, a few times over."""
    res = [halves.model.re * (1 + nudge) for nudge in NUDGES]
    method = "constrained" if box else "galerkin"
    scores = halves.score(halves.second, res, method=method, scheme=scheme)
    label = {"method": scheme, "box": box, "radius": None, "strength": None, "fit_h1": None}
    return [label | outcome(score) | {"drift": halves.drift} for score in scores]


def tuned(halves: Halves, method: str, box: bool) -> list[Row]:
    """A filter, with the best of its default values."""
    row = {"method": method, "box": box, "radius": None, "strength": None, "fit_h1": None}
    try:
        tuning = halves.tune(Search(method, box=box))
    except cr.DivergenceError:
        return [row | outcome(None) | {"drift": halves.drift}]
    row["radius"] = tuning.options["stabilization"].radius
    row["strength"] = None if method == "leray" else tuning.value
    row["fit_h1"] = tuning.errors[tuning.values.index(tuning.value)]
    return [row | outcome(tuning.score) | {"drift": tuning.drift}]


def rows(study: Path, res: list[float], sizes: list[int], work: Path) -> Iterator[Row]:
    """A row for each prediction, the cheapest first."""
    runs = {re: cr.load(study / f"re{re:g}") for re in res}
    halves = cache(lambda re: Halves.of(runs[re], modes=max(sizes)))
    entries = [(untuned, *each) for each in UNTUNED] + [(tuned, *each) for each in FILTERS]

    def measure(re: float, modes: int, how: Any, name: str, box: bool) -> list[Row]:
        print(f"Re = {re:g}, N = {modes}: {title(name, box)}", file=sys.stderr)
        return how(halves(re).truncate(modes), name, box)

    for modes, re, (how, name, box) in product(sorted(sizes), res, entries):
        case = runs[re].sampled().case
        folder = work / f"re{re:g}-t{case.t_transient:g}-{case.t_end:g}"
        file = folder / f"{modes}-{name}{'-box' * box}.json"
        for row in kept(file, partial(measure, re, modes, how, name, box)):
            yield {"re": re, "modes": modes} | row


def title(method: str, box: bool) -> str:
    """The method's name in the table."""
    name = {"euler": "Galerkin", "bdf3": "Galerkin, BDF3"}.get(method, method.capitalize())
    return name.replace("Time-", "Time ") + " + box" * box


def cell(repeats: list[Row]) -> str:
    """The error in per cent, its range if there are repeats, and the TKE over the DNS's."""
    finished = [row for row in repeats if row["mean_h1"] is not None]
    if not finished:
        return "blows up"
    errors = [100 * row["mean_h1"] for row in finished]
    spread = f" ({min(errors):.0f}–{max(errors):.0f})" if len(errors) > 1 else ""
    lost = f", {len(repeats) - len(finished)} blew up" if len(finished) < len(repeats) else ""
    return f"{median(errors):.1f}{spread} / {median(r['tke_ratio'] for r in finished):.2f}{lost}"


def markdown(results: list[Row]) -> str:
    """A line for each method, and a column for each Re and N."""
    lines: dict[str, list[str]] = {"": [], "---": []}
    ordered = sorted(results, key=lambda row: (row["re"], row["modes"]))
    for (re, modes), column in groupby(ordered, lambda row: (row["re"], row["modes"])):
        lines[""].append(f"Re {re:g}, N {modes}")
        lines["---"].append("---")
        for name, group in groupby(column, lambda row: title(row["method"], row["box"])):
            repeats = list(group)
            lines.setdefault(name, []).append(cell(repeats))
        lines.setdefault("First half's DNS mean", []).append(f"{100 * repeats[0]['drift']:.1f}")
    return "\n".join(f"| {' | '.join([name, *cells])} |" for name, cells in lines.items())


def as_csv(results: list[Row]) -> bytes:
    """Every row, to four digits."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(results[0])
    for row in results:
        writer.writerow(float(f"{v:.4g}") if isinstance(v, float) else v for v in row.values())
    return text.getvalue().encode()


def main() -> None:
    """Print the table, and write its rows."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, metavar="STUDY")
    parser.add_argument("--re", type=int, nargs="+", default=[15000, 20000])
    parser.add_argument("--modes", type=int, nargs="+", default=[20, 40, 60])
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("stabilizations"), help="where results are kept"
    )
    given = parser.parse_args()
    try:
        results = list(rows(given.study, given.re, given.modes, given.output))
        write_atomically(given.output / "stabilization.csv", as_csv(results))
    except cr.CavityRomError as error:
        parser.exit(2 if isinstance(error, cr.InputError) else 1, f"error: {error}\n")
    print(markdown(results))


if __name__ == "__main__":
    main()
