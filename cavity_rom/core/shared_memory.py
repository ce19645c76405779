"""Arrays that the ranks of one machine read from each other directly. Importing it starts MPI."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from cavity_rom.core.arrays import CACHE_LINE
from cavity_rom.core.parallel import Comm

_MOST_BYTES = 2**23
"""Over all ranks. A container may have as little as 64 MB to share, and MPI needs some."""


@dataclass(frozen=True, eq=False)
class SharedBytes:
    """Memory for each rank, in `of_ranks`, that every rank can reach."""

    comm: Comm
    window: MPI.Win
    of_ranks: list[np.ndarray]

    def synchronize(self) -> None:
        """Wait until what every rank has written can be read. Collective."""
        self.window.Sync()
        self.comm.Barrier()
        self.window.Sync()


def shared_bytes(comm: Comm, size: int, purpose: object) -> SharedBytes | None:
    """Return `size` zero bytes for each rank, or None if the ranks cannot share them. Collective.

    Freeing them would be collective too, so they last as long as the communicator. The next call
    with that size and purpose gets the same memory.
    """
    kept = comm.Get_attr(_KEPT)
    if not isinstance(kept, dict):
        kept = {}
        comm.Set_attr(_KEPT, kept)
    if (size, purpose) not in kept:
        kept[size, purpose] = _allocate(comm, size)
    shared = kept[size, purpose]
    if shared is not None:
        shared.synchronize()  # its last user may still be reading
        shared.of_ranks[comm.rank].fill(0)
        shared.synchronize()
    return shared


def _allocate(comm: Comm, size: int) -> SharedBytes | None:
    if comm.size == 1 or size * comm.size > _MOST_BYTES:
        return None
    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    is_one_machine = machine.size == comm.size
    machine.Free()
    if not is_one_machine:
        return None
    try:
        window = MPI.Win.Allocate_shared(size + CACHE_LINE, comm=comm)
    except MPI.Exception:  # a site may have turned such windows off
        return None
    window.Lock_all(MPI.MODE_NOCHECK)
    parts = [np.frombuffer(window.Shared_query(rank)[0], np.uint8) for rank in range(comm.size)]
    skips = comm.allgather(-parts[comm.rank].ctypes.data % CACHE_LINE)
    aligned = [part[skip : skip + size] for part, skip in zip(parts, skips, strict=True)]
    return SharedBytes(comm, window, aligned)


def _release(_: MPI.Comm, __: int, kept: dict[object, SharedBytes | None]) -> None:
    """Called by MPI when the user frees their communicator, and for the world's when MPI ends."""
    for shared in filter(None, kept.values()):
        if not MPI.Is_finalized():
            shared.window.Unlock_all()
            shared.window.Free()


_KEPT = MPI.Comm.Create_keyval(delete_fn=_release)
