"""What the parts of the benchmark share: their inputs, and the results so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import meshio
import numpy as np

import cavity_rom as cr
from benchmarks.launch import Job, Result
from benchmarks.sizes import Sizes
from cavity_rom.cli.progress import shown_progress
from cavity_rom.problem.mesh import Mesh

_DISTORTION = 0.1
"""A vertex moves by up to this share of the narrowest cell, along each axis."""


@dataclass
class Bench:
    """Runs each job once however many parts ask for it, and keeps its inputs in `folder`."""

    sizes: Sizes
    folder: Path
    given_runs: Sequence[Path] = ()
    repeats: int = 1
    log: dict[str, list[Result]] = field(default_factory=dict)  # every result of every job

    def measure(self, *jobs: Job, once: bool = False) -> list[Result]:
        """Return each job's result of median time. The jobs take turns, as the machine drifts."""
        logs = [self.log.setdefault(repr(job), []) for job in jobs]
        for turn in range(1 if once else self.repeats):
            for job, results in zip(jobs, logs, strict=True):
                if len(results) == turn:
                    results.append(job.run())
        ordered = [sorted(results, key=lambda result: result["seconds"]) for results in logs]
        return [results[len(results) // 2] for results in ordered]

    def cavity(self, mesh: tuple[int, int], *, distorted: bool = False, **more: Any) -> Result:
        """Return the fields of the paper's case on a mesh of (cells, degree), graded like its."""
        cells, degree = mesh
        grading = 0.9 ** (16 / cells)
        dt = 0.005 if cells <= 16 else 0.0025 if degree == 2 else 0.00125
        fields = {"re": 15000, "degree": degree, "dt": dt} | more
        if not distorted:
            return fields | {"cells": cells, "grading": grading}
        file = self.folder / f"distorted-{cells}.msh"
        write_distorted(Mesh.graded(cells, grading), file)
        return fields | {"mesh": str(file)}

    def runs(self, count: int | None = None) -> list[Path]:
        """Return the first runs of the paper's case: those that were given, or else made here."""
        if self.given_runs:
            return list(self.given_runs[:count])
        return [
            self._simulate(cr.Case(re, **self.sizes.anchor), f"re{re:g}")
            for re in self.sizes.anchors[:count]
        ]

    def fine_run(self) -> Path:
        """Return a run on the fine mesh: the start-up, in which a vortex crosses the cavity."""
        times = {"t_end": self.sizes.fine_snapshots / 10, "t_transient": 0, "sample_every": 0.1}
        case = cr.Case(**self.cavity(self.sizes.fine, precision="mixed", **times))
        return self._simulate(case, "fine")

    def model(self, modes: int) -> Path:
        """Return the file of a model of the first run, with no indicator."""
        run = cr.Run.open(self.runs(1)[0]).first(self.sizes.snapshots)
        file = self.folder / f"model-{run.case.re:g}-{len(run.grid.nodes)}-{modes}.h5"
        if not file.exists():
            cr.build(run, modes=modes, indicator=None).save(file)
        return file

    def study(self) -> Path:
        """Return the file of a study whose anchors are the runs."""
        runs = [cr.Run.open(path) for path in self.runs()]
        if len(runs) < 2:
            raise cr.InputError("A model between anchors needs two runs or more. Add to --runs.")
        file = self.folder / f"study-{'-'.join(f'{run.case.re:g}' for run in runs)}.h5"
        if not file.exists():
            cr.build_study(runs, modes=self.sizes.study_modes, indicator=None).save(file)
        return file

    def _simulate(self, case: cr.Case, name: str) -> Path:
        with shown_progress() as progress:
            return cr.simulate(case, self.folder / name, progress=progress).path


def write_distorted(mesh: Mesh, file: Path) -> None:
    """Write a mesh of the cavity with its inner vertices moved, so no two cells are congruent."""
    vertices = mesh.vertices.copy()
    inner = np.abs(vertices).max(axis=1) < 1 - 1e-9
    narrowest = np.ptp(vertices[mesh.cells], axis=1).min()
    shifts = np.random.default_rng(0).uniform(-1, 1, size=(inner.sum(), 2))
    vertices[inner] += _DISTORTION * narrowest * shifts
    points = np.column_stack([vertices, np.zeros(len(vertices))])
    meshio.write_points_cells(file, points, [("quad", mesh.cells)], file_format="gmsh")
