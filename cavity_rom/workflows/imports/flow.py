"""The import of snapshots on any domain."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, blas_threads, collective, communicator, on_root
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.fem import functions
from cavity_rom.fem.snapshots import obstacles
from cavity_rom.formats.series import FacetTags, NodalCells, Snapshot, Source
from cavity_rom.problem.conditions import Condition
from cavity_rom.problem.flow import Key, Problem
from cavity_rom.problem.groups import group_numbers
from cavity_rom.problem.measured import imported_problem
from cavity_rom.problem.posing import pose
from cavity_rom.storage.header import RunHeader
from cavity_rom.workflows.imports import conditions, sources
from cavity_rom.workflows.imports.evidence import COMBINATIONS, Evidence, Sketch
from cavity_rom.workflows.imports.folder import Stage, staging, time_keys
from cavity_rom.workflows.imports.groups import group_key, groups_to_infer, with_groups
from cavity_rom.workflows.imports.request import Request
from cavity_rom.workflows.imports.samples import require_disk, write_run
from cavity_rom.workflows.imports.spool import Spool
from cavity_rom.workflows.imports.transfer import Transfer

_log = logging.getLogger(__name__)

Tags = Callable[[NodalCells], FacetTags | None]
"""Finds the user's facet tags on a source's cells."""


def import_nek_files(
    paths: Sequence[Path], request: Request, tags: Any, progress: Progress
) -> None:
    """Write the run of Nek5000 files. Collective, within a collective call."""
    source = partial(sources.nek_source, paths, heat=request.has_heat)
    _import_files(source, request, sources.tag_reader(tags), progress)


def import_series(
    path: Path,
    names: tuple[str | None, str | None],
    request: Request,
    tags: Any,
    progress: Progress,
) -> None:
    """Write the run of a series, with the `names` of its velocity and temperature. Likewise."""
    source = partial(sources.series_source, path, *names, request.has_heat)
    _import_files(source, request, sources.tag_reader(tags, path), progress)


def import_functions(
    snapshots: Iterable[object], request: Request, tags: Any, comm: Comm | None, progress: Progress
) -> None:
    """Write the run of DOLFINx functions. Collective on their mesh's ranks."""
    if comm is not None:
        comm = communicator(comm)
    first, later = sources.first_item(snapshots)
    ranks = first.velocity.function_space.mesh.comm
    if comm is not None and not functions.same_ranks(comm, ranks):
        raise InputError(
            f"comm has other ranks than the snapshots' mesh, which has {ranks.size}. "
            "Leave out comm: the mesh's ranks make the call."
        )
    with collective("import_snapshots", ranks, request=request, facet_tags=tags) as comm:
        source = sources.function_source(first, later, heat=request.has_heat)
        _import_gathered(source, request, sources.tag_reader(tags), comm, progress)


def _import_files(
    open_source: Callable[[], Source], request: Request, tags: Tags, progress: Progress
) -> None:
    def work() -> None:
        with staging(request.path, force=request.force) as stage:
            source = open_source()
            with closing(_Import(stage, source, request, tags, progress)) as job:
                for snapshot in source.snapshots:
                    job.add(snapshot)
                job.finish()

    on_root(communicator(None), work)


def _import_gathered(
    source: Source, request: Request, tags: Tags, comm: Comm, progress: Progress
) -> None:
    """Step through the snapshots on all ranks, while rank 0 takes them in."""
    jobs: list[_Import] = []
    with ExitStack() as held:

        def begin() -> None:
            stage = held.enter_context(staging(request.path, force=request.force))
            job = _Import(stage, source, request, tags, progress)
            jobs.append(held.enter_context(closing(job)))

        def add(snapshot: Snapshot) -> None:
            jobs[0].add(snapshot)

        on_root(comm, begin)
        for snapshot in source.snapshots:
            on_root(comm, partial(add, snapshot))
        on_root(comm, lambda: jobs[0].finish())
    comm.Barrier()


