"""Reasons to stop a run early and in good order: a signal, or the clock."""

import signal
import threading
import time
from types import FrameType
from typing import Any, Self

from cavity_rom.core import signals
from cavity_rom.core.parallel import Comm

_CHECKPOINT_SECONDS = 60.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopSignals:
    """Holds back SIGINT and SIGTERM, and gets the ranks to agree on what to do next.

    `deadline` is on the clock of `time.monotonic`. After each `poll`, every rank has the same
    `signal` (its number, or 0), `out_of_time` and `checkpoint_due`. On leaving, a signal is handed
    to `core.signals`, so that it also stops the calls that follow.
    """

    def __init__(self, comm: Comm, deadline: float) -> None:
        self._comm = comm
        self._deadline = deadline
        self._received = 0
        self._previous: dict[int, Any] = {}
        self._polled = time.monotonic()
        self._saved = self._polled
        self.signal = 0
        self.out_of_time = False
        self.checkpoint_due = False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._receive) for number in _SIGNALS}
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if received := max(self.signal, self._received):
            signals.remember(received)

    @property
    def stopping(self) -> bool:
        """Whether the run is to end here."""
        return bool(self.signal) or self.out_of_time

    def poll(self) -> float:
        """Update the verdicts, and return the seconds since the last call. Collective."""
        now = time.monotonic()
        seconds = now - self._polled
        self._polled = now
        late = now + 2 * seconds > self._deadline  # one more batch of steps, and the writing
        due = now > self._saved + _CHECKPOINT_SECONDS
        votes = self._comm.allgather((self._received, late, due))
        self.signal, self.out_of_time, self.checkpoint_due = map(max, zip(*votes, strict=True))
        return seconds

    def saved(self) -> None:
        """Note that a checkpoint was written."""
        self._saved = time.monotonic()

    def _receive(self, number: int, frame: FrameType | None) -> None:
        self._received = max(self._received, number)  # SIGTERM outranks SIGINT
