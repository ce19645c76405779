import json

from typer.testing import CliRunner

import cavity_rom as cr
from cavity_rom.cli.app import app
from tests.formats.nek_files import write_swirl
from tests.mpi import mpirun


def test_import_nek_prints_the_run_and_replaces_it_only_by_force(tmp_path):
    files = [str(write_swirl(tmp_path / f"cav0.f0000{time}", time)) for time in (2, 1)]
    command = ["import-nek", *files, "--re", "1.5d2", "-o", str(tmp_path / "run"), "--json"]
    summary = json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)
    assert (summary["samples"], summary["time"], summary["re"]) == (2, 2, 150)
    assert summary["origin"]["projection_l2"] < 1e-12
    assert isinstance(CliRunner().invoke(app, command).exception, cr.InputError)
    assert CliRunner().invoke(app, [*command, "--force"]).exit_code == 0


def test_under_mpirun_one_rank_imports_and_speaks(tmp_path):
    write_swirl(tmp_path / "cav0.f00001", 1)
    command = ["-m", "cavity_rom", "import-nek", "cav0.f*", "--re", "100", "-o", "run", "--json"]
    job = mpirun(2, *command, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert json.loads(job.stdout)["complete"]
