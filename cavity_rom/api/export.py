"""`export`: fields for ParaView, series as CSV, and arrays for other ROM libraries."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from cavity_rom.api.analyses.inputs import listed
from cavity_rom.api.estimate import Estimate
from cavity_rom.api.field import Field
from cavity_rom.api.model import Model
from cavity_rom.api.prediction import Prediction
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, warn
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import DamagedFileError, InputError
from cavity_rom.core.progress import Progress, silent
from cavity_rom.formats import export_paraview as paraview
from cavity_rom.formats import export_tables as tables
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import files

FORMATS = ("paraview", "csv", "numpy")
_BLOCK = 50  # snapshots read together
_MESH_BYTES = 12  # a node, in a compressed .vtu file

Subject = Run | Model | Prediction | ParametricModel | Estimate


def export(
    subject: Subject,
    path: str | os.PathLike[str],
    *,
    formats: Iterable[str] | str = FORMATS,
    every: int = 1,
    force: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """Write a folder of files that other programs read, and return their names.

    Args:
        subject: A run, a model, a prediction, a study or an estimate.
        path: The folder.
        formats: Any of "paraview" (.vtu and .pvd), "csv", and "numpy" (.npy and .npz).
        every: Keep every so many snapshots, from the first. Statistics and CSV files use all.
        force: Replace files that exist. Without it, nothing is written if one does.
        progress: Called as `progress(task, done, total)`.
    """
    folder, wanted, every = _checked(path, formats, every)
    progress = callback(progress)
    plan = [file for file in _plan(subject, folder, every) if file.format in wanted]
    for file in plan:
        files.check_destination(file.path, force=force)
    limits.require_disk(sum(f.size for f in plan if not f.path.exists()), folder, "The export")
    for done, file in enumerate(plan, 1):
        file.write(file.path)
        progress("Export", done, len(plan))
    return [file.path for file in plan]


def check_for_prediction(
    path: str | os.PathLike[str], *, formats: Iterable[str], every: int = 1, force: bool = False
) -> None:
    """Refuse, before a ROM is integrated, what the export of any prediction would refuse."""
    folder, wanted, _ = _checked(path, formats, every)
    first = {"paraview": "mean.vtu", "csv": "tke.csv", "numpy": "numpy/mean.npz"}
    for name in wanted:
        files.check_destination(folder / first[name], force=force)


def _checked(path: object, formats: object, every: object) -> tuple[Path, list[str], int]:
    folder, names = checks.path("path", path), [formats] if isinstance(formats, str) else formats
    wanted = listed("formats", names, lambda name: checks.option("A format", name, FORMATS))
    files.check_writable(folder)
    return folder, wanted, checks.integer("every", every)


@dataclass(frozen=True)
class _File:
    """A file that is yet to be written. Nothing costly is computed until it is."""

    format: str
    path: Path
    write: Callable[[Path], None]
    size: int = 0  # roughly, in bytes, if it is large


class _Folder:
    """Plans the files of one folder, whose fields share a grid."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._path, self._grid, self._field_bytes = path, grid, grid.nodes.nbytes

    def vtu(self, name: str, fields: Callable[[], Mapping[str, Array]], count: int = 1) -> _File:
        def write(path: Path) -> None:
            paraview.write_vtu(path, self._grid.nodes, self._pieces, fields())

        size = count * self._field_bytes + _MESH_BYTES * len(self._grid.nodes)
        return _File("paraview", self._path / f"{name}.vtu", write, size)

    def csv(self, name: str, columns: Callable[[], Mapping[str, Any]]) -> _File:
        return _File("csv", self._path / f"{name}.csv", lambda p: tables.write_csv(p, columns()))

    def npy(self, name: str, array: Callable[[], Array]) -> _File:
        return self._numpy(f"{name}.npy", lambda path: tables.write_array(path, array()))

    def npz(self, name: str, arrays: Mapping[str, Array]) -> _File:
        return self._numpy(f"{name}.npz", partial(tables.write_arrays, arrays=arrays))

    def statistics(
        self, mean: Callable[[], Field], stress: Callable[[], Field], pressure: Callable[[], Any]
    ) -> Iterator[_File]:
        """The mean velocity, the Reynolds stress and, unless it is None, the mean pressure."""

        def fields() -> dict[str, Array]:
            uu, uv, vv = stress().values.T
            found = {"velocity": mean().values, "tke": (uu + vv) / 2}
            found |= {"reynolds_uu": uu, "reynolds_uv": uv, "reynolds_vv": vv}
            return found | ({} if pressure() is None else {"pressure": pressure().values})

        def arrays(path: Path) -> None:
            tables.write_arrays(path, {"nodes": self._grid.nodes, **fields()})

        yield self.vtu("mean", fields, 4)
        yield self._numpy("mean.npz", arrays)

    def snapshots(self, times: Array, read: Callable[[int], Array], every: int) -> Iterator[_File]:
        """A series of velocities. Its index comes after them, so it never names a missing one."""
        kept = range(0, len(times), every)
        names = [f"snapshots/{k:06d}" for k in kept]
        for name, k in zip(names, kept, strict=True):
            yield self.vtu(name, partial(lambda k: {"velocity": read(k)}, k))
        index = partial(paraview.write_pvd, times=times[::every], names=[f"{n}.vtu" for n in names])
        yield _File("paraview", self._path / "snapshots.pvd", index)
        shape = (len(kept), self._grid.nodes.size)
        write = partial(tables.write_rows, shape=shape, rows=map(read, kept))
        yield self._numpy("snapshots.npy", write, len(kept) * self._field_bytes)
        yield self.npy("times", lambda: times[::every])

    def space(self, lift: Callable[[], Field]) -> Iterator[_File]:
        """What a POD needs beside the snapshots, for velocities flattened to u₀, v₀, u₁, v₁, …"""
        yield self.npy("lift", lambda: lift().values.ravel())
        for name in ("h1", "l2"):
            yield self._numpy(f"inner_product_{name}.npz", partial(self._write_gram, name))

    def _numpy(self, name: str, write: Callable[[Path], None], size: int = 0) -> _File:
        return _File("numpy", self._path / "numpy" / name, write, size)

    def _write_gram(self, inner_product: str, path: Path) -> None:
        from cavity_rom.fem.fields import gram

        matrix = sparse.kron(gram(self._grid, inner_product), sparse.identity(2), format="csr")
        tables.write_sparse(path, matrix)

    @cached_property
    def _pieces(self) -> Indices:
        from cavity_rom.fem.fields import cell_nodes

        return paraview.linear_pieces(
            *cell_nodes(self._grid), triangular=self._grid.mesh.triangular
        )


