"""A simulation and its folder: beginning, resuming, extending."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cavity_rom.core.errors import InputError, Interrupted
from cavity_rom.core.parallel import Comm, blas_threads, free_threads, on_root
from cavity_rom.core.progress import Progress
from cavity_rom.dns import backends
from cavity_rom.dns.cfl import NodeSpacing
from cavity_rom.dns.divergence import BlowUpAdvice
from cavity_rom.dns.doubts import warn_of_doubts
from cavity_rom.dns.loop import TimeLoop
from cavity_rom.dns.recorder import Recorder, resumed_state
from cavity_rom.dns.step_size import AutomaticSteps, FixedSteps, StepControl
from cavity_rom.dns.stepper import State, Stepper
from cavity_rom.dns.stopping import StopSignals
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Problem
from cavity_rom.problem.posing import pose
from cavity_rom.storage import runs
from cavity_rom.storage.checkpoint import Clock
from cavity_rom.storage.header import RunHeader
from cavity_rom.storage.segments import StoredSegment
from cavity_rom.workflows.identity import check_continues
from cavity_rom.workflows.initial import Initial
from cavity_rom.workflows.meshes import case_mesh
from cavity_rom.workflows.resources import check_resources

_log = logging.getLogger(__name__)
_THREADED_NODES = 100_000  # below this, BLAS threads cost more than they give


def simulate(
    case: Case,
    path: Path,
    comm: Comm,
    *,
    initial: Initial | None = None,
    deadline: float,
    force: bool,
    progress: Progress,
) -> None:
    """Bring the run at `path` to the case's end, or as far as `deadline` allows. Collective.

    No file is made or changed until the stepper is set up, so bad input loses nothing.
    """
    began = time.monotonic()
    with ExitStack() as stack:
        folder = _Folder(path, stack, force=force)
        start = on_root(comm, lambda: folder.examine(case, initial, comm.size))
        if start is None:
            return
        header, loop, clock = _set_up(start, folder, comm, stack, began)
        del start  # and with it the whole fields of its checkpoint
        with StopSignals(comm, deadline) as stop:
            clock = loop.run(clock, header.total_samples, stop, _reporter(header, progress))
            stop.poll()  # a signal during the last write must stop a greedy too
    if stop.signal:
        raise Interrupted(
            f"Stopped by signal {stop.signal} at t = {clock.time:g} of {case.t_end:g}, with a "
            f"checkpoint in {path}.",
            stop.signal,
        )


@dataclass(frozen=True, eq=False)
class _Start:
    """Where a simulation begins. Without a clock it is t = 0."""

    header: RunHeader
    clock: Clock | None = None
    state: State | None = None  # to resume from
    project: bool = False  # whether the header's initial fields are still as the user gave them


class _Folder:
    """The run's folder. Rank 0 alone calls its methods."""

    def __init__(self, path: Path, stack: ExitStack, *, force: bool) -> None:
        self._force = force
        self._path = path
        self._stack = stack
        self._writer: runs.RunWriter | None = None
        self._sound: list[StoredSegment] = []
        self.recorder: Recorder | None = None

    def examine(self, case: Case, initial: Initial | None, ranks: int) -> _Start | None:
        """Check the case against the folder, and return its start; None if it is finished."""
        _check_simulable(case)
        source = None if initial is None else initial.digest
        if not runs.is_run(self._path):
            runs.check_vacant(self._path)
        elif self._force:
            self._lock()
        else:
            stored = runs.read_run(self._path)
            check_continues(case, stored, source)
            if _is_finished(stored, case):
                return None
            return self._resumed(case, stored, ranks)
        return _new_start(case, initial, self._path, ranks)

    def begin(self, header: RunHeader, setup_seconds: float) -> None:
        """Make the folder ready for the next segment, and make the `recorder`."""
        was_vacant = self._writer is None
        writer = self._lock()
        if self._force:
            writer.clear()
        elif was_vacant and runs.is_run(self._path):
            raise InputError(f"Another process has just begun a run in {self._path}. Run again.")
        writer.set_aside(len(self._sound))
        writer.describe(header)
        _log.info("Solver: %s.", header.solver)
        recorder = Recorder(writer, self._sound[-1] if self._sound else None, setup_seconds)
        self.recorder = self._stack.enter_context(closing(recorder))

    def _resumed(self, case: Case, seen: runs.StoredRun, ranks: int) -> _Start:
        """Read the run again, now under the lock, and verify all of it."""
        self._lock()
        stored = runs.read_run(self._path).verified()
        case = replace(seen.header.case, t_end=case.t_end, precision=case.precision)
        check_continues(case, stored, seen.header.initial_source, read_mesh=False)
        self._sound = stored.sound
        header = replace(stored.header, case=case)
        clock = self._sound[-1].clock if self._sound else None
        check_resources(case, header.grid.mesh, self._path, ranks, clock.samples if clock else 0)
        if clock is None:
            return _Start(header)
        return _Start(header, clock, resumed_state(clock, self._sound[-1].checkpoint()))

    def _lock(self) -> runs.RunWriter:
        if self._writer is None:
            self._writer = self._stack.enter_context(closing(runs.RunWriter(self._path)))
        return self._writer


