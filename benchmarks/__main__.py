"""Measure speed and memory, and print Markdown tables. Nothing else should be running."""

import argparse
import json
import platform
import subprocess
import sys
import time
from dataclasses import asdict
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

import cavity_rom as cr
from benchmarks import figures, sizes
from benchmarks.bench import Bench
from benchmarks.parts import PARTS
from cavity_rom.core.launcher import cores

REFERENCES = """\
### References, not measured in this run

Other programs, timed on one core of another machine in December 2026, and carried over by G and S.

| program | work | time |
|---|---|---|
| Nek5000 | a step on the paper's mesh | 135 G |
| NekROM | building a ROM, N = 60 | 280,000 G |
| NekROM | a constrained step, N = 60 | 1.7 S |
| Dokken's FEniCSx tutorial | DFG 2D-3, drag and lift within 1% | 6,800,000 G |"""


def main() -> None:
    """Run the parts that the command line names. One that fails does not stop the others."""
    options = _options()
    folder = (options.folder / "tiny" if options.tiny else options.folder).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    size = sizes.TINY if options.tiny else sizes.FULL
    bench = Bench(size, folder, options.runs, options.repeats or (1 if options.tiny else 3))
    parts: dict[str, Any] = {}
    record = {"machine": _machine(), "tiny": options.tiny, "parts": parts, "jobs": bench.log}
    file = options.json or folder / "figures.json"
    print("; ".join(f"{name} {value}" for name, value in record["machine"].items()))
    if options.tiny:
        print("Every job is tiny, so these figures say nothing of the targets.")
    for name in options.parts or PARTS:
        parts[name] = _run_part(name, bench)
        file.write_text(json.dumps(record, indent=1, ensure_ascii=False), encoding="utf-8")
    print(f"\n{REFERENCES}\n\nEvery result is in {file}.")
    if failed := [name for name, part in parts.items() if "error" in part]:
        sys.exit(f"These parts failed: {', '.join(failed)}.")


def _run_part(name: str, bench: Bench) -> dict[str, Any]:
    """Print a part's table, and return its record."""
    print(f"\n### {name}\n\n{PARTS[name].__doc__}\n", flush=True)
    began = time.monotonic()
    found = []
    failure = {}
    try:
        for figure in PARTS[name](bench):
            found.append(figure)  # one by one, so that a failure keeps those before it
    except (subprocess.CalledProcessError, OSError, cr.CavityRomError) as error:
        said = getattr(error, "output", None) or ""  # a launcher reports on standard output
        failure = {"error": f"{error} {said}".strip()}
        print(f"{name} failed: {failure['error']}", file=sys.stderr)
    print(figures.table(found), flush=True)
    return {"figures": list(map(asdict, found)), "seconds": time.monotonic() - began} | failure


def _machine() -> dict[str, Any]:
    return {
        "date": date.today().isoformat(),
        "system": platform.platform(),
        "cores": cores(),
        "load": round(psutil.getloadavg()[0], 2),
        "cavity-rom": cr.__version__,
        "FFCx": version("fenics-ffcx"),
    }


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:12}{part.__doc__}" for name, part in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument(
        "--runs",
        type=Path,
        nargs="+",
        default=[],
        metavar="RUN",
        help="runs of cases/parametric.toml: the first is reduced, and all are anchors "
        "(default: three are simulated)",
    )
    parser.add_argument(
        "--folder", type=Path, default=Path("results/bench"), help="keeps the runs and models"
    )
    parser.add_argument("--json", type=Path, help="default: figures.json in the folder")
    parser.add_argument("--repeats", type=int, help="of each short job (default: 3)")
    parser.add_argument("--tiny", action="store_true", help="only show that the jobs run")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}. Choose from {', '.join(PARTS)}.")
    if options.repeats is not None and options.repeats < 1:
        parser.error(f"--repeats is {options.repeats}. Give 1 or more.")
    if missing := [path for path in options.runs if not path.is_dir()]:
        parser.error(f"there is no run at {missing[0]}. Leave out --runs to have them simulated.")
    return options


if __name__ == "__main__":
    main()
