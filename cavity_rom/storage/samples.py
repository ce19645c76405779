"""A run's samples after T₀ as one sequence, across its segments."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DamagedFileError
from cavity_rom.storage.runs import StoredRun
from cavity_rom.storage.segments import SAMPLES, StoredSegment, span


@dataclass(frozen=True)
class _Piece:
    """The samples from `start` to `stop` of a segment."""

    segment: StoredSegment
    start: int
    stop: int


class Samples:
    """Ranges count from 0 at the first sample after T₀. A damaged segment keeps its place."""

    def __init__(self, run: StoredRun) -> None:
        self._run, self._schedule = run, run.case.schedule
        self.transient = self._schedule.transient_steps // self._schedule.steps_per_sample
        self._ranges = []  # of each segment, negative in the transient
        skipped = -(-self.transient // SAMPLES) if run.origin else 0  # an import has no transient
        for index, segment in enumerate(run.segments):
            full = span(self._schedule, skipped + index)
            start = full.start - self.transient
            if isinstance(segment, StoredSegment):
                self._ranges.append(range(start, start + len(segment.times)))
            else:
                self._ranges.append(range(start, min(start + len(full), self._schedule.samples)))
        self.count = max(self._ranges[-1].stop, 0) if self._ranges else 0

    def nominal_times(self) -> Array:
        """Every sample's time: the stored one or, where that is damaged, the schedule's."""
        interval = self._run.case.sample_every
        times = (self.transient + 1 + np.arange(self.count, dtype=np.float64)) * interval
        for segment, held in zip(self._run.segments, self._ranges, strict=True):
            if isinstance(segment, StoredSegment) and held.start >= 0:
                times[held.start : held.stop] = segment.times
        return times

    def series(self, name: str, rows: range) -> Array:
        """The "times" or the "energy" of some samples, which may be the transient's."""
        parts = [getattr(p.segment, name)[p.start : p.stop] for p in self._pieces(rows)]
        return np.concatenate([np.empty(0), *parts])

    def probes(self, stop: int | None) -> Array:
        """(step, probe, component), from the start up to a sample or, with None, to the end."""
        steps = None if stop is None else (self.transient + stop) * self._schedule.steps_per_sample
        parts = [
            self._sound(index).probes()
            for index, held in enumerate(self._ranges)
            if stop is None or held.start < stop
        ]
        return np.concatenate([np.empty((0, len(self._run.case.probes), 2)), *parts])[:steps]

    def blocks(self, rows: range) -> Iterator[Array]:
        """The snapshots, (sample, node, component), a segment's worth at a time."""
        for piece in self._pieces(rows):
            yield piece.segment.snapshots(piece.start, piece.stop)

    def mean_velocity(self, rows: range) -> Array:
        """Over every step of the whole segments, and over the samples of those that are cut."""
        total = np.zeros((len(self._run.grid.nodes), 2))
        for piece in self._pieces(rows):
            segment, count = piece.segment, piece.stop - piece.start
            terms_per_sample = self._schedule.steps_per_sample if segment.steps else 1
            if count * terms_per_sample == segment.summed:
                total += segment.sums()[0] / terms_per_sample
            else:
                total += segment.snapshots(piece.start, piece.stop).sum(axis=0)
        return total / len(rows)

    def mean_pressure(self, rows: range) -> Array | None:
        """No pressure is sampled, so a segment that is cut contributes its own mean."""
        total = np.zeros(len(self._run.grid.nodes))
        for piece in self._pieces(rows):
            pressure_sum = piece.segment.sums()[1]
            if pressure_sum is None:
                return None
            total += pressure_sum * ((piece.stop - piece.start) / piece.segment.summed)
        return total / len(rows)

    def latest(self) -> Array | None:
        """The velocity after the last step that was stored, if there was a step."""
        return self._sound(len(self._ranges) - 1).latest if self._ranges else None

    def _pieces(self, rows: range) -> Iterator[_Piece]:
        for index, held in enumerate(self._ranges):
            start, stop = max(rows.start, held.start), min(rows.stop, held.stop)
            if start < stop:
                yield _Piece(self._sound(index), start - held.start, stop - held.start)

    def _sound(self, index: int) -> StoredSegment:
        segment = self._run.segments[index]
        if isinstance(segment, StoredSegment):
            return segment
        held, interval = self._ranges[index], self._run.case.sample_every
        start, stop = ((self.transient + sample) * interval for sample in (held.start, held.stop))
        raise DamagedFileError(
            f"{segment} It holds {start:g} < t ≤ {stop:g}. Use a window that leaves this out "
            "(run.window, or --window), or make the run again in the same folder to repair it."
        )