def _check_simulable(case: Case) -> None:
    for key, condition in case.conditions.items():
        if condition.is_imported:
            raise InputError(
                f"The boundary {key!r} has data that only an imported run holds, so this case "
                "cannot be simulated. Give it a condition such as 'wall', 'outflow' or "
                "{ velocity = [1, 0] }."
            )


def _is_finished(stored: runs.StoredRun, case: Case) -> bool:
    """Return whether the run has reached the case's end, and every byte of it is sound."""
    clock = stored.sound[-1].clock if stored.sound else None
    reached = clock is not None and clock.samples == stored.header.total_samples
    same_end = case.sampling.steps == stored.header.total_samples
    return reached and same_end and not stored.verified().damage


def _new_start(case: Case, initial: Initial | None, path: Path, ranks: int) -> _Start:
    mesh = case_mesh(case)
    if initial is not None:
        initial.check_domain(mesh)
    check_resources(case, mesh, path, ranks)
    from cavity_rom.fem.fields import make_grid

    header = RunHeader(case, make_grid(mesh, case.degree))
    if initial is None:
        return _Start(header)
    velocity, temperature = initial.on(header.grid)
    header = replace(
        header,
        initial=velocity,
        initial_temperature=None if case.pr is None else temperature,
        initial_source=initial.digest,
    )
    return _Start(header, project=True)


def _set_up(
    start: _Start, folder: _Folder, comm: Comm, stack: ExitStack, began: float
) -> tuple[RunHeader, TimeLoop, Clock]:
    """Make the stepper and then the run's files. Return what the time loop begins with."""
    case = start.header.case
    grid = start.header.grid
    problem = pose(case, grid.mesh)
    if start.clock is None:
        warn_of_doubts(problem, case.t_end)
    control, dt = _step_control(start.header, problem, comm)
    clock = start.clock or Clock(dt)
    threads = free_threads() if len(grid.nodes) > _THREADED_NODES else 1
    stepper = backends.make_stepper(case, problem, comm, dt=clock.dt, threads=threads)
    stack.enter_context(blas_threads(threads))
    header = replace(
        start.header,
        bodies=tuple(problem.bodies),
        heated_boundaries=tuple(boundary.key for boundary in problem.held_at_temperature),
        solver=stepper.solver,
    )
    if start.state is None:
        state = _initial_state(start, stepper, problem, comm)
        temperature = None if state.temperatures is None else state.temperatures[0]
        header = replace(header, initial=state.velocities[0], initial_temperature=temperature)
        clock = control.observe(clock, state.velocities[0])
    else:
        state = start.state
        stepper.restore(state)
    on_root(comm, lambda: folder.begin(header, time.monotonic() - began))
    advice = BlowUpAdvice(header, problem, comm, state.velocities[0].copy())
    stride = backends.stride(case, grid.mesh)
    return header, TimeLoop(comm, stepper, control, advice, folder.recorder, stride), clock


def _step_control(header: RunHeader, problem: Problem, comm: Comm) -> tuple[StepControl, float]:
    """Return what sets the length of the steps, and the length of a new run's first."""
    case = header.case
    if not isinstance(case.dt, str):
        return FixedSteps(case), case.dt
    control = AutomaticSteps(case, problem, NodeSpacing(header.grid, comm))
    return control, control.first_dt


def _initial_state(start: _Start, stepper: Stepper, problem: Problem, comm: Comm) -> State:
    """Put a new stepper in the state that the user gave, if any, and return its state."""
    header = start.header
    if header.initial is None or header.initial_source is None:
        return stepper.state()
    temperature = header.initial_temperature
    if start.project:
        state = backends.starting_state(problem, comm, header.initial, temperature)
    else:
        state = State(
            step=0,
            velocities=header.initial[None],
            pressures=np.empty((0, len(header.initial))),
            temperatures=None if temperature is None else temperature[None],
        )
    stepper.restore(state)
    return state


def _reporter(header: RunHeader, progress: Progress) -> Callable[[Clock], None]:
    """Return a function that reports the steps taken, of all those at the present length."""
    case = header.case
    task = f"DNS at Re = {case.re:g}" if case.ra is None else f"DNS at Ra = {case.ra:g}"

    def report(clock: Clock) -> None:
        progress(task, clock.step, clock.step + round((case.t_end - clock.time) / clock.dt))

    return report
