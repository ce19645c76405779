"""Reading a segment: the samples of a stretch of a run, and the checkpoint at its end."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DamagedFileError, InputError
from cavity_rom.storage import container, format1_segments
from cavity_rom.storage.checkpoint import Checkpoint, read_checkpoint, read_clock
from cavity_rom.storage.header import differences

SAMPLED = {"velocity": "snapshots", "temperature": "temperatures"}
"""The dataset that holds each field's samples, (sample, node, …)."""

STEP_SERIES = ("step_times", "probes", "forces", "nusselt")
"""The datasets with a row for each step."""

FIELDS = ("velocity", "pressure", "temperature")
"""Each has its integral over the segment's time in the dataset `NAME_integral`."""

_HISTORIES = {
    "velocity": "checkpoint/velocities",
    "pressure": "checkpoint/pressures",
    "temperature": "checkpoint/temperatures",
}


class StoredSegment:
    """A segment on disk as it was when opened. A running DNS may since have lengthened it.

    Attributes:
        file: The file.
        case: The case that it was written for.
        index: Its number in the run.
        fingerprint: That of its run's header; None in format 1.
        times: Of its samples.
        energy: ½‖u‖² at `times`.
        steps: The rows of its step series.
        duration: The time that its integrals cover.
        clock: Where the DNS stood at its end; None for an import.
        seconds: Spent on its steps and their output.
        setup_seconds: Spent by the process that wrote it, before the first step.
    """

    def __init__(self, path: Path, *, last: bool) -> None:
        self.file = container.StoredFile(path)
        with self.file.open() as contents:
            if contents.kind != "segment":
                raise DamagedFileError(f"{path} belongs elsewhere.")
            self._is_format1 = contents.format_version == 1
            details = contents.details
            if self._is_format1:
                details |= format1_segments.missing_details(contents)
            self.case = contents.case
            self.index: int = details["index"]
            self.fingerprint: str | None = details["fingerprint"]
            self.times = contents.array("times")
            self.energy = contents.array("energy")
            self.steps: int = details["steps"]
            self.seconds: float = details["seconds"]
            self.setup_seconds: float = details["setup_seconds"]
            self.duration: float = details["duration"]
            self.clock = None if details["clock"] is None else read_clock(details["clock"])
            # Samples only ever gain rows, but the last segment's integrals and state change.
            self._integrals = {name: _integral(contents, name) for name in FIELDS if last}
            self._final = {name: _final(contents, name) for name in FIELDS if last}
        self._version = self.file.version

    @property
    def ends_at_a_sample(self) -> bool:
        """Whether it holds no step after its last sample."""
        return self.clock is None or not self.clock.steps_left

    def read_samples(self, name: str, first: int, out: Array) -> None:
        """Fill `out` with its samples of "velocity" or "temperature", from `first` on."""
        with self._open() as contents:
            contents.read_into(SAMPLED[name], first, out)

    def step_series(self, name: str) -> Array | None:
        """Return one of `STEP_SERIES`, or None if it has no such rows."""
        if self._is_format1 and name == "step_times":
            return format1_segments.step_times(self.clock, self.steps, self.times)
        with self._open() as contents:
            return contents.array(name, slice(self.steps)) if name in contents else None

    def integral(self, name: str) -> Array | None:
        """Return the integral over `duration` of one of `FIELDS`, or None if it has none."""
        if name in self._integrals:
            return self._integrals[name]
        with self._open() as contents:
            return _integral(contents, name)

    def final(self, name: str) -> Array | None:
        """Return one of `FIELDS` after its last step, or None if that is not stored."""
        if name in self._final:
            return self._final[name]
        with self._open() as contents:
            return _final(contents, name)

    def checkpoint(self) -> Checkpoint:
        """Return the history that the DNS resumes from."""
        with self._open() as contents:
            return read_checkpoint(contents.group("checkpoint"))

    @contextmanager
    def _open(self) -> Iterator[container.Contents]:
        with self.file.open() as contents:
            if self.file.version != self._version:
                self._check_continued_by(contents)
                self._version = self.file.version
            yield contents

    def _check_continued_by(self, contents: container.Contents) -> None:
        """Refuse a file that has changed in any way but by growing."""
        self.file.verify()
        energy = contents.array("energy")[: len(self.energy)]
        if differences(contents.case, self.case) or not np.array_equal(energy, self.energy):
            raise InputError(f"{self.file.path} was replaced by another run's. Load it again.")


def _integral(contents: container.Contents, name: str) -> Array | None:
    if contents.format_version == 1:
        return format1_segments.integral(contents, name)
    return contents.optional(f"{name}_integral")


def _final(contents: container.Contents, name: str) -> Array | None:
    """Return the field as stored after the last step, or else its checkpoint's newest level."""
    if f"final_{name}" in contents:
        return contents.array(f"final_{name}")
    history = _HISTORIES[name]
    if history not in contents or not contents.shape(history)[0]:
        return None
    return contents.array(history, slice(1))[0]