class _Import:
    """Takes in snapshots one at a time, and then writes their run. It is one process's work."""

    def __init__(
        self, stage: Stage, source: Source, request: Request, tags: Tags, progress: Progress
    ) -> None:
        self._stage = stage
        self._source = source
        self._request = request
        self._progress = progress
        self._count = source.count if request.times is None else len(request.times)
        if source.count not in (None, self._count):
            raise self._miscounted(f"there are {source.count} snapshots")
        self._transfer = Transfer(source.cells)
        self._grid = self._transfer.grid
        mesh = with_groups(self._grid.mesh, tags(source.cells))
        self._mesh, self._lacking = groups_to_infer(mesh, request.given)
        self._check_keys()
        require_disk(stage, request.flow, self._grid, 2 * (self._count or 0))  # with the spool
        limits.require_memory(4 * (1 + COMBINATIONS) * self._grid.nodes.nbytes, "The import")
        self._velocities = Sketch(self._grid.nodes.shape)
        self._temperatures = Sketch((len(self._grid.nodes), 1)) if request.has_heat else None
        self._spool = Spool(stage.folder)

    def close(self) -> None:
        self._spool.close()

    def add(self, given: Snapshot) -> None:
        check_stop()
        time = self._time_of(given)
        snapshot = self._transfer(given)
        for values in (snapshot.velocity, snapshot.temperature):
            if values is not None and not (np.abs(values) < 1e100).all():
                raise InputError(
                    f"The snapshot at t = {time:.12g} holds values that are not finite. "
                    "If the simulation blew up, leave out this one and the later ones."
                )
        # A start from rest need not have its boundary values yet, so it is no evidence of them.
        if self._spool.times or snapshot.velocity.any():
            self._velocities.add(snapshot.velocity)
            if self._temperatures is not None and snapshot.temperature is not None:
                self._temperatures.add(snapshot.temperature[:, None])
        self._spool.append(time, snapshot)
        if self._count is not None:
            self._progress("Reading", len(self._spool.times), self._count)

    def finish(self) -> None:
        times = np.array(self._spool.times)
        if self._count not in (None, len(times)):
            raise self._miscounted(f"there are {len(times)} snapshots")
        if not self._velocities.count:
            raise InputError("The only snapshot is a fluid at rest. Give later ones too.")
        with blas_threads():
            header, problem = self._settle(times)
            write_run(self._stage, header, problem, self._spool, times, self._progress)

    def _settle(self, times: np.ndarray) -> tuple[RunHeader, Problem | None]:
        """Return the run's header, and its problem unless a boundary cannot be one of ours."""
        request = self._request
        velocity = Evidence(self._grid, self._velocities)
        sketch = self._temperatures
        temperature = None if sketch is None else Evidence(self._grid, sketch)
        findings = conditions.find_conditions(
            self._mesh, request.given, self._lacking, velocity, temperature, self._spool
        )
        grid = replace(self._grid, mesh=findings.mesh)
        keys = time_keys(times) | {"dt": "auto", "forces": self._forces(findings)}
        case = request.case(findings.conditions, degree=grid.degree, **keys)
        origin = {**self._source.origin, "degree": self._source.cells.degree}
        origin["boundaries"] = findings.found
        if findings.found:
            origin["boundary_tolerance"] = findings.tolerance
            listed = "; ".join(f"{key}: {words}" for key, words in findings.found.items())
            _log.info("The snapshots show these boundaries. %s.", listed)
        faults = findings.faults
        if not faults:
            problem = imported_problem(case, grid, findings.measured, origin)
            faults = conditions.contradictions(problem, grid, velocity, self._spool)
            faults += conditions.undriven_openings(problem, findings) + obstacles(problem, times)
        if faults:
            remedy = "If you know the condition, give it in `boundaries`, and import again."
            origin["unsettled"] = " ".join([*faults, remedy])
            return RunHeader(case, grid, origin, extras=findings.measured), None
        heated = tuple(boundary.key for boundary in problem.held_at_temperature)
        header = RunHeader(
            case, grid, origin, tuple(problem.bodies), heated, extras=findings.measured
        )
        return header, problem

    def _forces(self, findings: conditions.Findings) -> Any:
        """Return the case's `forces`, with each group that was parted replaced by its parts."""
        flow = self._request.flow

        def parts(key: Key) -> list[Key]:
            numbers = group_numbers(self._mesh, key, "forces")
            return [part for number in numbers for part in findings.parts.get(number, [key])]

        bodies = {
            name: tuple(part for key in keys for part in parts(key))
            for name, keys in flow.bodies.items()
        }
        return flow.forces if bodies == flow.bodies else bodies

    def _check_keys(self) -> None:
        """Refuse unknown groups and bad formulas now, before the user's solver has run."""
        given = self._request.given
        walls = {group_key(self._mesh, number): Condition("wall") for number in self._lacking}
        known = {key: Condition("wall") if c.kind == "unknown" else c for key, c in given.items()}
        pose(self._request.case(known | walls), self._mesh)

    def _time_of(self, snapshot: Snapshot) -> float:
        earlier = self._spool.times
        times = self._request.times
        if times is not None:
            if len(earlier) == len(times):
                raise self._miscounted("there are more snapshots")
            return float(times[len(earlier)])
        if snapshot.time is None and earlier:
            raise InputError(
                "The snapshots have no times. Give times=, or give each snapshot as (t, u)."
            )
        time = checks.non_negative("A snapshot's time", snapshot.time or 0.0)
        if earlier and time <= earlier[-1]:
            raise InputError(
                f"A snapshot at t = {time:.12g} follows one at t = {earlier[-1]:.12g}. Give each "
                "time once and in order, or give the right ones as times=."
            )
        return time

    def _miscounted(self, fault: str) -> InputError:
        return InputError(f"times holds {self._count} times, but {fault}. Give one for each.")
