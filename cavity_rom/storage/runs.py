"""The run folder: case.toml, mesh.h5 and segments/."""

import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cavity_rom.core.errors import CavityRomWarning, DamagedFileError, InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import container, files
from cavity_rom.storage.segments import Segment, StoredSegment, continues, write_segment

CASE, MESH, SEGMENTS = "case.toml", "mesh.h5", "segments"
_HARMLESS = (SEGMENTS, ".*", "lost+found", "*.log", "*.out", "*.err")


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A run folder, verified."""

    path: Path
    case: Case
    grid: Grid
    origin: dict[str, Any]  # empty for a DNS; for an import, where it came from
    segments: list[StoredSegment | DamagedFileError]  # a damaged one is the error that names it
    damage: list[DamagedFileError]  # of any of its files

    @property
    def sound(self) -> list[StoredSegment]:
        """The segments before the first damaged one."""
        sound = []
        for segment in self.segments:
            if not isinstance(segment, StoredSegment):
                break
            sound.append(segment)
        return sound

    @property
    def sound_steps(self) -> int:
        """The step from which the run can resume."""
        return sum(segment.steps for segment in self.sound)


def is_run(path: Path) -> bool:
    """Whether a run was at least begun at `path`."""
    return container.is_ours(path / MESH) or bool(_segment_numbers(path))


def read_run(path: Path) -> StoredRun:
    """Verify every file. Damage is recorded, and raised only if nothing is left to use."""
    numbers = _segment_numbers(path)
    count = max(numbers, default=-1) + 1
    segments = [_read_segment(path, index, last=index == count - 1) for index in range(count)]
    sound = [segment for segment in segments if isinstance(segment, StoredSegment)]
    damage = []
    try:
        with container.StoredFile(path / MESH).open() as contents:
            case, grid, origin = contents.case, contents.grid(), contents.details
    except DamagedFileError as error:
        if not sound:
            raise DamagedFileError(f"{error} Start the run again with dns --force.") from None
        damage.append(error)
        with sound[0].file.open() as contents:
            case, grid = contents.case, contents.grid()
        origin = {} if sound[0].steps else {"source": "unknown"}

    for index, segment in enumerate(segments):
        if isinstance(segment, StoredSegment) and not _belongs(segment, index, case):
            segments[index] = DamagedFileError(f"{segment.file.path} belongs elsewhere.")
    damage += [segment for segment in segments if isinstance(segment, DamagedFileError)]
    try:
        case = _read_case(path, case)
    except DamagedFileError as error:
        damage.append(error)
        case = replace(case, t_end=max([case.t_end, *(segment.case.t_end for segment in sound)]))
    return StoredRun(path, case, grid, origin, segments, damage)


class RunWriter:
    """The only writer of a run folder, until it is closed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = files.lock(path)
        files.remove_partial_files(path)
        files.remove_partial_files(path / SEGMENTS)

    def close(self) -> None:
        """Let another writer in."""
        self._lock.close()

    def describe(self, case: Case, grid: Grid, origin: Mapping[str, Any] | None = None) -> None:
        """Write the mesh and the case, which segments then belong to."""
        self._case, self._grid = case, grid
        container.write(self.path / MESH, "run", case, origin or {}, container.grid_arrays(grid))
        files.write_atomically(self.path / CASE, _sealed(case.to_toml().encode()))

    def write(self, index: int, segment: Segment) -> None:
        """Add a segment, or replace the last one with a longer version of itself."""
        write_segment(_segment_path(self.path, index), self._case, self._grid, index, segment)

    def set_aside(self, first: int) -> None:
        """Move the segments from `first` on out of the run, to be computed again."""
        numbers = [number for number in _segment_numbers(self.path) if number >= first]
        if not numbers:
            return
        aside = self.path / f"set-aside-{len(list(self.path.glob('set-aside-*'))) + 1}"
        with files.reporting_failure(aside):
            aside.mkdir(exist_ok=True)
            for number in reversed(numbers):
                source = _segment_path(self.path, number)
                source.rename(aside / source.name)
        warnings.warn(
            f"{_segment_path(self.path, first)} is damaged or missing, so the run resumes before "
            f"it. The segments from there on are kept in {aside}.",
            CavityRomWarning,
            stacklevel=2,
        )

    def clear(self) -> None:
        """Remove the run's own files, the newest first, so that what is left is still a run."""
        segments = [_segment_path(self.path, number) for number in _segment_numbers(self.path)]
        with files.reporting_failure(self.path):
            for file in (*reversed(segments), self.path / CASE, self.path / MESH):
                file.unlink(missing_ok=True)


def check_vacant(path: Path) -> None:
    """Refuse to begin a run among other things than hidden files and logs."""
    files.check_writable(path)
    others = [
        entry.name
        for entry in (sorted(path.iterdir()) if path.exists() else [])
        if not any(map(entry.match, _HARMLESS))
    ]
    if others:
        raise InputError(
            f"{path} holds {others[0]} and is not a run. Choose a new or an empty folder."
        )


def _segment_path(path: Path, index: int) -> Path:
    return path / SEGMENTS / f"{index:06d}.h5"


def _segment_numbers(path: Path) -> list[int]:
    return sorted(int(file.stem) for file in (path / SEGMENTS).glob("[0-9]" * 6 + ".h5"))


def _read_segment(path: Path, index: int, *, last: bool) -> StoredSegment | DamagedFileError:
    try:
        return StoredSegment(_segment_path(path, index), last=last)
    except DamagedFileError as error:
        return error


def _belongs(segment: StoredSegment, index: int, case: Case) -> bool:
    return segment.index == index and continues(segment.case, case)


def _sealed(text: bytes, version: int = container.FORMAT_VERSION) -> bytes:
    return b"# cavity-rom run, format %d, crc32=%08x\n%s" % (version, zlib.crc32(text), text)


def _read_case(path: Path, expected: Case) -> Case:
    """The case in case.toml, if it is as it was written."""
    try:
        content = (path / CASE).read_bytes()
    except OSError as error:
        raise DamagedFileError(f"Cannot read {path / CASE}: {error.strerror}.") from None
    text = content.partition(b"\n")[2]
    sealed = (_sealed(text, version + 1) for version in range(container.FORMAT_VERSION))
    if content in sealed and continues(case := Case.from_toml(text.decode()), expected):
        return case
    raise DamagedFileError(f"{path / CASE} is damaged or was edited: it fails its checksum.")
