"""Waiting for all ranks to reach a collective call, and telling a late rank from an absent one.

A rank that is late may be hours late, so the wait has no limit: it only says what it waits for.
The job is ended when the others cannot come: one has exited, or the program keeps the call to a
single rank.
"""

import ast
import linecache
import logging
import os
import re
import sys
import time
import traceback
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Request

_log = logging.getLogger(__name__)
_LOOK_SECONDS = 2.0  # between looks for a rank that has exited
_PATIENCE_SECONDS = 20.0  # before the wait is reported
_RELAY_SECONDS = 0.5  # on an abort, a launcher drops the output that it has not yet passed on
_ONE_RANK_ONLY = re.compile(r"\S*rank(\(\))? == \d+|not \S*rank(\(\))?", re.IGNORECASE)
_REMEDY = "Call it on every rank, or pass comm=MPI.COMM_SELF to work on one rank alone."


def wait_for_all(call: str, comm: "Intracomm") -> None:
    """Return once every rank of `comm` is here. If one never can be, say so and end the job."""
    arrival = comm.Ibarrier()
    report_at = time.monotonic() + _PATIENCE_SECONDS
    reported = False
    rule = f"{call} is collective: all {comm.size} ranks must call it"
    while not completes(arrival, _LOOK_SECONDS):
        absence = _exited_neighbour(comm)
        overdue = not reported and time.monotonic() > report_at
        if overdue and absence is None:
            absence = _rank_condition(comm)
        if absence is not None:
            _log.error("error: %s, but %s. %s", rule, absence, _REMEDY)
            end_job(comm, 2)
        if overdue:
            _log.warning("Rank %d is still waiting, since %s. %s", comm.rank, rule, _REMEDY)
            reported = True


def completes(request: "Request", seconds: float) -> bool:
    """Whether `request` completes within that time. A long wait leaves the core to others."""
    began = time.monotonic()
    while not request.Test():
        waited = time.monotonic() - began
        if waited > seconds:
            return False
        time.sleep(min(waited / 10, 0.01))
    return True


def end_job(comm: "Intracomm", status: int) -> None:
    """Abort all ranks, once what has been logged has had time to reach the user."""
    time.sleep(_RELAY_SECONDS)
    comm.Abort(status)


def announce_exit() -> None:
    """Publish that this rank is exiting, if it is one of several.

    MPI's name service carries the news, since a message could be taken by a receive of the user's.
    """
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.Is_finalized() or mpi.COMM_WORLD.size == 1:
        return
    with suppress(mpi.Exception, NotImplementedError):  # the launcher has no name service
        mpi.Publish_name(_exit_notice(mpi.COMM_WORLD.rank), "exited")


def _exit_notice(world_rank: int) -> str:
    return f"cavity-rom-{os.environ.get('PMIX_NAMESPACE', 'job')}-{world_rank}"


def _exited_neighbour(comm: "Intracomm") -> str | None:
    """Say so if the next rank has exited. Between them, the waiting ranks find any that has."""
    mpi = sys.modules["mpi4py.MPI"]
    group = comm.Get_group()
    world_group = mpi.COMM_WORLD.Get_group()
    (neighbour,) = mpi.Group.Translate_ranks(group, [(comm.rank + 1) % comm.size], world_group)
    group.Free()
    world_group.Free()
    try:
        mpi.Lookup_name(_exit_notice(neighbour))
    except (mpi.Exception, NotImplementedError):
        return None
    return f"rank {neighbour} has ended without calling it"


def _rank_condition(comm: "Intracomm") -> str | None:
    """Say so if the caller's source has this call under an `if rank == 0` or the like.

    The others are then often in a barrier or a broadcast, which MPI gives no means to see.
    """
    if comm != sys.modules["mpi4py.MPI"].COMM_WORLD:
        return None
    for frame, line in traceback.walk_stack(None):
        filename = frame.f_code.co_filename
        for node in ast.walk(_syntax_tree(filename)):
            if isinstance(node, ast.If) and _keeps_to_one_rank(node, line):
                condition = ast.unparse(node.test)
                return f"it stands under `if {condition}` ({filename}, line {node.lineno})"
    return None


def _keeps_to_one_rank(branch: ast.If, line: int) -> bool:
    """Whether `line` is in a branch for one rank, and the other branch calls nothing."""
    inside = branch.body[0].lineno <= line <= (branch.body[-1].end_lineno or 0)
    if not inside or not _ONE_RANK_ONLY.fullmatch(ast.unparse(branch.test)):
        return False
    otherwise = (node for statement in branch.orelse for node in ast.walk(statement))
    return not any(isinstance(node, ast.Call) for node in otherwise)


def _syntax_tree(filename: str) -> ast.Module:
    """The parsed file, or the program given to `python -c`; empty if it cannot be had."""
    source = "".join(linecache.getlines(filename))
    if filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        source = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.parse("")
