"""The finite elements: meshes, spaces, forms and solvers, on DOLFINx and PETSc.

Importing this package starts MPI and PETSc, and says what to do if FEniCSx is missing or unusable.

PETSc starts on each rank by itself, so that one rank may import this package without the others.
Every PETSc object is therefore made with its communicator named. A program that needs
`PETSc.COMM_WORLD` to span the ranks imports `dolfinx` or `petsc4py.PETSc` first.
"""

from contextlib import suppress

import numpy as np

from cavity_rom.core import dependencies
from cavity_rom.core.errors import DependencyError

try:
    # mpi4py loads the MPI library that DOLFINx's wheel is linked against, so it comes first.
    from mpi4py import MPI  # noqa: I001
    import petsc4py

    # PETSc's own handler would turn signals into aborts. It still reads PETSC_OPTIONS.
    petsc4py.init(["cavity-rom", "-no_signal_handler"], comm=MPI.COMM_SELF)
    # Were DOLFINx to load SLEPc, that would use the OpenBLAS in Basix's wheel, which is too old to
    # know today's processors and runs at a third of their speed.
    with suppress(ImportError):
        import slepc4py.SLEPc  # noqa: F401
    import dolfinx.fem.petsc
    from petsc4py import PETSc
except (ImportError, RuntimeError) as error:
    raise DependencyError(dependencies.HOW_TO_GET_FENICSX) from error

if dependencies.release(dolfinx.__version__) < dependencies.OLDEST_DOLFINX:
    raise DependencyError(
        f"DOLFINx {dolfinx.__version__} is too old. {dependencies.HOW_TO_GET_DOLFINX_RELEASE}"
    )
if np.dtype(PETSc.ScalarType) != np.float64:
    raise DependencyError(
        f"PETSc is built for {np.dtype(PETSc.ScalarType)} numbers, and this needs real float64. "
        "Use FEniCSx's real build: point PETSC_DIR and PETSC_ARCH at it, or in the official "
        "image run `source dolfinx-real-mode`."
    )
