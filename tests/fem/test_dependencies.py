import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import cavity_rom.fem
from cavity_rom.core.errors import DependencyError
from tests import tiny
from tests.mpi import environment, mpirun

ON_ONE_RANK = """
from cavity_rom.problem.mesh import Mesh
from cavity_rom.core.parallel import on_root, world

def fastest():
    import cavity_rom.offline.pod
    from cavity_rom.fem import fields
    from tests.fem.problems import cavity
    return fields.lifting_functions(cavity(Mesh.graded(2, 1.0), 3, lid="uniform")).max()

assert on_root(world(), fastest) == 1
"""


def test_one_rank_can_import_and_solve_without_the_others():
    job = mpirun(2, "-m", "mpi4py", "-c", ON_ONE_RANK, timeout=60)
    assert job.returncode == 0, job.stderr


@pytest.mark.parametrize("missing", ["mpi4py", "dolfinx.fem.petsc", "petsc4py"])
def test_a_missing_library_says_how_to_get_fenicsx(missing, monkeypatch):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(DependencyError, match="needs FEniCSx"):
        runpy.run_path(cavity_rom.fem.__file__)


def test_complex_petsc_is_refused(monkeypatch):
    monkeypatch.setattr(cavity_rom.fem.PETSc, "ScalarType", np.complex128)
    with pytest.raises(DependencyError, match="built for complex128"):
        runpy.run_path(cavity_rom.fem.__file__)


def test_an_old_dolfinx_is_refused(monkeypatch):
    monkeypatch.setattr("dolfinx.__version__", "0.9.0")
    with pytest.raises(DependencyError, match=r"0\.9\.0 is too old"):
        runpy.run_path(cavity_rom.fem.__file__)


def test_petsc_reads_the_users_options_and_leaves_signals_alone():
    script = (
        "import signal; from cavity_rom.fem import PETSc;"
        "signal.raise_signal(signal.SIGPIPE);"  # Python ignores it, and PETSc's handler aborts
        "print(PETSc.Options().getString('any_ksp_type'))"
    )
    done = tiny.python("-c", script, env=environment() | {"PETSC_OPTIONS": "-any_ksp_type cg"})
    assert (done.returncode, done.stdout) == (0, "cg\n")


def test_slepc_multiplies_with_the_blas_of_petsc_and_not_with_that_of_basix():
    settings = environment() | {"LD_DEBUG": "bindings", "LD_BIND_NOW": "1"}
    log = tiny.python("-c", "import cavity_rom.offline.pod", env=settings).stderr
    blas = dict(re.findall(r"/lib(petsc|slepc)\S*so\S* \S+ to (\S+) .*`dgemm_'", log))
    if len(blas) < 2:
        pytest.skip("This system's loader does not say what it binds.")
    assert Path(blas["slepc"]).samefile(blas["petsc"])


def test_a_script_may_start_with_dolfinx():
    script = "import dolfinx, cavity_rom.fem as fem; assert fem.MPI.COMM_WORLD.size == 2"
    job = mpirun(2, "-c", script, timeout=60)
    assert job.returncode == 0, job.stderr
