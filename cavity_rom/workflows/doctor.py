"""Checks of an installation, each with the remedy for what it finds.

FEniCSx and MPI are tried in child processes, since a bad installation of either tends to crash
whatever imports it.
"""

import importlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from threadpoolctl import threadpool_info

from cavity_rom.core import parallel

_PATIENCE = 60  # seconds for a child: a first import from a cluster's disk is slow

_DESCRIBE_FENICSX = """
import json
from mpi4py import MPI
import dolfinx, h5py, numpy, slepc4py
from petsc4py import PETSc
jit = (getattr(dolfinx.jit, "get_options", None) or dolfinx.jit.get_parameters)()
print(json.dumps({
    "cache": str(jit["cache_dir"]),
    "dolfinx": dolfinx.__version__,
    "slepc": slepc4py.__version__,
    "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
    "scalar": numpy.dtype(PETSc.ScalarType).name,
    "mumps": bool(PETSc.Sys.hasExternalPackage("mumps")),
    "mpi": MPI.get_vendor()[0],
}))
"""
_COUNT_RANKS = "from mpi4py import MPI; print(f'[{MPI.COMM_WORLD.size} ranks]')"

# A process inside an MPI job has these, and its children would try to join that job.
_JOB_VARIABLES = ("OMPI_", "PMI_", "PMIX_", "OPAL_", "ORTE_", "PRTE_", "HYDRA_", "MPI_LOCAL")
# Open MPI would refuse the trial to root, and on one core.
_TRIAL_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


@dataclass(frozen=True)
class Check:
    """One finding. "broken" stops some of the work; "warning" slows it, or needs care."""

    name: str
    status: Literal["ok", "warning", "broken"]
    found: str
    remedy: str | None = None


def diagnose() -> list[Check]:
    """Every check that applies: those of PETSc, the compiler and MPI wait for FEniCSx."""
    for_models = [check_blas(), check_threads(), check_kernel_cache()]
    child = _run([sys.executable, "-c", _DESCRIBE_FENICSX])
    if child.returncode != 0:
        return [_without_fenicsx(child), *for_models]
    found = json.loads(next(line for line in child.stdout.splitlines() if line.startswith("{")))
    return [
        Check("FEniCSx", "ok", f"DOLFINx {found['dolfinx']}, SLEPc {found['slepc']}"),
        check_petsc(found),
        check_compiler(),
        check_launcher(found["mpi"]),
        *for_models,
        check_form_cache(Path(found["cache"]).absolute()),
    ]


def check_petsc(found: Mapping[str, object]) -> Check:
    """PETSc must compute in real double precision, and have MUMPS."""
    build = f"{found['petsc']}, {found['scalar']}, {'with' if found['mumps'] else 'no'} MUMPS"
    if found["scalar"] != "float64":
        remedy = (
            "Use a real, double-precision PETSc. With pip: dolfinx-solver-real, in a new "
            "environment. With conda: 'petsc=*=real*'. On Debian: python3-dolfinx-real, with "
            "PETSC_DIR and SLEPC_DIR unset."
        )
        return Check("PETSc", "broken", build, remedy)
    if not found["mumps"]:
        remedy = "Use a PETSc with MUMPS: petsc+mumps in Spack, --download-mumps from source."
        return Check("PETSc", "broken", build, remedy)
    return Check("PETSc", "ok", build)


def check_compiler() -> Check:
    """FFCx compiles each form as a Python extension, so compile the header of one."""
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "form.c")
        source.write_text("#include <Python.h>\n")
        arguments = ["-I", sysconfig.get_path("include"), "-c", str(source), "-o", f"{source}.o"]
        child = _run([*shlex.split(compiler), *arguments])
    if child.returncode == 0:
        return Check("C compiler", "ok", f"{compiler}, with Python's headers")
    remedy = (
        "Install a C compiler and Python's headers (Debian: gcc libc6-dev python3-dev; Fedora: "
        "gcc python3-devel; conda: c-compiler), or set CC to a compiler that is there."
    )
    return Check("C compiler", "broken", f"{compiler}: {_complaint(child)}", remedy)


def check_launcher(mpi: str) -> Check:
    """The `mpirun` that the user would type must start one job of two ranks of `mpi`."""
    typed = shutil.which("mpirun")
    fault = _launch_fault(typed) if typed else "there is none on the PATH"
    if fault is None:
        return Check("mpirun", "ok", f"{typed} starts two ranks of {mpi}")
    beside = Path(sys.executable).with_name("mpirun")
    if beside.exists() and str(beside) != typed and _launch_fault(str(beside)) is None:
        remedy = f"Use {beside}, which works, or put its folder first on the PATH."
        return Check("mpirun", "warning", fault, remedy)
    remedy = (
        f"To use several ranks, put the launcher of {mpi}, which mpi4py uses, first on the PATH. "
        "If that is the one, set UCX_TLS=self,sm,tcp: a container may need it."
    )
    return Check("mpirun", "broken" if typed else "warning", fault, remedy)


