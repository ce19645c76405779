"""The communicator on which our PETSc objects live.

It is never the user's own. An object that is left on MPI_COMM_WORLD when PETSc ends makes
MPI_Finalize fail, and the launcher then kills the ranks that have yet to exit.
"""

from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from cavity_rom.core.parallel import Comm


def _release(comm: MPI.Comm, _: int, duplicate: Any) -> None:
    """Called by MPI when the user frees their communicator, and for the world's when MPI ends."""
    if comm != MPI.COMM_WORLD:
        PETSc.garbage_cleanup(duplicate)
        duplicate.Free()


_DUPLICATE = MPI.Comm.Create_keyval(delete_fn=_release)


def petsc_comm(comm: Comm) -> Any:
    """Return the one duplicate of `comm` that all calls share. The first call is collective."""
    if comm.size == 1:
        return MPI.COMM_SELF
    if comm.Get_attr(_DUPLICATE) is None:
        comm.Set_attr(_DUPLICATE, comm.Dup())
    return comm.Get_attr(_DUPLICATE)
