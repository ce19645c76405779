"""Running a job in processes of its own, which makes its peak memory its own."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cavity_rom.core.launcher import cores

ROOT = Path(__file__).parents[1]

_THREADS = ("CAVITY_ROM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
# With more ranks than cores, a waiting rank must give way. Otherwise that only slows it.
_GIVING_WAY = {
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "64",
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
_NOT_INHERITED = ("OMPI_", "PMI_", "PMIX_", "PYTHONDONTWRITEBYTECODE", *_THREADS, *_GIVING_WAY)

Result = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """A call of the function `name` in `benchmarks.jobs`, with one thread on each rank."""

    name: str
    arguments: Mapping[str, Any]
    ranks: int = 1
    settings: Mapping[str, str] = field(default_factory=dict)  # environment variables

    def run(self) -> Result:
        """Return the job's result."""
        request = json.dumps(self.arguments, default=str)
        settings = dict.fromkeys(_THREADS, "1") | dict(self.settings)
        words = ("-m", "benchmarks.jobs", self.name, request)
        return json.loads(python(*words, ranks=self.ranks, settings=settings).splitlines()[-1])


def python(*words: object, ranks: int = 1, settings: Mapping[str, str] | None = None) -> str:
    """Run Python in new processes, and return its output."""
    environment = plain_environment()
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
    if ranks > cores():
        environment |= _GIVING_WAY
    launcher = [tool("mpirun"), "-n", str(ranks)] if ranks > 1 else []
    return subprocess.check_output(
        [*launcher, sys.executable, *map(str, words)],
        env=environment | dict(settings or {}),
        stdin=subprocess.DEVNULL,
        text=True,
    )


def plain_environment() -> dict[str, str]:
    """Return this process's environment, without its MPI job and its limits on threads."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_NOT_INHERITED) or "RUN_AS_ROOT" in name
    }


def tool(name: str) -> str:
    """Return the program beside this Python, which belongs to its MPI, or else the name alone."""
    beside = [Path(sys.executable).with_name(name), Path(sys.base_prefix, "bin", name)]
    return next((str(path) for path in beside if path.exists()), name)
