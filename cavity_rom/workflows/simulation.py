"""A simulation and its folder: beginning, resuming, extending."""

import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from cavity_rom.core import limits
from cavity_rom.core.errors import InputError, Interrupted
from cavity_rom.core.parallel import Comm, blas_threads, free_threads, on_root
from cavity_rom.core.progress import Progress
from cavity_rom.dns import backends
from cavity_rom.dns.loop import march
from cavity_rom.dns.recorder import Recorder, checkpoint_state
from cavity_rom.dns.stopping import StopSignals
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid, Mesh, check_unknowns
from cavity_rom.storage import runs
from cavity_rom.storage.segments import Segment

_THREADED_NODES = 100_000  # below this, BLAS threads cost more than they give


@dataclass(frozen=True)
class _Start:
    """Where a simulation begins."""

    case: Case
    grid: Grid
    index: int = 0
    segment: Segment | None = None  # the last sound one


def case_mesh(case: Case) -> Mesh:
    """The built-in mesh, or the one in the case's file."""
    if case.mesh is None:
        return Mesh.graded(case.cells, case.grading)
    from cavity_rom.formats.gmsh import read_mesh

    mesh = read_mesh(case.mesh)
    check_unknowns(mesh, case.degree)
    return mesh


def simulate(
    case: Case, path: Path, comm: Comm, *, deadline: float, force: bool, progress: Progress
) -> None:
    """Bring the run at `path` to the case's end, or as far as `deadline` allows. Collective."""
    began = time.monotonic()
    mesh = on_root(comm, lambda: _mesh_if_unfinished(case, path, comm.size, force))
    if mesh is None:
        return
    with ExitStack() as stack:
        writers: list[runs.RunWriter] = []  # rank 0 alone has one

        def prepare() -> _Start:
            writers.append(stack.enter_context(closing(runs.RunWriter(path))))
            return _prepare(writers[0], case, mesh, force)

        start = on_root(comm, prepare)
        grid, schedule = start.grid, case.schedule
        threads = free_threads() if len(grid.nodes) > _THREADED_NODES else 1
        stepper = backends.make_stepper(case, grid.mesh, comm, threads)
        stack.enter_context(blas_threads(threads))
        recorder = Recorder(schedule, len(grid.nodes), len(case.probes))
        if start.segment is not None:
            recorder.resume(start.index, start.segment)
            stepper.restore(checkpoint_state(recorder.step, start.segment.checkpoint))
        setup_seconds = time.monotonic() - began

        def save() -> None:
            segment = recorder.segment(stepper.state(), setup_seconds)
            on_root(comm, lambda: writers[0].write(recorder.index, segment))

        def report(step: int) -> None:
            progress(f"DNS at Re = {case.re:g}", step, schedule.steps)

        stride = backends.cost(case, grid.mesh).stride
        with StopSignals(comm, deadline) as watch:
            march(stepper, grid, schedule, recorder, watch, stride=stride, save=save, report=report)
            watch.poll()  # a signal during the last write must stop a greedy too
    if watch.signal:
        raise Interrupted(
            f"Stopped by signal {watch.signal} at t = {recorder.step * case.dt:g} of "
            f"{case.t_end:g}, with a checkpoint in {path}.",
            watch.signal,
        )


def _mesh_if_unfinished(case: Case, path: Path, ranks: int, force: bool) -> Mesh | None:
    """Make every check that needs no writing. None means that there is nothing to do."""
    done = 0
    if not runs.is_run(path):
        runs.check_vacant(path)
    if runs.is_run(path) and not force:
        stored = runs.read_run(path)
        _check_same(case, stored)
        mesh, done = stored.grid.mesh, stored.sound_steps
        if done == stored.case.schedule.steps == case.schedule.steps and not stored.damage:
            return None
    else:
        mesh = case_mesh(case)
    backends.check_ranks(mesh, ranks)
    cost = backends.cost(case, mesh)
    limits.require_memory(cost.memory, "The DNS")
    limits.require_disk(cost.disk * (1 - done / case.schedule.steps), path, "The run")
    import cavity_rom.fem  # noqa: F401 (without FEniCSx, fail before a file is made)

    return mesh


def _prepare(writer: runs.RunWriter, case: Case, mesh: Mesh, force: bool) -> _Start:
    """Make the folder ready for the next segment. It is read again, now under the lock."""
    from cavity_rom.fem.fields import make_grid

    if force:
        writer.clear()
    if not runs.is_run(writer.path):
        start = _Start(case, make_grid(mesh, case.degree))
    else:
        stored = runs.read_run(writer.path)
        _check_same(case, stored)
        sound = stored.sound
        writer.set_aside(len(sound))
        start = _Start(replace(stored.case, t_end=case.t_end), stored.grid)
        if sound:
            start = replace(start, index=len(sound) - 1, segment=sound[-1].read())
    writer.describe(start.case, start.grid)
    return start


def _check_same(case: Case, stored: runs.StoredRun) -> None:
    """Refuse any change of case but an end not yet passed. A mesh file may move, but not change."""
    remedy = "Choose another folder, or discard this run with dns --force (simulate's force=True)."
    if stored.origin:
        raise InputError(f"{stored.path} was imported, so it cannot be resumed. {remedy}")
    old, new = stored.case.to_dict(), case.to_dict()
    reached = stored.case.schedule.steps if stored.damage else stored.sound_steps
    if case.schedule.steps >= reached:
        del new["t_end"]
    if case.mesh and stored.case.mesh and (Path(case.mesh).exists() or old["mesh"] != case.mesh):
        if not case_mesh(case).matches(stored.grid.mesh):
            raise InputError(f"{stored.path} has another mesh than mesh = {case.mesh!r}. {remedy}")
        del new["mesh"]
    changes = [f"{key} = {old[key]!r}, not {new[key]!r}" for key in new if new[key] != old[key]]
    if changes:
        raise InputError(
            f"{stored.path} holds a run with {'; '.join(changes)}. Only a later t_end can "
            f"continue it. {remedy}"
        )
