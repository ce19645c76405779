"""A run's samples after the transient as one sequence, across its segments."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DamagedFileError
from cavity_rom.storage.runs import StoredRun
from cavity_rom.storage.segments import StoredSegment

BLOCK_BYTES = 2**24
"""The size of the snapshots that `Samples.blocks` holds at a time."""


@dataclass(frozen=True)
class _Piece:
    """Some consecutive samples that lie in one segment."""

    index: int  # of the segment
    rows: range  # in the run
    within: slice  # in the segment


class Samples:
    """Rows count from 0 at the first sample after the transient. A damaged segment keeps its place.

    Attributes:
        transient: The number of samples before row 0.
        count: The number of rows.
    """

    def __init__(self, run: StoredRun) -> None:
        self._run = run
        self._header = run.header
        self.transient = run.header.transient_samples
        self._ranges = [self._rows_of(index) for index in range(len(run.segments))]
        self.count = max(self._ranges[-1].stop, 0) if self._ranges else 0

    def nominal_times(self) -> Array:
        """Return every row's time: the stored one or, where that is damaged, the case's."""
        interval = self._header.case.sample_every
        times = (self.transient + 1 + np.arange(self.count, dtype=np.float64)) * interval
        for segment, held in zip(self._run.segments, self._ranges, strict=True):
            if isinstance(segment, StoredSegment) and held.start >= 0:
                times[held.start : held.stop] = segment.times
        return times

    def series(self, name: str, rows: range) -> Array:
        """Return the "times" or the "energy" of some rows. Negative ones are the transient's."""
        parts = [np.empty(0)]
        for piece in self._pieces(rows):
            with self._reading(piece.index) as segment:
                parts.append(getattr(segment, name)[piece.within])
        return np.concatenate(parts)

    def step_series(self, name: str, stop: int | None) -> Array | None:
        """Return a series with a row for each step, or None if none is stored.

        It runs from the start to the sample before row `stop` or, with None, to the last step.
        """
        parts = []
        for index, held in enumerate(self._ranges):
            if stop is not None and held.start >= stop:
                break
            with self._reading(index) as segment:
                part = segment.step_series(name)
                if part is not None and stop is not None and stop <= held.stop:
                    part = part[: _steps_up_to(segment, stop - 1 - held.start)]
            if part is not None:
                parts.append(part)
        return np.concatenate(parts) if parts else None

    def read(self, name: str, rows: range) -> Array:
        """Return the samples of "velocity" or "temperature" in these rows, (sample, node, …)."""
        nodes = self._header.grid.nodes
        out = np.empty((len(rows), *(nodes.shape if name == "velocity" else nodes.shape[:1])))
        for piece in self._pieces(rows):
            first = piece.rows.start - rows.start
            with self._reading(piece.index) as segment:
                segment.read_samples(name, piece.within.start, out[first : first + len(piece.rows)])
        return out

    def blocks(self, name: str, rows: range) -> Iterator[Array]:
        """Yield what `read` returns, a few samples at a time."""
        size = max(1, BLOCK_BYTES // self._header.grid.nodes.nbytes)
        for first in range(0, len(rows), size):
            yield self.read(name, rows[first : first + size])

    def mean(self, name: str, rows: range) -> Array | None:
        """Return the time average of a field over these rows, or None if it is not stored.

        It takes in every step of the segments that the rows cover whole. Where they cut one, the
        samples stand in for the steps; for the pressure, which has none, the segment's own mean.
        """
        total: Array = np.zeros(())
        for piece in self._pieces(rows):
            with self._reading(piece.index) as segment:
                integral = segment.integral(name)
            if integral is None:
                return None
            whole = piece.rows == self._ranges[piece.index] and segment.ends_at_a_sample
            if whole or name == "pressure":
                total = total + integral * (len(piece.rows) / segment.duration)
            else:
                total = total + sum(block.sum(axis=0) for block in self.blocks(name, piece.rows))
        return total / len(rows)

    def final(self, name: str, stop: int | None) -> Array | None:
        """Return a field at the sample before row `stop` or, with None, after the last step.

        It is None unless a segment ends there and has stored it.
        """
        for index in reversed(range(len(self._ranges))):
            if stop in (None, self._ranges[index].stop) and (stop is None or self._ranges[index]):
                with self._reading(index) as segment:
                    return segment.final(name) if stop is None or segment.ends_at_a_sample else None
        return None

    def _rows_of(self, index: int) -> range:
        segment = self._run.segments[index]
        full = self._header.span(index)
        stop = min(full.stop, self._header.total_samples)
        if isinstance(segment, StoredSegment):
            stop = full.start + len(segment.times)
        return range(full.start - self.transient, stop - self.transient)

    def _pieces(self, rows: range) -> Iterator[_Piece]:
        for index, held in enumerate(self._ranges):
            shared = range(max(rows.start, held.start), min(rows.stop, held.stop))
            if shared:
                within = slice(shared.start - held.start, shared.stop - held.start)
                yield _Piece(index, shared, within)

    @contextmanager
    def _reading(self, index: int) -> Iterator[StoredSegment]:
        """Yield a segment. If it is or proves damaged, say which times it holds and what to do."""
        segment = self._run.segments[index]
        try:
            if isinstance(segment, DamagedFileError):
                raise DamagedFileError(str(segment))
            yield segment
        except DamagedFileError as error:
            held = self._ranges[index]
            start, stop = (
                (self.transient + row) * self._header.case.sample_every
                for row in (held.start, held.stop)
            )
            raise DamagedFileError(
                f"{error} It holds {start:g} < t ≤ {stop:g}. Use a window that leaves this out "
                "(run.window, or --window), or make the run again in the same folder to repair it."
            ) from None


def _steps_up_to(segment: StoredSegment, sample: int) -> int:
    """Return how many of a segment's steps end no later than one of its samples."""
    times = segment.step_series("step_times")
    return 0 if times is None else int(np.abs(times - segment.times[sample]).argmin()) + 1
