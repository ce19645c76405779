"""docs/clusters.md."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import cavity_rom as cr
from tests import mpi, tiny


def test_the_page(page):
    script = page.save("#SBATCH", "job.sh")
    with submit(script, "dns", *tiny.flags(t_end=4000), "-o", "a") as job:
        while job.poll() is None and not list(Path("a").rglob("*.h5"))[1:]:
            time.sleep(0.05)
        job.send_signal(signal.SIGTERM)  # Slurm's B: sends it to the script's own process alone
        said = job.communicate(timeout=120)[0]
    assert "with a checkpoint" in said
    assert 0 < cr.load("a").times[-1] < 4000

    page.swap({"[100, 200, 400, 800]": "[100, 800]", "modes=4": "modes=4, indicator=None"})
    page.run("world.Split")
    assert [cr.load(f"re{re}.h5").re for re in (100, 800)] == [100, 800]

    printed = page.run("PETSC_OPTIONS")
    assert printed.out.count("cavity_rom_flow_ solve converged") == 2
    assert "FGMRES" in cr.load("steered").solver


def submit(script, *words):
    """Start the script as Slurm would with two tasks, in a folder whose .venv is this Python's."""
    activate = Path(".venv/bin/activate")
    activate.parent.mkdir(parents=True)
    activate.touch()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.Popen(
        ["bash", script, *words],
        env=mpi.environment() | {"PATH": path, "SLURM_NTASKS": "2"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