def check_blas() -> Check:
    """threadpoolctl recognises the tuned libraries, and not the reference one."""
    importlib.import_module("scipy.linalg")  # loads the BLAS of NumPy and of SciPy
    tuned = {pool["internal_api"] for pool in threadpool_info() if pool["user_api"] == "blas"}
    if tuned:
        return Check("BLAS", "ok", ", ".join(sorted(tuned)))
    if sys.platform == "darwin":
        return Check("BLAS", "ok", "none that can be named; macOS provides Accelerate")
    remedy = "Install OpenBLAS (Debian: libopenblas0-pthread; conda: 'libblas=*=*openblas')."
    return Check("BLAS", "warning", "no tuned library, so the slow reference BLAS", remedy)


def check_threads() -> Check:
    """Ranks times threads must not exceed the cores."""
    threads, ranks, own = parallel.free_threads(), parallel.launched()[2], parallel.cores()
    # A launcher may bind each rank to its share, so one rank's cores are not the job's.
    cores = min(ranks * own, os.cpu_count() or own)
    found = f"ranks × threads = {ranks} × {threads}, cores = {cores}"
    if ranks * threads <= cores:
        return Check("threads", "ok", found)
    remedy = (
        "Unset CAVITY_ROM_THREADS, OMP_NUM_THREADS and OPENBLAS_NUM_THREADS, and start no more "
        "ranks than cores: each rank then takes its share."
    )
    return Check("threads", "warning", found, remedy)


def check_kernel_cache() -> Check:
    """Numba takes the first of these folders that it can write, and fails if there is none."""
    folders = [Path(__file__).with_name("__pycache__"), _user_cache() / "numba"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen))
    if usable := next(filter(_writable, folders), None):
        return Check("kernel cache", "ok", str(usable))
    found = f"cannot write {' or '.join(map(str, folders))}"
    return Check("kernel cache", "broken", found, "Set NUMBA_CACHE_DIR to a folder of your own.")


def check_form_cache(folder: Path) -> Check:
    """Without its cache, every process compiles the forms anew."""
    if _writable(folder):
        return Check("form cache", "ok", str(folder))
    found = f"cannot write {folder}, so the forms are compiled at every start"
    return Check("form cache", "warning", found, "Set XDG_CACHE_HOME to a folder of your own.")


def _without_fenicsx(child: subprocess.CompletedProcess[str]) -> Check:
    if "No module named" in child.stderr:
        remedy = f"{parallel.HOW_TO_GET_FENICSX} A saved model loads and predicts without it."
    elif "h5py/" in child.stderr:
        remedy = (
            "h5py's HDF5 clashes with DOLFINx's. Run pip uninstall h5py, and take h5py from "
            "where DOLFINx came from (Debian: python3-h5py)."
        )
    else:
        remedy = (
            "Its parts must come from one source, on one MPI and the NumPy that they were built "
            "with. Make a new environment with scripts/setup, in a clone."
        )
    return Check("FEniCSx", "broken", _complaint(child), remedy)


def _launch_fault(launcher: str) -> str | None:
    child = _run([launcher, "-n", "2", sys.executable, "-c", _COUNT_RANKS])
    if "[2 ranks]" in child.stdout and child.returncode == 0:
        return None
    if "[1 ranks]" in child.stdout:
        return f"{launcher} starts separate one-rank jobs: it belongs to another MPI"
    return f"{launcher} fails, and may belong to another MPI: {_complaint(child)}"


def _run(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    """Run a child outside any MPI job. One that cannot start, or hangs, has simply failed."""
    inherited = _JOB_VARIABLES if {"PMI_RANK", "PMIX_RANK"} & set(os.environ) else ()
    settings = {key: value for key, value in os.environ.items() if not key.startswith(inherited)}
    try:
        child = subprocess.Popen(
            command,
            env=_TRIAL_SETTINGS | settings,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        )
    except OSError as error:
        return subprocess.CompletedProcess(command, 1, "", str(error.strerror))
    try:
        output, errors = child.communicate(timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        child.terminate()  # unlike a kill, this lets a launcher end its ranks
        return subprocess.CompletedProcess(command, 1, "", f"no answer in {_PATIENCE} s")
    return subprocess.CompletedProcess(command, child.returncode, output, errors)


def _complaint(child: subprocess.CompletedProcess[str]) -> str:
    """The line of a failed child's errors that is likeliest to give the cause."""
    lines = [line.strip() for line in child.stderr.splitlines() if line.strip("-= ")]
    telling = [line for line in lines if "Error:" in line or "error:" in line]
    return (telling[-1:] or lines[:1] or [f"exit status {child.returncode}"])[0].rstrip(".")


def _user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def _writable(folder: Path) -> bool:
    """Whether `folder` could be made and written. Nothing is left behind."""
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError:
        return False
    return True
