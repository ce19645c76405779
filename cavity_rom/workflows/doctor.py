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

from cavity_rom.core import caches, dependencies, launcher, limits
from cavity_rom.core.errors import InputError

_PATIENCE = 60  # seconds for a child: a first import from a cluster's disk is slow

_DESCRIBE_FENICSX = """
import json
from mpi4py import MPI
import dolfinx, h5py, numpy, slepc4py
from petsc4py import PETSc
jit = getattr(dolfinx.jit, "get_options", dict)()  # an old DOLFINx must still be named
print(json.dumps({
    "cache": str(jit.get("cache_dir")),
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
    for_models = [check_blas(), check_threads(), check_kernel_cache(), check_memory()]
    child = _run([sys.executable, "-c", _DESCRIBE_FENICSX])
    if child.returncode != 0:
        return [_without_fenicsx(child), *for_models]
    found = json.loads(next(line for line in child.stdout.splitlines() if line.startswith("{")))
    return [
        check_fenicsx(found),
        check_petsc(found),
        check_compiler(),
        check_launcher(found["mpi"]),
        *([check_srun()] if launcher.started_by_srun() else []),
        *for_models,
        check_form_cache(caches.own_folder(Path(found["cache"]))),
    ]


def check_fenicsx(found: Mapping[str, str]) -> Check:
    """DOLFINx must not be older than the releases that are tested, and should not be newer."""
    versions = f"DOLFINx {found['dolfinx']}, SLEPc {found['slepc']}"
    release = dependencies.release(found["dolfinx"])
    if release < dependencies.OLDEST_DOLFINX:
        return Check("FEniCSx", "broken", versions, dependencies.HOW_TO_GET_DOLFINX_RELEASE)
    if release > dependencies.NEWEST_DOLFINX:
        found_newer = f"{versions}, which is newer than any tested"
        return Check("FEniCSx", "warning", found_newer, dependencies.HOW_TO_GET_DOLFINX_RELEASE)
    return Check("FEniCSx", "ok", versions)


def check_petsc(found: Mapping[str, object]) -> Check:
    """PETSc must compute in real double precision, and have MUMPS."""
    build = f"{found['petsc']}, {found['scalar']}, {'with' if found['mumps'] else 'no'} MUMPS"
    if found["scalar"] != "float64":
        remedy = (
            "Use a real, double-precision PETSc. With pip: dolfinx-solver-real, in a new "
            "environment. With conda: 'petsc=*=real*'. In the official image: source "
            "dolfinx-real-mode."
        )
        return Check("PETSc", "broken", build, remedy)
    if not found["mumps"]:
        remedy = "Use a PETSc with MUMPS: petsc+mumps in Spack, --download-mumps from source."
        return Check("PETSc", "broken", build, remedy)
    return Check("PETSc", "ok", build)


def check_compiler() -> Check:
    """FFCx compiles each form as a Python extension, so compile and link an empty one."""
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "form.c")
        source.write_text("#include <Python.h>\n")
        flags = ["-shared", "-fPIC", "-I", sysconfig.get_path("include")]
        child = _run([*shlex.split(compiler), *flags, str(source), "-o", f"{source}.so"])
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


def check_srun() -> Check:
    """Tasks that srun starts can form one MPI job only if it gives them a PMI."""
    tasks = launcher.launched().ranks
    if tasks == 1 or {"PMI_RANK", "PMIX_RANK"} & set(os.environ):
        return Check("srun", "ok", f"tasks: {tasks}")
    remedy = "Use srun --mpi=pmi2 for MPICH or --mpi=pmix for Open MPI, or use mpirun."
    return Check("srun", "broken", f"{tasks} tasks with no PMI, each a job of its own", remedy)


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
    """The ranks that share this one's cores, times their threads, must not exceed those cores."""
    threads = launcher.free_threads()
    ranks = launcher.ranks_on_own_cores()
    cores = launcher.cores()
    found = f"ranks × threads = {ranks} × {threads}, cores = {cores}"
    if ranks * threads <= cores:
        return Check("threads", "ok", found)
    remedy = (
        "Unset CAVITY_ROM_THREADS, OMP_NUM_THREADS and OPENBLAS_NUM_THREADS, and start no more "
        "ranks than cores: each rank then takes its share."
    )
    return Check("threads", "warning", found, remedy)


def check_memory() -> Check:
    """Say how much memory work may take here."""
    try:
        return Check("memory", "ok", f"{limits.size_text(limits.free_memory())} free for each rank")
    except InputError as error:
        return Check("memory", "broken", str(error), "Correct the setting, or unset it.")


def check_kernel_cache() -> Check:
    """Kernels are kept in the first of several folders that can be written."""
    folders = caches.kernel_folders()
    used = next((folder for folder in folders if caches.write_fault(folder) is None), None)
    if used == folders[0] or (used and not os.environ.get("NUMBA_CACHE_DIR")):
        return Check("kernel cache", "ok", str(used))
    outcome = f"{used} is used" if used else "the kernels are compiled at every start"
    found = f"cannot write {folders[0]} ({caches.write_fault(folders[0])}), so {outcome}"
    return Check("kernel cache", "warning", found, "Set NUMBA_CACHE_DIR to a folder of your own.")


def check_form_cache(folder: Path) -> Check:
    """Forms are compiled in their cache, and failing that among the temporary files."""
    fault = _library_fault(folder)
    if fault is None:
        return Check("form cache", "ok", str(folder))
    remedy = "Set XDG_CACHE_HOME to a folder of your own."
    found = f"cannot use {folder} ({fault})"
    temporary = Path(tempfile.gettempdir())
    if fault := _library_fault(temporary):
        return Check("form cache", "broken", f"{found}, nor {temporary} ({fault})", remedy)
    return Check("form cache", "warning", f"{found}, so forms are compiled at every start", remedy)


def _library_fault(folder: Path) -> str | None:
    """Why a compiled library could not be written in `folder` and loaded from it, if so."""
    if fault := caches.write_fault(folder):
        return fault
    forbids_code = os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0)
    return "mounted with noexec" if forbids_code else None


def _without_fenicsx(child: subprocess.CompletedProcess[str]) -> Check:
    """The finding when the child could not import FEniCSx, with the likeliest remedy."""
    if "No module named" in child.stderr:
        remedy = f"{dependencies.HOW_TO_GET_FENICSX} A saved model loads and predicts without it."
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


def _launch_fault(mpirun: str) -> str | None:
    """Why that launcher does not start one job of two ranks, if it does not."""
    child = _run([mpirun, "-n", "2", sys.executable, "-c", _COUNT_RANKS])
    if "[2 ranks]" in child.stdout and child.returncode == 0:
        return None
    if "[1 ranks]" in child.stdout:
        return f"{mpirun} starts separate one-rank jobs: it belongs to another MPI"
    return f"{mpirun} fails, and may belong to another MPI: {_complaint(child)}"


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
