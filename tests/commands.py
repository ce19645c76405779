"""Run the `cavity-rom` command in this process, which saves starting Python for each call."""

import logging
import signal
import sys
import warnings

import pytest

from cavity_rom.cli import main


def exit_status(*args):
    """Run the command and return its status. What it sets for the whole process is put back."""
    log = logging.getLogger("cavity_rom")
    level = log.level
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setattr(signal, "signal", lambda *args: None)
        patch.setenv("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
        patch.setattr(sys, "argv", ["cavity-rom", *map(str, args)])
        patch.setattr(log, "handlers", [])
        try:
            with pytest.raises(SystemExit) as stop:
                main()
        finally:
            log.setLevel(level)
    return stop.value.code
