"""The folder of an imported run, which is filled only once the whole run is written."""

import math
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats import gmsh
from cavity_rom.problem.cavity import DEFAULTS
from cavity_rom.storage import files, runs
from cavity_rom.storage.header import RunHeader
from cavity_rom.storage.imports import Sample, write_samples

MESH_FILE = "imported.msh"
_STAGE = f".import{files.PARTIAL}"
_HIGHEST_GMSH_ORDER = 9


@dataclass(frozen=True)
class Stage:
    """A hidden folder within the run's, where the run is written."""

    folder: Path
    destination: runs.RunWriter

    def publish(self, header: RunHeader, samples: Iterable[Sample]) -> None:
        """Write a run aside, then move it in. Until it is whole, an older run stays as it was."""
        with closing(runs.RunWriter(self.folder)) as writer:
            write_samples(writer, header, samples)
        mesh = header.grid.mesh
        if header.case.mesh is not None and mesh.geometry.order <= _HIGHEST_GMSH_ORDER:
            files.write_atomically(self.folder / MESH_FILE, gmsh.mesh_text(mesh).encode())
        self.destination.clear()
        _move_in(self.folder, self.destination.path)


@contextmanager
def staging(path: Path, *, force: bool) -> Iterator[Stage]:
    """Lock the folder for an import. Refuse one that holds other things, or a run unless forced."""
    _check_destination(path, force)
    with _locked(path) as destination:
        _check_destination(path, force)  # another process may have written in between
        folder = path / _STAGE
        shutil.rmtree(folder, ignore_errors=True)
        try:
            with files.reporting_failure(folder):
                folder.mkdir()
            yield Stage(folder, destination)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def time_keys(times: Array) -> dict[str, Any]:
    """Return a case's times: as many even samples as `times` has, over nearly the same window."""
    count = len(times)
    spacing = (times[-1] - times[0]) / (count - 1) if count > 1 else min(times[0], 1.0) or 1.0
    interval = float(f"{spacing:.6g}")
    steps = min(
        math.ceil(interval / cast("float", DEFAULTS["dt"]) * (1 - 1e-9)), limits.MAX_STEPS // count
    )
    most = min(limits.MAX_SAMPLES, limits.MAX_STEPS // steps)
    before = min(max(round(times[0] / interval) - 1, 0), most - count)
    exact = {
        "dt": interval / steps,
        "sample_every": interval,
        "t_transient": before * interval,
        "t_end": (before + count) * interval,
    }
    return {key: float(f"{time:.14g}") for key, time in exact.items()}


def _check_destination(path: Path, force: bool) -> None:
    if not runs.is_run(path):
        runs.check_vacant(path)
    elif not force:
        raise InputError(
            f"{path} already holds a run. Choose another folder, or replace it with --force "
            "(force=True in Python)."
        )


@contextmanager
def _locked(path: Path) -> Iterator[runs.RunWriter]:
    """Yield the folder's writer. A folder that it makes and nothing fills is removed again."""
    is_new = not path.exists()
    with closing(runs.RunWriter(path)) as writer:
        try:
            yield writer
        finally:
            with suppress(OSError):
                if is_new and [entry.name for entry in path.iterdir()] == [files.LOCK]:
                    shutil.rmtree(path)


def _move_in(stage: Path, path: Path) -> None:
    """Move the segments last and in order, so that a kill on the way leaves an unfinished run."""
    described = [stage / name for name in (runs.MESH, runs.CASE, MESH_FILE)]
    with files.reporting_failure(path):
        (path / runs.SEGMENTS).mkdir(exist_ok=True)
        (path / MESH_FILE).unlink(missing_ok=True)
        for file in (*filter(Path.exists, described), *sorted((stage / runs.SEGMENTS).iterdir())):
            file.rename(path / file.relative_to(stage))
