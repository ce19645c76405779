"""What the commands say of a run."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from cavity_rom.core.errors import DamagedFileError

if TYPE_CHECKING:
    from cavity_rom import Run


def of_run(run: "Run", *, verify: bool = True) -> dict[str, Any]:
    """Return the facts that need no snapshot, as far as damage leaves them readable.

    With `verify`, every byte of the run is checked, and otherwise only those that were read.
    """
    damage = run.damage if verify else [str(error) for error in run.data.stored.damage]
    facts: dict[str, Any] = {"kind": "run", "path": run.path, "re": run.case.re}
    if run.case.ra is not None:
        facts["ra"] = run.case.ra
    facts |= {"complete": run.complete, "samples": None, "time": None, "energy": None}
    with suppress(DamagedFileError):
        facts |= _last_sample(run)
    with suppress(DamagedFileError):
        facts |= _forces_and_heat(run)
    if run.origin:
        facts["origin"] = run.origin
    else:
        facts |= {"dt": run.data.dt, "solver": run.solver, "timings": run.timings}
    if damage:
        facts["damage"] = damage
    return facts


def _last_sample(run: "Run") -> dict[str, Any]:
    times = run.sample_times if run.data.count else run.times
    energy = run.sample_energy if run.data.count else run.energy
    last = {"time": times[-1], "energy": energy[-1]} if len(times) else {"time": 0.0}
    return {"samples": run.data.count, **last}


def _forces_and_heat(run: "Run") -> dict[str, Any]:
    """Return the forces' statistics and the mean Nusselt numbers, once the transient is over."""
    facts: dict[str, Any] = {}
    if run.data.count and run.forces:
        facts["forces"] = {str(key): vars(each.statistics) for key, each in run.forces.items()}
    if run.data.count and run.nusselt:
        facts["mean_nusselt"] = {str(key): mean for key, mean in run.mean_nusselt.items()}
    return facts
