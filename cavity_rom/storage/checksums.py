"""The checksums around a stored file: a seal before its body, and a table of CRC-32s after it.

The table has an entry for each block of the body, so reading a part verifies that part alone.
Format 1 has no table: its seal holds the CRC-32 of the whole body.
"""

import io
import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from cavity_rom.core.errors import DamagedFileError

MAGIC = b"cavity-rom"
SEAL_BYTES = 512
BLOCK_BYTES = 2**16
_ENTRY = np.dtype("<u4")


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of one version of a file, and which of them have been verified."""

    end: int  # where the body ends
    checksums: np.ndarray  # (block,)
    verified: np.ndarray  # (block,) of bool


def damaged(path: Path) -> DamagedFileError:
    """Return the error for a file that fails a checksum."""
    return DamagedFileError(f"{path} is damaged or truncated: it fails its checksum.")


def seal(file: IO[bytes]) -> None:
    """Append the table to a body that starts at `SEAL_BYTES`, and write the seal before it."""
    file.seek(SEAL_BYTES)
    checksums = [zlib.crc32(block) for block in iter(lambda: file.read(BLOCK_BYTES), b"")]
    table = np.array(checksums, dtype=_ENTRY).tobytes()
    file.write(table)
    size = file.tell()
    file.seek(0)
    file.write(_seal_line(b"blocks", zlib.crc32(table), size))


def read_blocks(file: IO[bytes], size: int) -> Blocks | None:
    """Return the blocks of a file of `size` bytes, or None if its seal does not fit it."""
    file.seek(0)
    found = file.read(SEAL_BYTES)
    count = max(0, -((SEAL_BYTES - size) // (BLOCK_BYTES + _ENTRY.itemsize)))
    if found.startswith(MAGIC + b" crc32="):
        return _format1_blocks(file, found, size)
    end = size - count * _ENTRY.itemsize
    file.seek(end)
    table = file.read()
    if found != _seal_line(b"blocks", zlib.crc32(table), size):
        return None
    return Blocks(end, np.frombuffer(table, dtype=_ENTRY), np.zeros(count, dtype=bool))


class VerifyingReader(io.RawIOBase):
    """A file whose every read verifies the blocks that it touches, each of them once.

    Attributes:
        failed: Whether a block has failed its checksum.
    """

    def __init__(self, path: Path, file: IO[bytes], blocks: Blocks) -> None:
        self._path = path
        self._file: Any = file
        self._blocks = blocks
        self.failed = False

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Move to a place in the file."""
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        """Return the place in the file."""
        return self._file.tell()

    def readinto(self, buffer: Any) -> int:
        """Fill `buffer`, or raise DamagedFileError."""
        start = self._file.tell()
        view = memoryview(buffer).cast("B")
        count = self._file.readinto(view)
        self._verify(start, start + count, view[:count])
        self._file.seek(start + count)
        return count

    def verify_all(self) -> None:
        """Raise DamagedFileError unless every block is sound."""
        self._verify(0, self._blocks.end, memoryview(b""))

    def _verify(self, start: int, stop: int, known: memoryview) -> None:
        """Verify the blocks from byte `start` to `stop`. `known` holds the first of these bytes."""
        blocks = self._blocks
        first = max(start - SEAL_BYTES, 0) // BLOCK_BYTES
        last = max(0, -((SEAL_BYTES - stop) // BLOCK_BYTES))
        for block in (first + np.flatnonzero(~blocks.verified[first:last])).tolist():
            begin = SEAL_BYTES + block * BLOCK_BYTES
            end = min(begin + BLOCK_BYTES, blocks.end)
            if start <= begin and end <= start + len(known):
                content = known[begin - start : end - start]
            else:
                self._file.seek(begin)
                content = self._file.read(end - begin)
            if zlib.crc32(content) != blocks.checksums[block]:
                self.failed = True
                raise damaged(self._path)
            blocks.verified[block] = True


def _format1_blocks(file: IO[bytes], found: bytes, size: int) -> Blocks | None:
    """Verify a file of format 1 whole, which leaves no block to verify later."""
    checksum = 0
    while content := file.read(16 * BLOCK_BYTES):
        checksum = zlib.crc32(content, checksum)
    if found != _seal_line(b"crc32", checksum, size):
        return None
    return Blocks(size, np.empty(0, dtype=_ENTRY), np.empty(0, dtype=bool))


def _seal_line(name: bytes, checksum: int, size: int) -> bytes:
    return (b"%s %s=%08x bytes=%d\n" % (MAGIC, name, checksum, size)).ljust(SEAL_BYTES, b"\0")
