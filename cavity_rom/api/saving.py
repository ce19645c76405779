"""Saving a model or a study, on one rank or on many."""

import os
from collections.abc import Callable
from pathlib import Path

from cavity_rom.core import checks
from cavity_rom.core.parallel import launched
from cavity_rom.storage import container, files


def save(path: str | os.PathLike[str], write: Callable[[Path], None], *, force: bool) -> None:
    """Call `write` unless that would replace a file without `force`.

    Under MPI, a script may save on one rank or on all. Each writes the same data atomically, and
    a file that already has them is no conflict.
    """
    destination = checks.path("path", path)
    many_ranks = launched()[1] > 1
    if many_ranks and not force and destination.is_file():
        with files.scratch_beside(destination) as copy:
            write(copy)
            if container.hold_the_same(copy, destination):
                return
        files.check_destination(destination, force=False)
    files.check_destination(destination, force=force or many_ranks)
    write(destination)
