"""Signals end the program, even from within a loop that catches every `Exception`.

A run that is told to stop writes a checkpoint and raises `Interrupted`, which such a loop swallows.
So the signal is remembered, and the next long call raises what `except Exception` lets through.
"""

import math
import signal
import time

_AT_ONCE_SECONDS = 1.0  # a loop goes on sooner than this after Ctrl-C, and a person later

_received: dict[int, float] = {}  # when each signal last stopped a call


def remember(number: int) -> None:
    """Note that the signal SIGINT or SIGTERM has just stopped a call."""
    _received[number] = time.monotonic()


def forget() -> None:
    """Let long calls start again, whatever was received."""
    _received.clear()


def pending() -> int:
    """The signal that forbids further work, or 0. SIGTERM does so for good, Ctrl-C briefly."""
    if signal.SIGTERM in _received:
        return signal.SIGTERM
    since_ctrl_c = time.monotonic() - _received.get(signal.SIGINT, -math.inf)
    return signal.SIGINT if since_ctrl_c < _AT_ONCE_SECONDS else 0


def check_stop() -> None:
    """End the program if a signal has asked for it. For the start and the loops of long calls.

    Raises:
        SystemExit: SIGTERM stopped an earlier call.
        KeyboardInterrupt: Ctrl-C stopped a call a moment ago.
    """
    stop_for(pending())


def stop_for(number: int) -> None:
    """Raise what ends a program after that signal; nothing for 0."""
    if number:
        remember(number)  # a loop that catches even this is refused its next call too
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)
