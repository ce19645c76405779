"""A demo's DNS on several MPI ranks, started by a command that was itself given only one.

The ranks run this file as a program, and report their progress on standard output.
"""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from cavity_rom.api.simulate import simulate
from cavity_rom.cli import output
from cavity_rom.core.launcher import free_threads, launched
from cavity_rom.core.progress import Progress
from cavity_rom.problem.case import Case


def advance_on_ranks(case: Case, path: Path, most_ranks: int, progress: Progress) -> None:
    """Bring a new run to its end on a rank for each core, if there are cores and a launcher.

    A failure is not raised. The caller's own `simulate` resumes from the last checkpoint, and
    meets the error again if it was not the launcher's.
    """
    ranks = min(most_ranks, free_threads())
    beside = shutil.which("mpirun", path=Path(sys.executable).parent)
    launcher = beside or shutil.which("mpirun")
    if ranks < 2 or launcher is None or _in_a_job():
        return
    output.note(f"The DNS runs on {ranks} ranks.")
    program = [sys.executable, "-m", __name__, case.to_toml(), str(path)]
    with subprocess.Popen(
        [launcher, "-n", str(ranks), *program],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"CAVITY_ROM_THREADS": "1"},
        start_new_session=True,  # so that Ctrl-C reaches the ranks once, by way of this process
    ) as job:
        try:
            for line in job.stdout or ():
                with suppress(ValueError, TypeError):  # the launcher may print too
                    progress(*json.loads(line))
        except BaseException:
            job.terminate()
            job.communicate()  # the ranks write their checkpoint
            raise
    if job.returncode:
        output.note("The ranks did not finish, so one goes on alone. See cavity-rom doctor.")


def _in_a_job() -> bool:
    """Whether the user's own launcher started this process, even as a single rank."""
    marks = {"PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"}
    return launched().ranks > 1 or bool(marks & os.environ.keys())


def _print_progress(task: str, done: int, total: int) -> None:
    if output.is_root():
        print(json.dumps([task, done, total]), flush=True)


if __name__ == "__main__":
    simulate(Case.from_toml(sys.argv[1]), sys.argv[2], progress=_print_progress)
