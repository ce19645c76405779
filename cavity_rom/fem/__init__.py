"""FEniCSx: Taylor–Hood spaces, UFL forms and Stokes solves.

Importing this package starts MPI, and says what to do if FEniCSx is missing or unusable.

Every PETSc object here lives on one rank, so PETSc starts on each rank by itself, and one rank may
import this package without the others. A program that needs `PETSc.COMM_WORLD` to span the ranks
imports `petsc4py.PETSc` first.
"""

import numpy as np

from cavity_rom.core.errors import DependencyError
from cavity_rom.core.parallel import HOW_TO_GET_FENICSX

try:
    # mpi4py loads the MPI library that DOLFINx's wheel is linked against, so it comes first.
    from mpi4py import MPI  # noqa: I001
    import petsc4py

    # PETSc's own handler would turn SIGTERM into an abort.
    petsc4py.init(["cavity-rom", "-no_signal_handler"], comm=MPI.COMM_SELF)
    import dolfinx.fem.petsc  # noqa: F401
    from petsc4py import PETSc
except (ImportError, RuntimeError) as error:
    raise DependencyError(HOW_TO_GET_FENICSX) from error

if np.dtype(PETSc.ScalarType) != np.float64:
    raise DependencyError(
        f"PETSc is built for {np.dtype(PETSc.ScalarType)} numbers, and this needs real float64. "
        "Use FEniCSx's real build: point PETSC_DIR and PETSC_ARCH at it, or in the official "
        "image run `source dolfinx-real-mode`."
    )
