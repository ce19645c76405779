"""A segment: the samples of a stretch of a run, and the checkpoint at its end."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.problem.schedule import Schedule
from cavity_rom.storage import container

SAMPLES = 50


@dataclass(frozen=True, eq=False)
class Segment:
    """Everything in one file. An imported run has no steps: it sums its snapshots."""

    times: Array  # (sample,)
    energy: Array  # (sample,)
    snapshots: Array  # (sample, node, component); no rows before T₀
    probes: Array  # (step, probe, component)
    velocity_sum: Array  # (node, component)
    pressure_sum: Array | None  # (node,)
    summed: int  # the number of terms in the sums
    seconds: float = 0.0  # spent stepping and writing
    setup_seconds: float = 0.0
    checkpoint: dict[str, Array] = field(default_factory=dict)


def span(schedule: Schedule, index: int) -> range:
    """The samples of segment `index` once it is full, counted from 0 at the first of the run.

    A segment ends at T₀, so none mixes the transient with the statistics.
    """
    transient = schedule.transient_steps // schedule.steps_per_sample
    before = -(-transient // SAMPLES)
    if index < before:
        return range(index * SAMPLES, min((index + 1) * SAMPLES, transient))
    start = transient + (index - before) * SAMPLES
    return range(start, start + SAMPLES)


def write_segment(path: Path, case: Case, grid: Grid, index: int, segment: Segment) -> None:
    """Write a segment, with a copy of the grid so that it outlives any other file."""
    details = {name: getattr(segment, name) for name in _DETAILS}
    details |= {"index": index, "steps": len(segment.probes), "snapshots": len(segment.snapshots)}
    arrays = {name: getattr(segment, name) for name in (*_ARRAYS, "pressure_sum")}
    arrays |= container.grid_arrays(grid) | container.prefixed("checkpoint", segment.checkpoint)
    container.write(path, "segment", case, details, arrays)


class StoredSegment:
    """A segment on disk as it was when opened. A running DNS may since have lengthened it."""

    def __init__(self, path: Path, *, last: bool) -> None:
        self.file = container.StoredFile(path)
        with self.file.open() as contents:
            self.case, self._details = contents.case, contents.details
            self.times, self.energy = contents.array("times"), contents.array("energy")
            # Samples only ever gain rows, but the last segment's sums and state change.
            self._sums = _sums(contents) if last else None
            history = contents.optional("checkpoint/velocities") if last else None
        self._version = self.file.version
        self.latest = None if history is None else history[0].copy()
        self.index, self.steps, self.summed = (
            int(self._details[name]) for name in ("index", "steps", "summed")
        )
        self.seconds, self.setup_seconds = self._details["seconds"], self._details["setup_seconds"]

    def snapshots(self, start: int, stop: int) -> Array:
        """Some of its snapshots, (sample, node, component)."""
        with self._open() as contents:
            return contents.array("snapshots", slice(start, stop))

    def probes(self) -> Array:
        """(step, probe, component)."""
        with self._open() as contents:
            return contents.array("probes", slice(self.steps))

    def sums(self) -> tuple[Array, Array | None]:
        """Of the velocity and of the pressure, over `summed` terms."""
        if self._sums is not None:
            return self._sums
        with self._open() as contents:
            return _sums(contents)

    def read(self) -> Segment:
        """The whole of it."""
        with self._open() as contents:
            values: dict[str, Any] = {name: contents.array(name) for name in _ARRAYS}
            return Segment(
                **values | {name: contents.details[name] for name in _DETAILS},
                pressure_sum=contents.optional("pressure_sum"),
                checkpoint=contents.group("checkpoint"),
            )

    @contextmanager
    def _open(self) -> Iterator[container.Contents]:
        with self.file.open() as contents:
            if self.file.version != self._version and not (
                continues(contents.case, self.case)
                and np.array_equal(contents.array("energy")[: len(self.energy)], self.energy)
            ):
                raise InputError(f"{self.file.path} was replaced by another run's. Load it again.")
            self._version = self.file.version
            yield contents


def continues(one: Case, other: Case) -> bool:
    """Whether the two cases are the same but for their end."""
    return one.to_dict() | {"t_end": 0} == other.to_dict() | {"t_end": 0}


_ARRAYS = ("times", "energy", "snapshots", "probes", "velocity_sum")
_DETAILS = ("summed", "seconds", "setup_seconds")


def _sums(contents: container.Contents) -> tuple[Array, Array | None]:
    return contents.array("velocity_sum"), contents.optional("pressure_sum")
