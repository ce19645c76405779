"""Many DNS runs at once, and the studies that are built from them."""

import multiprocessing
import zlib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import cavity_rom as cr
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.launcher import free_threads, launched

CASES = Path(__file__).parents[2] / "cases"

Row = dict[str, Any]


class Job(NamedTuple):
    """A DNS, which may start from the last state of the run in the folder `initial`."""

    case: cr.Case
    path: Path
    initial: Path | None = None


def simulate_all(jobs: Sequence[Job]) -> list[cr.Run]:
    """Return the finished runs. Each has a core to itself; under mpirun, the ranks share each."""
    waiting = [job for job in jobs if not _is_finished(job)]
    workers = min(free_threads(), len(waiting))
    if workers < 2 or launched().ranks > 1:
        for job in waiting:
            _simulate(job)
    else:
        with (
            patch.dict("os.environ", CAVITY_ROM_THREADS="1"),
            ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool,
        ):
            list(pool.map(_simulate, waiting))
    return [cr.load(job.path) for job in jobs]


def kept_study(folder: Path, runs: Sequence[cr.Run], **options: Any) -> cr.ParametricModel:
    """Return `build_study` of the runs, which is kept in `folder` while they stay the same."""
    content = b"".join([repr(options).encode(), *(run.sample_energy.tobytes() for run in runs)])
    path = folder / f"study-{zlib.crc32(content):08x}.h5"
    if not path.exists():
        with shown_progress() as progress:
            cr.build_study(runs, progress=progress, **options).save(path)
    return cr.load(path)


def _is_finished(job: Job) -> bool:
    try:
        run = cr.load(job.path)
    except cr.InputError:
        return False
    return run.complete and run.case == job.case


def _simulate(job: Job) -> None:
    initial = None if job.initial is None else cr.load(job.initial)
    with shown_progress() as progress:
        cr.simulate(job.case, job.path, initial=initial, progress=progress)
