"""The run folder: case.toml, mesh.h5 and segments/."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import cast

from cavity_rom.core.arguments import warn
from cavity_rom.core.errors import DamagedFileError, InputError
from cavity_rom.problem.case import Case
from cavity_rom.storage import container, files
from cavity_rom.storage.drafts import SegmentDraft
from cavity_rom.storage.header import RunHeader, differences, header_contents, read_header
from cavity_rom.storage.segments import StoredSegment

CASE = "case.toml"
MESH = "mesh.h5"
SEGMENTS = "segments"

VERIFIED_ON_OPENING = 64_000_000
"""A run of up to so many bytes is verified whole when it is opened; a larger one as it is read."""

_HARMLESS = (SEGMENTS, ".*", "lost+found", "*.log", "*.out", "*.err")


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A run folder as it was when opened."""

    path: Path
    header: RunHeader
    segments: list[StoredSegment | DamagedFileError]  # a damaged one is the error that names it
    damage: list[DamagedFileError]  # that was found in any of its files

    @property
    def sound(self) -> list[StoredSegment]:
        """The segments before the first damaged one."""
        leading = takewhile(lambda segment: isinstance(segment, StoredSegment), self.segments)
        return cast(list[StoredSegment], list(leading))

    def verified(self) -> "StoredRun":
        """Return the run with the damage that reading every byte of it finds."""
        segments = list(self.segments)
        damage = list(self.damage)
        for index, segment in enumerate(segments):
            try:
                if isinstance(segment, StoredSegment):
                    segment.file.verify()
            except DamagedFileError as error:
                segments[index] = error
                damage.append(error)
        return replace(self, segments=segments, damage=damage)


def is_run(path: Path) -> bool:
    """Return whether a run was at least begun at `path`."""
    return container.is_ours(path / MESH) or bool(_segment_numbers(path))


def read_run(path: Path) -> StoredRun:
    """Open a run folder. Damage is recorded, and raised only if nothing is left to use."""
    count = max(_segment_numbers(path), default=-1) + 1
    segments = [_read_segment(path, index, last=index == count - 1) for index in range(count)]
    readable = [segment for segment in segments if isinstance(segment, StoredSegment)]
    damage = []
    try:
        header = _read_header(container.StoredFile(path / MESH))
    except DamagedFileError as error:
        damage.append(error)
        header = _spare_header(readable, error)

    for index, segment in enumerate(segments):
        if isinstance(segment, StoredSegment) and not _belongs(segment, index, header):
            segments[index] = DamagedFileError(f"{segment.file.path} belongs elsewhere.")
    damage += [segment for segment in segments if isinstance(segment, DamagedFileError)]
    try:
        case = _read_case(path, header.case)
    except DamagedFileError as error:
        damage.append(error)
        ends = [header.case.t_end, *(segment.case.t_end for segment in readable)]
        case = replace(header.case, t_end=max(ends))
    run = StoredRun(path, replace(header, case=case), segments, damage)
    size = sum(segment.file.size for segment in readable)
    return run.verified() if size <= VERIFIED_ON_OPENING else run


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

    def describe(self, header: RunHeader) -> None:
        """Write the header and the case, which segments then belong to."""
        self.header = header
        container.write(self.path / MESH, "run", header.case, *header_contents(header))
        files.write_atomically(self.path / CASE, _sealed(header.case.to_toml().encode()))

    def draft(self, index: int) -> SegmentDraft:
        """Return an empty segment of the run that was described. The caller closes it."""
        return SegmentDraft(_segment_path(self.path, index), self.header, index)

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
        warn(
            f"{_segment_path(self.path, first)} is damaged or missing, so the run resumes before "
            f"it. The segments from there on are kept in {aside}."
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


def _read_header(file: container.StoredFile) -> RunHeader:
    file.verify()
    with file.open() as contents:
        if "grid" not in contents or contents.kind not in ("run", "segment"):
            raise DamagedFileError(f"{file.path} belongs elsewhere.")
        return read_header(contents)


def _spare_header(segments: list[StoredSegment], error: DamagedFileError) -> RunHeader:
    """Return the copy of the header in the first segment or, in format 1, in any."""
    for segment in segments:
        with suppress(DamagedFileError):
            return _read_header(segment.file)
    raise DamagedFileError(f"{error} Start the run again with dns --force.") from None


def _belongs(segment: StoredSegment, index: int, header: RunHeader) -> bool:
    return (
        segment.index == index
        and segment.fingerprint in (None, header.fingerprint)
        and (segment.case is header.case or not differences(segment.case, header.case))
    )


def _sealed(text: bytes, version: int = container.FORMAT_VERSION) -> bytes:
    return b"# cavity-rom run, format %d, crc32=%08x\n%s" % (version, zlib.crc32(text), text)


def _read_case(path: Path, expected: Case) -> Case:
    """Return the case in case.toml, if it is as it was written."""
    try:
        content = (path / CASE).read_bytes()
    except OSError as error:
        raise DamagedFileError(f"Cannot read {path / CASE}: {error.strerror}.") from None
    text = content.partition(b"\n")[2]
    sealed = (_sealed(text, version + 1) for version in range(container.FORMAT_VERSION))
    if content in sealed and not differences(case := Case.from_toml(text.decode()), expected):
        return case
    raise DamagedFileError(f"{path / CASE} is damaged or was edited: it fails its checksum.")