def _plan(subject: Subject, path: Path, every: int) -> Iterator[_File]:
    if isinstance(subject, Run):
        return _of_run(subject, _Folder(path, subject.grid), every)
    if isinstance(subject, Model):
        return _of_model(subject, _Folder(path, subject.grid))
    if isinstance(subject, Prediction):
        return _of_prediction(subject, _Folder(path, subject.mean.grid), every)
    if isinstance(subject, Estimate):
        return _of_estimate(subject, _Folder(path, subject.mean.grid))
    if isinstance(subject, ParametricModel):
        return _of_study(subject, path)
    raise InputError(
        "subject must be a Run, a Model, a Prediction, a ParametricModel or an Estimate, not "
        f"{checks.shown(subject)}. Get one from load."
    )


def _of_run(given: Run, folder: _Folder, every: int) -> Iterator[_File]:
    run = given if given.complete else given.sampled()
    times = run.sample_times
    if not given.complete:
        warn(f"{run.path} is unfinished, so the export covers t ≤ {times[-1]:g}.")
    yield from folder.statistics(
        lambda: run.mean, lambda: run.reynolds_stress, lambda: run.pressure
    )
    yield from folder.snapshots(times, _Reader(run), every)
    yield from folder.space(lambda: run.lift)
    yield folder.csv("tke", lambda: {"time": times, "tke": run.tke})
    try:
        energy = {"time": run.times, "energy": run.energy}
    except DamagedFileError as error:  # before the window, which is sound
        warn(f"The energy before the window and the probes are left out. {error}")
        yield folder.csv("energy", lambda: {"time": times, "energy": run.sample_energy})
        return
    yield folder.csv("energy", lambda: energy)
    if run.case.probes and not run.origin:
        yield folder.csv("probes", lambda: _probe_columns(run))


