"""The commands, and the way that each ends."""

import logging
import os
import signal
import sys
import warnings
from importlib import import_module
from types import FrameType
from typing import Annotated, Any

import typer

from cavity_rom.cli import output
from cavity_rom.core import signals
from cavity_rom.core.errors import CavityRomError, CavityRomWarning, Interrupted, exit_status
from cavity_rom.core.version import __version__

COMMANDS = (
    "demo",
    "init",
    "dns",
    "build",
    "predict",
    "greedy",
    "build-study",
    "estimate",
    "tune",
    "report",
    "export",
    "import",
    "import-nek",
    "info",
    "doctor",
)
_RESUMABLE = ("demo", "dns", "greedy")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name in COMMANDS:
    _module = "import_series" if _name == "import" else _name.replace("-", "_")
    _home = import_module(f"cavity_rom.cli.{_module}")
    app.command(_name, cls=getattr(_home, "Command", None))(getattr(_home, _module))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cavity-rom {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate an incompressible flow, reduce it by POD, and predict with the reduced model."""


def main() -> None:
    """Run a command. Exit with 0 done, 2 bad input, 1 a failed computation, 128 + n on signal n."""
    # Numba would otherwise put colour codes around JSON that goes to Open MPI's terminal.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    warnings.showwarning = _show_warning
    log = logging.getLogger("cavity_rom")
    log.setLevel(logging.INFO)
    log.addHandler(output.LogHandler())
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        app(prog_name="cavity-rom")
    except Interrupted as stop:
        output.note(
            f"{stop} {output.how_to_resume() if set(sys.argv[1:2]) & {*_RESUMABLE} else ''}"
        )
        sys.exit(exit_status(stop))
    except CavityRomError as error:
        output.note(f"error: {error}")
        sys.exit(exit_status(error))
    except MemoryError:
        output.note("error: Out of memory. Make the problem smaller, or give it more memory.")
        sys.exit(1)


def _interrupt(number: int, frame: FrameType | None) -> None:
    signals.remember(number)  # in case a library swallows the error
    raise Interrupted(f"Stopped by signal {number}. What was finished is kept.", number)


def _show_warning(
    message: Warning | str, category: type[Warning], *place: Any, **more: Any
) -> None:
    kind = "warning" if issubclass(category, CavityRomWarning) else category.__name__
    output.note(f"{kind}: {message}")
