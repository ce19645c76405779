"""What the commands say of a run."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from cavity_rom.core.errors import DamagedFileError

if TYPE_CHECKING:
    from cavity_rom import Run


def of_run(run: "Run") -> dict[str, Any]:
    """The facts that cost nothing to compute, as far as damage leaves them readable."""
    facts = {"kind": "run", "path": run.path, "re": run.case.re, "complete": run.complete}
    facts |= dict.fromkeys(("samples", "time", "energy"))
    with suppress(DamagedFileError):
        times, energy = run.sample_times, run.sample_energy
        facts["samples"] = len(times)
        if not len(times):
            times, energy = run.times, run.energy
        facts |= {"time": times[-1], "energy": energy[-1]} if len(times) else {"time": 0.0}
    facts |= {"origin": run.origin} if run.origin else {"timings": run.timings}
    return facts | ({"damage": run.damage} if run.damage else {})
