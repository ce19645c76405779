"""`cavity-rom doctor`."""

import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from cavity_rom.cli import options, output

if TYPE_CHECKING:
    from cavity_rom.workflows.doctor import Check


def doctor(as_json: options.Json = False) -> None:
    """Check the installation, and give each trouble's remedy. Exits with 1 if it is broken."""
    if not output.is_root():
        return
    from cavity_rom.workflows.doctor import diagnose

    checks = diagnose()
    sound = all(check.status != "broken" for check in checks)
    if as_json:
        output.result({"ok": sound, "checks": [asdict(check) for check in checks]}, as_json=True)
    else:
        output.result({check.name: _verdict(check) for check in checks}, as_json=False)
    if not sound:
        raise typer.Exit(1)


def _verdict(check: "Check") -> str:
    remedy = textwrap.wrap(check.remedy or "", 76, break_long_words=False, break_on_hyphens=False)
    return f"\n{'':23}".join([f"{check.status:9}{check.found}", *remedy])
