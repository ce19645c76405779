"""A run folder for snapshots that another program computed."""

import math
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats import gmsh
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid, Mesh
from cavity_rom.storage import files, runs
from cavity_rom.storage.segments import Segment

MESH_FILE = "imported.msh"
_STAGE = f".import{files.PARTIAL}"


def mesh_keys(mesh: Mesh, tolerance: float) -> tuple[Mesh, dict[str, Any]]:
    """The mesh to keep, and the keys that describe it in a case.

    The built-in mesh, recognised to within `tolerance`, replaces its rounded copy, so that the
    import's fields combine with those of a DNS.
    """
    cells, edges = max(2, math.isqrt(len(mesh.cells))), mesh.symmetric_edges()
    if edges is not None:
        widths, inward = np.diff(edges), (cells - 1) // 2
        ratio = min(1.0, (widths[0] / widths[inward]) ** (1 / max(inward, 1)))
        for grading in (round(float(ratio), digits) for digits in range(1, 13)):
            built_in = Mesh.graded(cells, grading or 1.0)
            if np.abs(built_in.vertices[: cells + 1, 0] - edges).max() <= tolerance:
                return built_in, {"cells": cells, "grading": grading}
    return mesh, {"cells": cells, "mesh": MESH_FILE}


def time_keys(times: Array) -> dict[str, float]:
    """A case's times, with as many even samples as `times` has, over nearly the same window."""
    count = len(times)
    spacing = (times[-1] - times[0]) / (count - 1) if count > 1 else min(times[0], 1.0) or 1.0
    interval = float(f"{spacing:.6g}")
    steps = min(math.ceil(interval / Case.dt * (1 - 1e-9)), limits.MAX_STEPS // count)
    most = min(limits.MAX_SAMPLES, limits.MAX_STEPS // steps)
    before = min(max(round(times[0] / interval) - 1, 0), most - count)
    exact = {
        "dt": interval / steps,
        "sample_every": interval,
        "t_transient": before * interval,
        "t_end": (before + count) * interval,
    }
    return {key: float(f"{time:.14g}") for key, time in exact.items()}


def check_destination(path: Path, *, force: bool) -> None:
    """Refuse a folder that holds other things, or a run unless `force` is set."""
    if not runs.is_run(path):
        runs.check_vacant(path)
    elif not force:
        raise InputError(
            f"{path} already holds a run. Choose another folder, or replace it with --force "
            "(force=True in Python)."
        )


def write_import(
    path: Path,
    case: Case,
    grid: Grid,
    segments: Iterable[Segment],
    origin: Mapping[str, Any],
    *,
    force: bool,
) -> None:
    """Write a run aside, then move it in: until it is whole, a run at `path` stays as it was.

    `origin` is read after the last segment, so making the segments may add to it.
    """
    with _locked(path) as destination:
        check_destination(path, force=force)
        stage = path / _STAGE
        shutil.rmtree(stage, ignore_errors=True)
        try:
            with closing(runs.RunWriter(stage)) as writer:
                writer.describe(case, grid, origin)
                for index, segment in enumerate(segments):
                    writer.write(index, segment)
                writer.describe(case, grid, origin)
            if case.mesh is not None:
                files.write_atomically(stage / MESH_FILE, gmsh.mesh_text(grid.mesh).encode())
            destination.clear()
            _move_in(stage, path)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _locked(path: Path) -> Iterator[runs.RunWriter]:
    """The folder's writer. A folder that it makes and nothing fills is removed again."""
    is_new = not path.exists()
    with closing(runs.RunWriter(path)) as writer:
        try:
            yield writer
        finally:
            with suppress(OSError):
                if is_new and [entry.name for entry in path.iterdir()] == [files.LOCK]:
                    shutil.rmtree(path)


def _move_in(stage: Path, path: Path) -> None:
    """The segments go last and in order, so a kill on the way leaves a run that is unfinished."""
    described = [stage / name for name in (runs.MESH, runs.CASE, MESH_FILE)]
    with files.reporting_failure(path):
        (path / runs.SEGMENTS).mkdir(exist_ok=True)
        (path / MESH_FILE).unlink(missing_ok=True)
        for file in (*filter(Path.exists, described), *sorted((stage / runs.SEGMENTS).iterdir())):
            file.rename(path / file.relative_to(stage))
