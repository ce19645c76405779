"""Counting a rank's MPI messages, with the library in traffic.c. It works on Linux."""

import ctypes
import os
import subprocess
from pathlib import Path

from benchmarks.launch import tool

_COUNTS = ("messages", "message_bytes", "collectives", "collective_bytes")


def compile_counter(folder: Path) -> Path:
    """Compile the library in that folder, and return the file to put in `LD_PRELOAD`."""
    library = folder.absolute() / "traffic.so"
    source = Path(__file__).with_suffix(".c")
    # conda-forge's mpicc would otherwise call a compiler that it does not bring.
    compiler = dict.fromkeys(("MPICH_CC", "OMPI_CC"), os.getenv("CC", "cc"))
    command: list[str | Path] = [tool("mpicc"), "-shared", "-fPIC", "-O1", source, "-o", library]
    subprocess.run(command, env=compiler | dict(os.environ), check=True)
    return library


def counts() -> dict[str, float]:
    """Return what this rank has sent so far; nothing unless the library was preloaded."""
    try:
        totals = (ctypes.c_double * len(_COUNTS)).in_dll(ctypes.CDLL(None), "mpi_traffic")
    except ValueError:
        return {}
    return dict(zip(_COUNTS, totals, strict=True))
