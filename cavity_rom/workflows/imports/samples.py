"""From snapshots at our nodes to the samples of a run."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.fem.fields import gram
from cavity_rom.fem.snapshots import SnapshotSolver
from cavity_rom.formats.series import Snapshot
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Problem
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage.header import RunHeader, sample_bytes
from cavity_rom.storage.imports import Sample
from cavity_rom.workflows.imports.folder import Stage

_NORMS = ("l2", "h1")
_LEAST_SHARE = 0.1  # of the largest norm: a flow that passes through rest has no relative change


def write_run(
    stage: Stage,
    header: RunHeader,
    problem: Problem | None,
    snapshots: Iterable[Snapshot],
    times: Array,
    progress: Progress,
) -> None:
    """Project the snapshots and write them. Without a `problem` they are written as they are.

    The header's origin gains the largest relative change, as "projection_l2" and "projection_h1".
    """
    require_disk(stage, header.case, header.grid, len(times))
    solver = None if problem is None else SnapshotSolver(problem, times)
    changes = _Changes(header.grid)

    def samples() -> Iterator[Sample]:
        for done, snapshot in enumerate(snapshots, start=1):
            check_stop()
            sample = _sample(header, problem, solver, snapshot, float(times[done - 1]))
            changes.add(snapshot.velocity, sample.velocity)
            progress("Importing", done, len(times))
            yield sample
        header.origin.update(changes.largest())

    stage.publish(header, samples())


def require_disk(stage: Stage, case: Case, grid: Grid, snapshots: int) -> None:
    """Refuse an import whose disk cannot hold so many snapshots."""
    size = (1.1 * snapshots + 5) * sample_bytes(case, *grid.nodes.shape)
    limits.require_disk(size, stage.folder, "The imported run")


def _sample(
    header: RunHeader,
    problem: Problem | None,
    solver: SnapshotSolver | None,
    snapshot: Snapshot,
    time: float,
) -> Sample:
    mass = gram(header.grid, "l2")
    velocity = snapshot.velocity
    temperature = snapshot.temperature
    pressure = snapshot.pressure
    derived: dict[str, Any] = {}
    if solver is not None:
        velocity = solver.velocity(velocity, time)
        if temperature is not None:
            temperature = solver.temperature(temperature)
        if header.bodies:
            derived["forces"] = solver.forces(velocity, temperature, time)
        if header.heated_boundaries and temperature is not None:
            derived["nusselt"] = solver.nusselt(velocity, temperature)
    if pressure is not None and problem is not None and problem.is_closed:
        pressure = pressure - (mass @ pressure).sum() / mass.sum()
    energy = float(np.vdot(velocity, mass @ velocity)) / 2
    return Sample(time, energy, velocity, pressure, temperature, **derived)


class _Changes:
    """How far the projection moved the snapshots."""

    def __init__(self, grid: Grid) -> None:
        self._matrices = [gram(grid, norm) for norm in _NORMS]
        self._squares: list[list[list[float]]] = []  # (snapshot, norm, of the change or the field)

    def add(self, given: Array, projected: Array) -> None:
        if given.any():  # a start from rest need not have its boundary values yet
            pair = (projected - given, given)
            self._squares.append([[np.vdot(u, m @ u) for u in pair] for m in self._matrices])

    def largest(self) -> dict[str, float]:
        changes, sizes = np.sqrt(np.abs(self._squares)).reshape(-1, len(_NORMS), 2).T
        floors = np.maximum(
            _LEAST_SHARE * sizes.max(axis=1, initial=0), 1e-9 * sizes.max(initial=1e-99)
        )
        shares = (changes / np.maximum(sizes, floors[:, None])).max(axis=1, initial=0)
        return {
            f"projection_{norm}": float(share) for norm, share in zip(_NORMS, shares, strict=True)
        }
