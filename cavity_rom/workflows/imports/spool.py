"""Snapshots that wait on disk, since their projection needs what only all of them can tell."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cavity_rom.formats.series import Snapshot
from cavity_rom.storage import files

_FIELDS = ("velocity", "temperature", "pressure")


class Spool:
    """A list of snapshots in a file without a name, which vanishes however the process ends."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._shapes: list[dict[str, tuple[int, ...]]] = []
        self.times: list[float] = []
        with files.reporting_failure(folder):
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see close)

    def append(self, time: float, snapshot: Snapshot) -> None:
        """Add a snapshot. All are added before any is read."""
        arrays = {name: getattr(snapshot, name) for name in _FIELDS}
        arrays = {name: array for name, array in arrays.items() if array is not None}
        with files.reporting_failure(self._folder):
            for array in arrays.values():
                self._file.write(array.tobytes())
            self._file.flush()
        self._shapes.append({name: array.shape for name, array in arrays.items()})
        self.times.append(time)

    def __iter__(self) -> Iterator[Snapshot]:
        self._file.seek(0)
        for time, shapes in zip(self.times, self._shapes, strict=True):
            arrays = {name: np.empty(shape) for name, shape in shapes.items()}
            for array in arrays.values():
                self._file.readinto(array.data)
            yield Snapshot(time, **arrays)

    def close(self) -> None:
        """Give the disk space back."""
        self._file.close()
