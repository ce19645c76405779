"""How large a job may be: fixed limits far above real use, and the memory and disk at hand."""

import resource
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cavity_rom.core.errors import InputError

MAX_UNKNOWNS = 20_000_000  # of the velocity
MAX_DEGREE = 24
MAX_STEPS = 1_000_000_000
MAX_SAMPLES = 10_000_000  # from t = 0
MAX_MODES = 1000
MAX_PROBES = 1000
MAX_VALUES = 100_000  # in a range of Reynolds numbers
MAX_CASE_BYTES = 1_000_000
MAX_DATA_BYTES = 2_000_000_000  # of one Gmsh or Nek5000 file
MIN_CELL_WIDTH = 1e-6  # keeps the nodes of the highest degree more than SAME_PLACE apart
RANK_TOLERANCE = 1e-13  # POD eigenvalues below this share of the largest are round-off

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_MOUNT = Path("/sys/fs/cgroup")


def size_text(size: float) -> str:
    """A number of bytes as people read it, such as "1.8 GB"."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def check_nodes(nodes: int, cells: int, degree: int) -> None:
    """Refuse too many velocity nodes, before the mesh that would hold them is made."""
    if 2 * nodes > MAX_UNKNOWNS:
        raise InputError(
            f"{cells:,} cells of degree {degree} have {2 * nodes:,} velocity unknowns, and the "
            f"limit is {MAX_UNKNOWNS:,}. Use fewer cells or a lower degree."
        )


def read_file(path: Path, what: str, limit: int, *, first: int | None = None) -> bytes:
    """The bytes of an input file of at most `limit` bytes, or the `first` so many of them."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            content = file.read(first or size or MAX_CASE_BYTES + 1) if size <= limit else b""
    except OSError as error:
        raise InputError(
            f"Cannot read the {what} {path}: {error.strerror}. Check the path."
        ) from None
    if max(size, len(content)) > limit:
        raise InputError(
            f"{path} is larger than {size_text(limit)}, the limit for a {what}. "
            "Check that it is the file you mean."
        )
    return content


def require_memory(size: float, what: str) -> None:
    """Refuse `what`, such as "The DNS", if this process cannot allocate `size` more bytes."""
    free, bound = min(_memory_bounds())
    if size > free:
        raise InputError(
            f"{what} needs about {size_text(size)} of memory, but {size_text(max(free, 0))} is "
            f"{bound}. Make the problem smaller, or give it more memory."
        )


def require_disk(size: float, path: str | Path, what: str) -> None:
    """Refuse `what` if the disk that holds `path`, or will hold it, lacks `size` bytes."""
    path = Path(path).resolve()
    for folder in (path, *path.parents):
        try:
            free = shutil.disk_usage(folder).free
        except OSError:
            continue
        if size > free:
            raise InputError(
                f"{what} needs about {size_text(size)} of disk, but {size_text(free)} is free at "
                f"{folder}. Free some space, write elsewhere, or store less."
            )
        return


def _memory_bounds() -> Iterator[tuple[int, str]]:
    """The bytes left under each thing that bounds memory, with the words for it."""
    import psutil

    yield psutil.virtual_memory().available, "available on this machine"
    used = psutil.Process().memory_info()
    for kind, taken, flag in (
        (resource.RLIMIT_AS, used.vms, "-v"),
        (resource.RLIMIT_DATA, getattr(used, "data", used.rss), "-d"),
    ):
        cap, _ = resource.getrlimit(kind)
        if cap != resource.RLIM_INFINITY:
            yield cap - taken, f"left under this process's limit (ulimit {flag})"
    for folder, cap_file, held_key in _cgroups():
        with suppress(OSError, ValueError, KeyError):  # no such file, or a cap of "max"
            cap = int((folder / cap_file).read_text())
            usage = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            yield cap - int(usage[held_key]), "left under this job's or container's limit"


def _cgroups() -> Iterator[tuple[Path, str, str]]:
    """Each control group around this process: its folder, its cap's file, and its usage's key.

    The usage leaves out the page cache, which the kernel gives back on demand.
    """
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            own = Path(name.lstrip("/"))
            for group in (own, *own.parents):
                if not controllers:
                    yield _CGROUP_MOUNT / group, "memory.max", "anon"
                elif "memory" in controllers.split(","):
                    yield _CGROUP_MOUNT / "memory" / group, "memory.limit_in_bytes", "total_rss"
