"""The import of Nek5000 snapshots of a square cavity, which are rescaled to ours."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core.progress import Progress
from cavity_rom.fem.fields import make_grid
from cavity_rom.formats.nek_cavity import open_cavity
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Mesh
from cavity_rom.problem.posing import pose
from cavity_rom.storage.header import RunHeader
from cavity_rom.workflows.imports.folder import MESH_FILE, staging, time_keys
from cavity_rom.workflows.imports.samples import write_run


def import_cavity(
    paths: Sequence[Path], path: Path, flow: Case, *, force: bool, progress: Progress
) -> None:
    """Write the run of these files, in this process alone. `flow` has its Re, lid and forces."""
    with staging(path, force=force) as stage:
        series = open_cavity(paths, flow.lid)
        square = series.elements.square
        mesh, keys = _mesh_keys(series.elements.mesh, square.tolerance)
        case = replace(flow, degree=series.degree, probes=(), **keys | time_keys(series.times))
        problem = pose(case, mesh)
        origin = {
            "source": "Nek5000",
            "files": sum(len(output.files) for output in series.outputs),
            "half_width": float(square.half_width),
            "lid_speed": series.speed,
        }
        grid = make_grid(mesh, series.degree)
        header = RunHeader(case, grid, origin, bodies=tuple(problem.bodies))
        write_run(stage, header, problem, series.snapshots(grid.nodes), series.times, progress)


def _mesh_keys(mesh: Mesh, tolerance: float) -> tuple[Mesh, dict[str, Any]]:
    """Return the mesh to keep, and the keys that describe it in a case.

    The built-in mesh, recognised to within `tolerance`, replaces its rounded copy, so that the
    import's fields combine with those of a DNS.
    """
    cells = max(2, math.isqrt(len(mesh.cells)))
    edges = mesh.symmetric_edges()
    if edges is not None:
        widths = np.diff(edges)
        inward = (cells - 1) // 2
        ratio = min(1.0, (widths[0] / widths[inward]) ** (1 / max(inward, 1)))
        for grading in (round(float(ratio), digits) for digits in range(1, 13)):
            built_in = Mesh.graded(cells, grading or 1.0)
            if np.abs(built_in.vertices[: cells + 1, 0] - edges).max() <= tolerance:
                return built_in, {"cells": cells, "grading": grading}
    return mesh, {"cells": cells, "mesh": MESH_FILE}
