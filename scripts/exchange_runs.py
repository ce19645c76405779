"""Check that a run written under one DOLFINx opens, evaluates and resumes under another.

    python scripts/exchange_runs.py FIRST_PYTHON SECOND_PYTHON

For each case, each Python writes a run. Each then reads and extends a copy of both, and the four
sets of figures must agree.
"""

import itertools
import json
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import cavity_rom as cr

SHORT = {"re": 200, "dt": 0.01, "t_end": 0.6, "t_transient": 0.1, "sample_every": 0.05}
TRIANGLES = Path(__file__).resolve().parents[1] / "meshes" / "triangles.msh"
CASES = {
    "tensor": {"cells": 3, "degree": 5, "backend": "tensor"},
    "quadrilaterals": {"cells": 3, "degree": 5, "backend": "fenicsx"},
    "triangles": {"mesh": str(TRIANGLES), "degree": 4},
    "heated channel in 3-D": {
        "box": [[-1, 1]] * 3,
        "cells": 2,
        "pr": 0.7,
        "ri": 1,
        "boundaries": {
            "left": {"velocity": ["1 - y^2", 0, 0], "temperature": 0},
            "right": "outflow",
            "bottom": {"temperature": 1},
            "top": "wall",
            "back": "slip",
            "front": "slip",
        },
    },
}
POINTS = np.array([[0.1, 0.9, 0.3], [-0.53, 0.27, -0.7], [0.8, -0.6, 0.1]])
TOLERANCE = 1e-9


def write(name: str, path: str) -> None:
    cr.simulate(cr.Case(**SHORT, **CASES[name]), path)


def read(path: str) -> None:
    """Print figures that depend on the order of the nodes, and on the checkpoint."""
    run = cr.load(path)
    figures = {
        "mean at points": run.mean.at(POINTS[:, : run.dimension]),
        "H¹ seminorm": run.final.norm("h1"),
        "eigenvalues": cr.build(run, modes=3).eigenvalues,
        "resumed state": cr.simulate(replace(run.case, t_end=0.8), path).final.values,
    }
    print(json.dumps({name: np.ravel(value).tolist() for name, value in figures.items()}))


def call(python: str, *arguments: str) -> str:
    return subprocess.check_output([python, __file__, *arguments], text=True)


def largest_difference(name: str, pythons: list[str], folder: Path) -> float:
    """Over every writer and reader, relative to the largest entry of each figure."""
    readings = []
    for i, writer in enumerate(pythons):
        call(writer, "write", name, str(folder / f"by-{i}"))
        for j, reader in enumerate(pythons):
            copy = shutil.copytree(folder / f"by-{i}", folder / f"by-{i}-for-{j}")
            readings.append(json.loads(call(reader, "read", str(copy))))
    differences = [
        np.abs(np.subtract(one[figure], other[figure])).max() / np.abs(one[figure]).max()
        for one, other in itertools.combinations(readings, 2)
        for figure in one
    ]
    return float(np.max(differences))


def exchange(pythons: list[str]) -> None:
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            difference = largest_difference(name, pythons, Path(folder))
        print(f"{name}: the largest relative difference is {difference:.1e}")
        if not difference <= TOLERANCE:
            sys.exit(f"That is more than {TOLERANCE}.")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", name, path]:
            write(name, path)
        case ["read", path]:
            read(path)
        case [first, second]:
            exchange([first, second])
        case _:
            sys.exit(__doc__)
