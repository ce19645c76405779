import json
import sys

import pytest

from tests.mpi import mpirun

ALLOWED = 300_000_000


@pytest.mark.validate
@pytest.mark.skipif(sys.platform != "linux", reason="It reads Linux's peak of resident memory")
def test_snapshots_of_four_times_the_memory_are_imported_and_reduced(tmp_path, monkeypatch):
    monkeypatch.setenv("CAVITY_ROM_MEMORY", str(ALLOWED))
    job = mpirun(1, "-m", "tests.workflows.imports.large", cwd=tmp_path, timeout=1800)
    assert job.returncode == 0, job.stderr
    measured = json.loads(job.stdout)
    print(measured)
    assert measured["snapshots"] >= 4 * ALLOWED
    assert measured["memory"] < ALLOWED
    assert measured["error"] < 1e-6
