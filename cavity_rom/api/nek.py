"""`import_nek`: from Nek5000 field files to a run."""

import glob
import os
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cavity_rom.api.run import Run
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import blas_threads, collective, on_root
from cavity_rom.core.progress import Progress, silent
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage.segments import SAMPLES, Segment
from cavity_rom.workflows import imported

if TYPE_CHECKING:
    from cavity_rom.formats.nek import Series

FileName = str | os.PathLike[str]

_LARGE_CHANGE = 0.02  # relative, in L²: as large as a good ROM's error


def import_nek(
    files: FileName | Iterable[FileName],
    path: FileName,
    *,
    re: float,
    lid: str = "regularized",
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Make a run of Nek5000 snapshots of a square cavity. Collective under MPI.

    The fields are rescaled to (-1, 1)² and a peak lid speed of 1, then projected on the
    divergence-free space. The run's `origin` has the largest relative change that this made, as
    "projection_l2" and "projection_h1".

    Args:
        files: Field files in any order, or a pattern such as "cav0.f0*".
        path: The run's folder.
        re: The simulation's Reynolds number, on the half-width and the peak lid speed.
        lid: The profile that drove it: "regularized" or "uniform".
        force: Replace a run at `path`.
        progress: Called as `progress(task, done, total)`.
    """
    folder, flow = checks.path("path", path), Case(re, lid=lid)
    paths, progress = _field_files(files), callback(progress)
    import cavity_rom.fem  # noqa: F401 (starts PETSc, which every rank must join)

    with collective() as comm, blas_threads():
        on_root(comm, lambda: _import(paths, folder, flow, force, progress))
        run = Run.open(folder)
        comm.Barrier()
    if run.origin["projection_l2"] > _LARGE_CHANGE:
        warn(
            f"Making the snapshots divergence-free changed them by up to "
            f"{run.origin['projection_l2']:.1%} in L². Check that the simulation is "
            "incompressible and resolved."
        )
    return run


def _field_files(files: FileName | Iterable[FileName]) -> list[Path]:
    """Each file once, with patterns expanded."""
    names = files if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    found: dict[str, Path] = {}
    for name in (str(checks.path("files", name)) for name in names):
        matches = [] if os.path.lexists(name) else glob.glob(name)  # noqa: PTH207 (may be absolute)
        found |= {os.path.realpath(match): Path(match) for match in sorted(matches) or [name]}
    if not found:
        raise InputError("files is empty. Give Nek5000 field files, such as cav0.f00001.")
    return list(found.values())


def _import(paths: list[Path], folder: Path, flow: Case, force: bool, progress: Progress) -> None:
    from cavity_rom.fem.fields import make_grid
    from cavity_rom.formats.nek import open_series

    imported.check_destination(folder, force=force)
    series = open_series(paths, flow.lid)
    square = series.geometry.square
    mesh, keys = imported.mesh_keys(series.geometry.mesh, square.tolerance)
    keys |= imported.time_keys(series.times)
    case = Case(flow.re, lid=flow.lid, degree=series.degree, probes=(), **keys)

    field_bytes = 16 * (np.sqrt(len(mesh.cells)) * series.degree + 1) ** 2
    # A Stokes factorisation is worth about 1500 fields, and a segment is held three times over.
    limits.require_memory((1500 + 3 * SAMPLES) * field_bytes, "The import")
    limits.require_disk((1.1 * len(series.files) + 5) * field_bytes, folder, "The imported run")
    origin = {
        "source": "Nek5000",
        "files": len(series.files),
        "half_width": float(square.half_width),
        "lid_speed": series.speed,
        "projection_l2": 0.0,
        "projection_h1": 0.0,
    }
    grid = make_grid(mesh, series.degree)
    segments = _segments(series, grid, _projected(series, grid, origin, progress))
    imported.write_import(folder, case, grid, segments, origin, force=force)


def _projected(
    series: "Series", grid: Grid, origin: dict[str, Any], progress: Progress
) -> Iterator[tuple[Array, Array | None]]:
    """Each divergence-free velocity, with its pressure. The largest changes go into `origin`."""
    from cavity_rom.fem.fields import Projector, gram
    from cavity_rom.problem.case import Case
    from cavity_rom.problem.posing import pose

    project = Projector(pose(Case(re=1, degree=grid.degree, lid=series.lid), grid.mesh))
    for done, snapshot in enumerate(series.snapshots(grid.nodes), start=1):
        given = snapshot.velocity
        velocity = project(given)
        for norm in ("l2", "h1"):
            matrix, change, key = gram(grid, norm), velocity - given, f"projection_{norm}"
            squared = np.vdot(change, matrix @ change) / np.vdot(given, matrix @ given)
            origin[key] = max(origin[key], float(abs(squared)) ** 0.5)
        progress("Importing", done, len(series.files))
        yield velocity, snapshot.pressure


def _segments(
    series: "Series", grid: Grid, fields: Iterator[tuple[Array, Array | None]]
) -> Iterator[Segment]:
    from cavity_rom.fem.fields import gram

    mass, times = gram(grid, "l2"), series.times
    for start in range(0, len(times), SAMPLES):
        velocities, pressures = zip(*islice(fields, SAMPLES), strict=True)
        pressure_sum = None
        if all(pressure is not None for pressure in pressures):
            pressure_sum = np.sum(pressures, axis=0)
            pressure_sum -= (mass @ pressure_sum).sum() / 4  # the cavity's area
        yield Segment(
            times=times[start : start + SAMPLES],
            energy=np.array([np.vdot(velocity, mass @ velocity) / 2 for velocity in velocities]),
            snapshots=np.array(velocities),
            probes=np.empty((0, 0, 2)),
            velocity_sum=np.sum(velocities, axis=0),
            pressure_sum=pressure_sum,
            summed=len(velocities),
        )
