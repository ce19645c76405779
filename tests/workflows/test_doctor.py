"""Each trouble is provoked in the environment, and the doctor must name it and its remedy."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from cavity_rom.cli.doctor import doctor as command
from cavity_rom.core import caches, launcher
from cavity_rom.fem import jit
from cavity_rom.workflows import doctor
from tests import mpi


@pytest.fixture(autouse=True)
def outside_any_job(monkeypatch):
    monkeypatch.setattr("os.environ", mpi.environment())


@pytest.fixture
def shadow(tmp_path, monkeypatch):
    """Put a module of the given text before the real one, for child processes."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    return lambda name, text="": (tmp_path / f"{name}.py").write_text(text)


@pytest.fixture
def blocked(tmp_path):
    """A path under which not even root can make a folder."""
    (tmp_path / "file").touch()
    return tmp_path / "file"


def launcher_in(folder, script):
    folder.mkdir()
    (folder / "mpirun").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "mpirun").chmod(0o755)
    return str(folder)


def diagnosis():
    return {check.name: check for check in doctor.diagnose()}


def test_a_sound_installation_passes_every_check(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    checks = doctor.diagnose()
    assert [check for check in checks if check.status != "ok" or check.remedy] == []
    assert len(checks) == 9
    assert checks[-1].found == str(jit.cache_folder())


def test_without_fenicsx_the_command_checks_the_rest_and_exits_with_1(shadow):
    shadow("mpi4py", "import a_module_that_is_absent")
    arguments = [sys.executable, "-m", "cavity_rom", "doctor", "--json"]
    done = subprocess.run(arguments, env=mpi.environment(), capture_output=True, text=True)
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"], done.stderr) == (1, False, "")
    assert [(check["name"], check["status"]) for check in result["checks"]] == [
        ("FEniCSx", "broken"),
        ("BLAS", "ok"),
        ("threads", "ok"),
        ("kernel cache", "ok"),
        ("memory", "ok"),
    ]
    assert "[fenicsx]" in result["checks"][0]["remedy"]


def test_a_warning_is_printed_with_its_remedy_and_does_not_fail(monkeypatch, capsys):
    checks = [
        doctor.Check("kernel cache", "ok", "here"),
        doctor.Check("BLAS", "warning", "slow", "Get a faster one."),
    ]
    monkeypatch.setattr(doctor, "diagnose", lambda: checks)
    command()
    assert capsys.readouterr().out.splitlines() == [
        "kernel cache  ok       here",
        "BLAS          warning  slow",
        "                       Get a faster one.",
    ]


def test_an_import_that_crashes_does_not_take_the_doctor_with_it(shadow):
    shadow("mpi4py", "import os; os.kill(os.getpid(), 9)")
    check = diagnosis()["FEniCSx"]
    assert check.status == "broken"
    assert "exit status -9" in check.found
    assert "scripts/setup" in check.remedy


def test_an_h5py_that_clashes_with_dolfinx_is_named(shadow):
    shadow("mpi4py", "MPI = None")
    shadow("dolfinx")
    # As PyPI's h5py fails after Debian's DOLFINx.
    shadow("h5py", "exec(compile('raise ValueError(\"Not a datatype\")', 'h5py/h5t.pyx', 'exec'))")
    check = diagnosis()["FEniCSx"]
    assert check.status == "broken"
    assert "Not a datatype" in check.found
    assert "python3-h5py" in check.remedy


@pytest.mark.parametrize(
    ("scalar", "mumps", "remedy"),
    [("complex128", True, "real"), ("float32", True, "double"), ("float64", False, "MUMPS")],
)
def test_an_unfit_petsc_is_broken(shadow, monkeypatch, scalar, mumps, remedy):
    shadow("mpi4py", "class MPI: get_vendor = lambda: ['MPICH']")
    shadow("dolfinx", "__version__ = '0.9.0'\nclass jit: get_options = lambda: {'cache_dir': '.'}")
    shadow("h5py")
    shadow("slepc4py", "__version__ = '3.22.0'")
    shadow(
        "petsc4py",
        f"class PETSc:\n ScalarType = {scalar!r}\n"
        f" class Sys: getVersion = lambda: (3, 22, 0); hasExternalPackage = lambda _: {mumps}",
    )
    for slow in ("check_compiler", "check_launcher"):
        monkeypatch.setattr(doctor, slow, lambda *_: doctor.Check("other", "ok", ""))
    check = diagnosis()["PETSc"]
    assert check.status == "broken"
    assert scalar in check.found
    assert remedy in check.remedy


def test_a_missing_compiler_is_broken(monkeypatch):
    monkeypatch.setenv("CC", "absent-cc -pthread")
    check = doctor.check_compiler()
    assert check.status == "broken"
    assert "absent-cc" in check.found
    assert "gcc" in check.remedy


def test_missing_headers_are_broken(monkeypatch, tmp_path):
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    check = doctor.check_compiler()
    assert check.status == "broken"
    assert "Python.h" in check.found
    assert "python3-dev" in check.remedy


@pytest.mark.parametrize(
    ("script", "found"),
    [
        ('shift 2; exec "$@"', "separate one-rank jobs"),
        ("echo PMIx is not there >&2; exit 16", "PMIx is not there"),
    ],
)
def test_a_foreign_launcher_is_broken(monkeypatch, tmp_path, script, found):
    monkeypatch.setenv("PATH", launcher_in(tmp_path / "foreign", script), prepend=":")
    (tmp_path / "python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (tmp_path / "python").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    check = doctor.check_launcher("MPICH")
    assert check.status == "broken"
    assert found in check.found
    assert "launcher of MPICH" in check.remedy


def test_a_launcher_that_works_is_offered_in_place_of_a_foreign_one(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", launcher_in(tmp_path / "foreign", "exit 1"))
    own = launcher_in(tmp_path / "own", "echo '[2 ranks]'")
    monkeypatch.setattr(sys, "executable", f"{own}/python")
    check = doctor.check_launcher("MPICH")
    assert check.status == "warning"
    assert f"Use {own}/mpirun" in check.remedy


def test_a_launcher_that_hangs_is_given_up(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", launcher_in(tmp_path / "stuck", "exec sleep 30"), prepend=":")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setattr(doctor, "_PATIENCE", 0.1)
    assert "no answer" in doctor.check_launcher("MPICH").found


def test_no_launcher_is_only_a_warning(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert doctor.check_launcher("MPICH").status == "warning"


def test_reference_blas_is_a_warning(monkeypatch):
    # What threadpoolctl lists with Debian's libblas3 in place of OpenBLAS: no BLAS at all.
    pools = [{"user_api": "openmp", "internal_api": "openmp"}]
    monkeypatch.setattr(doctor, "threadpool_info", lambda: pools)
    monkeypatch.setattr(sys, "platform", "linux")
    check = doctor.check_blas()
    assert check.status == "warning"
    assert "libopenblas0-pthread" in check.remedy


@pytest.mark.parametrize(
    ("ranks", "threads", "status"),
    [(1, 4, "ok"), (1, 5, "warning"), (2, 2, "ok"), (2, 3, "warning"), (5, 1, "warning")],
)
def test_ranks_times_threads_must_fit_four_cores(monkeypatch, ranks, threads, status):
    monkeypatch.setattr(launcher, "cores", lambda: 4)
    monkeypatch.setattr(launcher, "ranks_on_own_cores", lambda: ranks)
    monkeypatch.setenv("CAVITY_ROM_THREADS", str(threads))
    check = doctor.check_threads()
    assert check.status == status
    assert status == "ok" or "OMP_NUM_THREADS" in check.remedy


@pytest.mark.parametrize(
    ("version", "status"),
    [("0.9.0", "broken"), ("0.10.0", "ok"), ("0.11.0.post0", "ok"), ("0.12.0.dev0", "warning")],
)
def test_the_release_of_dolfinx_is_judged(version, status):
    assert doctor.check_fenicsx({"dolfinx": version, "slepc": "3.25"}).status == status


def test_srun_without_pmi_is_broken(monkeypatch):
    monkeypatch.setenv("SLURM_PROCID", "0")
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    assert "--mpi=pmi2" in doctor.check_srun().remedy
    monkeypatch.setenv("PMIX_RANK", "0")
    assert doctor.check_srun().status == "ok"


def test_a_memory_setting_that_is_no_size_is_broken(monkeypatch):
    monkeypatch.setenv("CAVITY_ROM_MEMORY", "plenty")
    assert doctor.check_memory().status == "broken"


def test_a_form_cache_that_cannot_be_written_is_a_warning(monkeypatch, blocked):
    check = doctor.check_form_cache(blocked / "fenics")
    assert check.status == "warning"
    assert str(blocked) in check.found
    assert "XDG_CACHE_HOME" in check.remedy
    monkeypatch.setattr("tempfile.tempdir", str(blocked))
    assert doctor.check_form_cache(blocked / "fenics").status == "broken"


def test_the_kernel_cache_is_the_folder_that_kernels_use(monkeypatch, blocked):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    check = doctor.check_kernel_cache()
    assert check.status == "warning"
    assert f"{caches.kernel_folders()[1]} is used" in check.found

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked.with_name("new")))
    assert doctor.check_kernel_cache().found == str(caches.kernel_folders()[0])

    monkeypatch.setattr(caches, "kernel_folders", lambda: [blocked])
    assert "compiled at every start" in doctor.check_kernel_cache().found
