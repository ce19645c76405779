"""Writing so that a crash, a full disk or a second writer loses nothing."""

import fcntl
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, ClassVar, Self

from cavity_rom.core.arguments import warn
from cavity_rom.core.errors import InputError, StorageError

LOCK = ".lock"
PARTIAL = ".partial"


def check_destination(path: Path, *, force: bool) -> None:
    """Refuse, before any work, a file that cannot or may not be written."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if os.path.lexists(path) and not force:
        raise InputError(
            f"{path} already exists. Choose another name, or replace it with --force "
            "(force=True in Python)."
        )
    check_writable(path.parent)


def check_writable(folder: Path) -> None:
    """Refuse a folder that can be neither written to nor made."""
    folder = folder.absolute()
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed. Choose another path.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"There is no permission to write in {nearest}. Choose another path.")


def write_atomically(path: Path, content: bytes) -> None:
    """Give `path` all of `content`, or leave it as it was."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write to. What it holds becomes `path` if the block ends well."""
    with scratch_beside(path) as temporary, reporting_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
        _sync_folder(path.parent)


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """A hidden name in the same folder. Whatever has that name is removed afterwards."""
    temporary = path.with_name(f".{path.name[:48]}.{secrets.token_hex(4)}{PARTIAL}")
    try:
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def reporting_failure(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a StorageError."""
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}. What was written before is intact. "
            "Free some space or choose another path, then run again."
        ) from error


class FolderLock:
    """Makes its holder the only writer of a folder, until it is closed.

    It is a POSIX lock, which cluster file systems honour across nodes. The kernel drops it with
    its process, so a dead writer never blocks. Such a lock belongs to the whole process, and goes
    when the process closes any descriptor of the file. So a second writer in the same process is
    refused by `_held`, before it opens the file.
    """

    _held: ClassVar[dict[tuple[int, int, int], "FolderLock"]] = {}  # by process, device and inode

    def __init__(self, folder: Path) -> None:
        with reporting_failure(folder):
            folder.mkdir(parents=True, exist_ok=True)
            status = folder.stat()
        self._key = (os.getpid(), status.st_dev, status.st_ino)
        self._file: IO[bytes] | None = None
        if self._held.setdefault(self._key, self) is not self:
            raise _busy(folder)
        try:
            with reporting_failure(folder):
                self._file = (folder / LOCK).open("ab")
            _take(self._file, folder)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let another writer in."""
        if self._file is not None:
            self._file.close()
        if self._held.get(self._key) is self:
            del self._held[self._key]


def lock(folder: Path) -> FolderLock:
    """Become the only writer of `folder`, until the returned lock is closed."""
    return FolderLock(folder)


def remove_partial_files(folder: Path) -> None:
    """Clear away what a killed writer left in `folder`. The caller holds its lock."""
    for leftover in folder.glob(f".*{PARTIAL}"):
        with suppress(OSError):
            leftover.unlink()


def _take(file: IO[bytes], folder: Path) -> None:
    """Lock the file, patiently: a launcher may return while its killed ranks are still dying."""
    patience = time.monotonic() + 1.0
    while time.monotonic() < patience:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):  # POSIX allows either for a lock that is held
            time.sleep(0.05)
            continue
        except OSError as error:
            warn(
                f"{folder} cannot be locked ({error.strerror}), so see to it that no other process "
                "writes there."
            )
        return
    raise _busy(folder)


def _busy(folder: Path) -> InputError:
    return InputError(
        f"Another process is writing {folder}. Wait for it, stop it, or choose another folder."
    )


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot sync a folder
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
