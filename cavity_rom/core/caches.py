"""Where compiled code is kept. Each user has a folder, and each kind of machine its entries."""

import functools
import hashlib
import os
import platform
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from cavity_rom.core.arguments import warn

_PROBE_BYTES = 65_536  # a full disk still takes an empty file
_PROCESSOR_FIELDS = ("model name", "flags", "Features", "CPU part")  # of x86 and of Arm

_failures: list[str] = []


def kernel_folders() -> list[Path]:
    """The folders that may hold Numba's kernels, in Numba's own order of preference."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [Path(__file__).parents[1] / "__pycache__", Path(home_cache, "numba")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(chosen))
    return [own_folder(root) for root in roots]


def own_folder(root: Path) -> Path:
    """This user's folder within a cache that others may share."""
    return root.absolute() / f"cavity-rom-{os.getuid()}"


def write_fault(folder: Path) -> str | None:
    """Make `folder` and try to write in it. Return the system's complaint, or None."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(_PROBE_BYTES))
    except OSError as error:
        return error.strerror or str(error)
    return None


def entry_name(*inputs: object) -> str:
    """A file name for code compiled from these inputs, by this Python on this kind of machine."""
    return hashlib.sha256(repr((inputs, _machine())).encode()).hexdigest()[:32]


def warn_uncached(folder: Path, setting: str) -> None:
    """Warn, once in a process, that compiled code cannot be kept in `folder`."""
    _failures.append(str(folder))
    if len(_failures) == 1:
        warn(
            f"Cannot write the cache {folder}, so code is compiled again at every start. "
            f"Free some space there, or set {setting} to a folder of your own."
        )


@functools.cache
def _machine() -> tuple[object, ...]:
    processor = []
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if not line.strip():  # the first core's record ends here
                break
            if line.startswith(_PROCESSOR_FIELDS):
                processor.append(line)
    return sys.version, sys.platform, platform.machine(), platform.libc_ver(), processor
