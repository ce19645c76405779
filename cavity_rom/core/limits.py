"""How large a job may be: fixed limits far above real use, and the memory and disk at hand."""

import os
import re
import resource
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from cavity_rom.core import checks
from cavity_rom.core.arguments import warn
from cavity_rom.core.errors import InputError
from cavity_rom.core.launcher import launched, whole_setting

MAX_UNKNOWNS = 200_000_000  # of the velocity
MAX_DEGREE = 24
MAX_STEPS = 1_000_000_000
MAX_SAMPLES = 10_000_000  # from t = 0
MAX_MODES = 1000
MAX_PROBES = 1000
MAX_VALUES = checks.MAX_VALUES  # in a range of Reynolds numbers
MAX_CASE_BYTES = 1_000_000
MAX_DATA_BYTES = 100_000_000_000  # of one mesh or field file
MIN_CELL_WIDTH = 1e-6  # keeps the nodes of the highest degree more than SAME_PLACE apart
RANK_TOLERANCE = 1e-13  # POD eigenvalues below this share of the largest are round-off

_SIZE = re.compile(r"(\d{1,18}(?:\.\d+)?) *(?:([kmgt])(i?))?b?", re.IGNORECASE)
_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_MOUNT = Path("/sys/fs/cgroup")


def size_text(size: float) -> str:
    """A number of bytes as people read it, such as "1.8 GB"."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def check_nodes(nodes: int, cells: int, degree: int, dimension: int = 2) -> None:
    """Refuse too many velocity nodes, before the mesh that would hold them is made."""
    unknowns = dimension * nodes
    if unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"{cells:,} cells of degree {degree} have {unknowns:,} velocity unknowns, and the "
            f"limit is {MAX_UNKNOWNS:,}. Use fewer cells or a lower degree."
        )


def read_file(path: Path, what: str, limit: int, *, first: int | None = None) -> bytes:
    """The bytes of an input file of at most `limit` bytes, or the `first` so many of them."""
    try:
        size = path.stat().st_size
        if first is None and MAX_CASE_BYTES < size <= limit:
            require_memory(size, f"Reading {path}")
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


def free_memory() -> int:
    """The bytes that this process may still take, if every rank on its machine takes as many.

    It is the least of what the machine, the control groups, `ulimit`, Slurm's allocation and the
    setting CAVITY_ROM_MEMORY leave.
    """
    return _tightest_bound(every_rank=True)[0]


def require_memory(size: float, what: str, *, every_rank: bool = False) -> None:
    """Refuse `what`, such as "The DNS", if this process cannot allocate `size` more bytes.

    `size` counts arrays that will surely be held; a fitted guess goes to `warn_of_memory`. With
    `every_rank`, the other ranks on this machine need as much at the same time.
    """
    free, bound = _tightest_bound(every_rank)
    if size > free:
        raise InputError(
            f"{what} needs about {size_text(size)} of memory, but {size_text(free)} is {bound}. "
            "Make the problem smaller, or give it more memory."
        )


def warn_of_memory(size: float, what: str, *, every_rank: bool = False) -> None:
    """Warn if `size`, a guess at the bytes that `what` will take in this process, is not free."""
    free, bound = _tightest_bound(every_rank)
    if size > free:
        warn(
            f"{what} may need about {size_text(size)} of memory, but {size_text(free)} is {bound}. "
            "If it is killed, make the problem smaller, or give it more memory."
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


def _tightest_bound(every_rank: bool) -> tuple[int, str]:
    """The bytes left under whatever bounds this process's memory most, with the words for it."""
    ranks = launched().local_ranks if every_rank else 1
    share = f" for each of {ranks} ranks" if ranks > 1 else ""
    shared = [(free // ranks, words + share) for free, words in _machine_bounds()]
    free, words = min([*shared, *_process_bounds()])
    return max(free, 0), words


def _process_bounds() -> Iterator[tuple[int, str]]:
    """The bytes left under each limit that holds for this process alone."""
    if setting := os.environ.get("CAVITY_ROM_MEMORY", "").strip():
        yield _parse_size(setting), "allowed by CAVITY_ROM_MEMORY"
    used = psutil.Process().memory_info()
    for kind, taken, flag in (
        (resource.RLIMIT_AS, used.vms, "-v"),
        (resource.RLIMIT_DATA, getattr(used, "data", used.rss), "-d"),
    ):
        cap, _ = resource.getrlimit(kind)
        if cap != resource.RLIM_INFINITY:
            yield cap - taken, f"left under this process's limit (ulimit {flag})"


def _machine_bounds() -> Iterator[tuple[int, str]]:
    """The bytes left under each limit that the ranks on this machine share."""
    yield psutil.virtual_memory().available, "available on this machine"
    for folder, cap_file, held_key in _cgroups():
        with suppress(OSError, ValueError, KeyError):  # no such file, or a cap of "max"
            cap = int((folder / cap_file).read_text())
            usage = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            yield cap - int(usage[held_key]), "left under this job's or container's limit"
    # Some clusters enforce an allocation by polling, with no control group. 0 is the whole node.
    by_cpu = (whole_setting("SLURM_MEM_PER_CPU") or 0) * (whole_setting("SLURM_CPUS_ON_NODE") or 0)
    if mebibytes := whole_setting("SLURM_MEM_PER_NODE") or by_cpu:
        held = psutil.Process().memory_info().rss * launched().local_ranks
        yield mebibytes * 2**20 - held, "left of this job's allocation (Slurm's --mem)"


def _parse_size(text: str) -> int:
    """The bytes in a setting such as "4GB", "500 MiB" or "2000000"."""
    match = _SIZE.fullmatch(text)
    if match is None:
        raise InputError(f"CAVITY_ROM_MEMORY must be a size such as 4GB, not {checks.shown(text)}.")
    number, prefix, binary = match.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    return int(float(number) * (1024 if binary else 1000) ** power)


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