class _Reader:
    """A run's snapshots by number. They are read in blocks, as that is how they are stored."""

    def __init__(self, run: Run) -> None:
        self._run, self._start, self._block = run, -1, np.empty(0)

    def __call__(self, k: int) -> Array:
        if (start := k - k % _BLOCK) != self._start:
            self._start, self._block = start, self._run.snapshots(start, start + _BLOCK)
        return self._block[k - start]


def _probe_columns(run: Run) -> dict[str, Array]:
    velocity = run.probes
    columns = {"time": run.case.dt * np.arange(1, len(velocity) + 1, dtype=np.float64)}
    for k, (u, v) in enumerate(velocity.transpose(1, 2, 0), 1):
        columns |= {f"u_{k}": u, f"v_{k}": v}
    return columns


def _of_model(model: Model, folder: _Folder) -> Iterator[_File]:
    dns, modes = model.data.anchor, model.data.basis[1:]
    stress = Field(model.grid, dns.reynolds_stress)
    yield from folder.statistics(lambda: model.anchor_mean, lambda: stress, lambda: None)
    fields = {"lift": model.lift.values} | _numbered("mode", modes)
    yield folder.vtu("modes", lambda: fields, len(fields))
    yield from folder.space(lambda: model.lift)
    yield folder.npy("modes", lambda: modes.reshape(model.modes, -1))
    yield folder.npy("eigenvalues", lambda: model.eigenvalues)
    yield folder.npy("coefficients", lambda: model.coefficients)
    box = {"lower": model.lower, "upper": model.upper}
    yield folder.npz("operators", vars(model.data.operators) | box)
    eigenvalues = {"mode": range(1, len(model.eigenvalues) + 1), "eigenvalue": model.eigenvalues}
    yield folder.csv("eigenvalues", lambda: eigenvalues)
    yield folder.csv("box", lambda: {"mode": range(1, model.modes + 1), **box})
    yield folder.csv("tke", lambda: {"time": dns.times, "tke": dns.tke})
    # A model of several runs has the other runs' snapshots after its anchor's.
    own = _numbered("a", model.coefficients[: len(dns.times)].T)
    yield folder.csv("coefficients", lambda: {"time": dns.times, **own})


def _of_prediction(rom: Prediction, folder: _Folder, every: int) -> Iterator[_File]:
    yield from folder.statistics(
        lambda: rom.mean, lambda: rom.reynolds_stress, lambda: rom.pressure
    )
    yield from folder.snapshots(rom.times, lambda k: rom._model.field(rom.coefficients[k]), every)
    yield folder.npy("coefficients", lambda: rom.coefficients)
    yield folder.csv("tke", lambda: {"time": rom.times, "tke": rom.tke})
    coefficients = _numbered("a", rom.coefficients.T)
    yield folder.csv("coefficients", lambda: {"time": rom.times, **coefficients})


def _of_estimate(estimate: Estimate, folder: _Folder) -> Iterator[_File]:
    yield from folder.statistics(
        lambda: estimate.mean, lambda: estimate.reynolds_stress, lambda: None
    )
    row = {name: [getattr(estimate, name)] for name in ("re", "tke", "error_estimate")}
    yield folder.csv("estimate", lambda: row)


def _of_study(study: ParametricModel, path: Path) -> Iterator[_File]:
    for model in study.models:
        yield from _of_model(model, _Folder(path / f"anchor{model.re:.12g}", model.grid))
    steps = study.history
    columns = {"anchor": np.repeat(study.anchors, len(study.train)), "re": study.train * len(steps)}
    for name in ("indicator", "error_estimate", "tke"):
        columns[name] = np.concatenate([getattr(step, name) for step in steps])
    yield _Folder(path, study.models[0].grid).csv("history", lambda: columns)


def _numbered(name: str, rows: Sequence[Array] | Array) -> dict[str, Array]:
    """Names from 1, padded so that they sort in order."""
    return {f"{name}_{n:0{len(str(len(rows)))}d}": row for n, row in enumerate(rows, 1)}
