"""A segment in the making. Its snapshots wait on disk, so it holds few fields in memory."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.storage import container, files
from cavity_rom.storage.checkpoint import Checkpoint, Clock, checkpoint_arrays, clock_details
from cavity_rom.storage.header import RunHeader, header_contents
from cavity_rom.storage.segments import FIELDS, SAMPLED, STEP_SERIES, StoredSegment

_HELD_BYTES = 2**24  # of one field's samples; beyond that they wait on disk
_BLOCK_BYTES = 2**22  # that are copied at a time


class SegmentDraft:
    """Gathers a segment's samples, steps and integrals, and writes what it has so far.

    Attributes:
        index: The segment's number in the run.
        final_pressure: After the last step, (node,).
        seconds: Spent on its steps and their output.
    """

    def __init__(self, path: Path, header: RunHeader, index: int) -> None:
        self.index = index
        self.final_pressure: Array | None = None
        self.seconds = 0.0
        self._path = path
        self._header = header
        self._times: list[float] = []
        self._energy: list[float] = []
        self._series: dict[str, list[Array]] = {}
        self._integrals: dict[str, Array] = {}
        self._duration = 0.0
        self._spools = {"velocity": _Spool(path, header.grid.nodes.shape)}
        if header.case.parameters.pr is not None:
            self._spools["temperature"] = _Spool(path, header.grid.nodes.shape[:1])

    @property
    def full(self) -> bool:
        """Whether it has all its samples."""
        return len(self._times) == len(self._header.span(self.index))

    def close(self) -> None:
        """Drop the snapshots that wait."""
        for spool in self._spools.values():
            spool.close()

    def take_over(self, segment: StoredSegment) -> None:
        """Begin with all that an earlier version of this segment holds."""
        self._times = list(segment.times)
        self._energy = list(segment.energy)
        self.seconds = segment.seconds
        self.add_steps({name: segment.step_series(name) for name in STEP_SERIES})
        self.add_integrals({name: segment.integral(name) for name in FIELDS}, segment.duration)
        if self._keeps_snapshots:
            for name, spool in self._spools.items():
                for first, block in spool.empty_blocks(len(self._times)):
                    segment.read_samples(name, first, block)
                    spool.append(block)

    def add_sample(
        self, time: float, energy: float, velocity: Array, temperature: Array | None
    ) -> None:
        """Add a sample. Its fields are kept if it comes after the transient."""
        self._times.append(time)
        self._energy.append(energy)
        if self._keeps_snapshots:
            self._spools["velocity"].append(velocity[None])
            if temperature is not None:
                self._spools["temperature"].append(temperature[None])

    def add_steps(self, series: Mapping[str, Array | None]) -> None:
        """Add rows to those of `STEP_SERIES` that are not None."""
        for name, rows in series.items():
            if rows is not None:
                self._series.setdefault(name, []).append(rows)

    def add_integrals(self, integrals: Mapping[str, Array | None], duration: float) -> None:
        """Add the integrals of `FIELDS` over a further time. A field that is None loses its own."""
        self._integrals = {
            name: self._integrals.get(name, 0.0) + integral
            for name, integral in integrals.items()
            if integral is not None and (name in self._integrals or not self._duration)
        }
        self._duration += duration

    def write(
        self,
        clock: Clock | None = None,
        checkpoint: Checkpoint | None = None,
        setup_seconds: float = 0.0,
    ) -> None:
        """Write the segment, in place of any shorter version. An import has no checkpoint."""
        details = {
            "index": self.index,
            "fingerprint": self._header.fingerprint,
            "steps": sum(map(len, self._series.get("step_times", []))),
            "duration": self._duration,
            "clock": clock and clock_details(clock),
            "seconds": self.seconds,
            "setup_seconds": setup_seconds,
        }
        arrays: dict[str, Any] = {"times": np.array(self._times), "energy": np.array(self._energy)}
        arrays |= {name: np.concatenate(rows) for name, rows in self._series.items()}
        arrays |= {SAMPLED[name]: spool.streamed() for name, spool in self._spools.items()}
        arrays |= {f"{name}_integral": integral for name, integral in self._integrals.items()}
        arrays["final_pressure"] = self.final_pressure
        if checkpoint is not None:
            arrays |= container.prefixed("checkpoint", checkpoint_arrays(checkpoint))
        if self.index == 0:  # the one spare copy, in case mesh.h5 is damaged
            header_details, header_arrays = header_contents(self._header)
            details |= header_details
            arrays |= header_arrays
        container.write(self._path, "segment", self._header.case, details, arrays)

    @property
    def _keeps_snapshots(self) -> bool:
        return self._header.span(self.index).start >= self._header.transient_samples


class _Spool:
    """Rows of one shape, in memory while they are few, and then in a file that has no name."""

    def __init__(self, destination: Path, row_shape: tuple[int, ...]) -> None:
        self._destination = destination
        self._row_shape = row_shape
        self._rows = 0
        self._file = SpooledTemporaryFile(  # noqa: SIM115 (`close` closes it)
            _HELD_BYTES, prefix=".", suffix=files.PARTIAL, dir=str(destination.parents[1])
        )

    def close(self) -> None:
        with suppress(OSError):  # on a full disk; the rows are no longer wanted
            self._file.close()

    def append(self, rows: Array) -> None:
        with files.reporting_failure(self._destination):
            self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(rows, dtype=np.float64).data)
        self._rows += len(rows)

    def streamed(self) -> container.Streamed:
        return container.Streamed((self._rows, *self._row_shape), self._blocks())

    def empty_blocks(self, rows: int) -> Iterator[tuple[int, Array]]:
        """Yield room for so many rows, a few at a time, each time with the first one's number."""
        size = max(1, _BLOCK_BYTES // (8 * int(np.prod(self._row_shape))))
        for first in range(0, rows, size):
            yield first, np.empty((min(size, rows - first), *self._row_shape))

    def _blocks(self) -> Iterator[Array]:
        self._file.seek(0)
        for _, block in self.empty_blocks(self._rows):
            self._file.readinto(block.data)
            yield block
