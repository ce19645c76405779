"""Whether a case continues a stored run: the same flow, on the same mesh, from the same start."""

import os
from pathlib import Path

from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Mesh, reading_order, same_places
from cavity_rom.storage.header import differences
from cavity_rom.storage.runs import StoredRun
from cavity_rom.workflows.meshes import case_mesh

_REMEDY = "Choose another folder, or discard this run with dns --force (simulate's force=True)."
_FILES = ("mesh", "facets")


def check_continues(
    case: Case, stored: StoredRun, initial_source: str | None, *, read_mesh: bool = True
) -> None:
    """Refuse any change but of the precision, or to an end that the run has not passed.

    The mesh's files may move or go, but not change.
    """
    old = stored.header.case
    if stored.header.origin:
        raise InputError(f"{stored.path} was imported, so it cannot be resumed. {_REMEDY}")
    changed = differences(old, case)
    if _has_passed(stored, case):
        changed.append("t_end")
    if case.mesh and old.mesh:
        changed = [key for key in changed if key not in _FILES]
    if changed:
        changes = [f"{key} = {_shown(old, key)}, not {_shown(case, key)}" for key in changed]
        raise InputError(
            f"{stored.path} holds a run with {'; '.join(changes)}. Only a later t_end can "
            f"continue it. {_REMEDY}"
        )
    if read_mesh and case.mesh and not _names_lost_files(case, old, stored.path):
        fault = mesh_difference(stored.header.grid.mesh, case_mesh(case))
        if fault is not None:
            raise InputError(
                f"{stored.path} has another mesh than mesh = {case.mesh!r}: their {fault} differ. "
                f"{_REMEDY}"
            )
    if initial_source not in (None, stored.header.initial_source):
        raise InputError(
            f"{stored.path} holds a run that was started from another state than this initial. To "
            f"continue it, leave initial out: the run has stored its own. Otherwise: {_REMEDY}"
        )


def mesh_difference(one: Mesh, other: Mesh) -> str | None:
    """Return what differs between two meshes, however they are numbered, or None if nothing."""
    if not one.matches(other):
        return "cells"
    if one.groups.keys() != other.groups.keys() or dict(one.group_names) != dict(other.group_names):
        return "groups"
    for number, facets in one.groups.items():
        ours = _centres(one, facets)
        theirs = _centres(other, other.groups[number])
        if len(ours) + len(theirs) and not same_places(ours, theirs, one.size):
            return "groups"
    return None


def _centres(mesh: Mesh, facets: Indices) -> Array:
    centres = mesh.vertices[facets].mean(axis=1)
    return centres[reading_order(centres)] if len(centres) > 1 else centres


def _has_passed(stored: StoredRun, case: Case) -> bool:
    """Return whether the run has gone beyond the case's end, or may have, where it is damaged."""
    samples = round(case.t_end / stored.header.case.sample_every)
    if stored.damage:
        return samples < stored.header.total_samples
    clock = stored.segments and stored.sound[-1].clock
    return bool(clock and samples < clock.samples + (clock.steps_left > 0))


def _names_lost_files(case: Case, old: Case, folder: Path) -> bool:
    """Return whether the case names the run's own mesh files, and one of them is not there.

    Read from the run's case.toml, a relative name comes to lie in the run's folder.
    """
    lost = False
    for key in _FILES:
        given = getattr(case, key)
        stored = getattr(old, key)
        if given and stored:
            if given != stored and os.path.realpath(given) != os.path.realpath(folder / stored):
                return False
            lost = lost or not os.path.exists(given)  # noqa: PTH110 (Path.exists can raise)
        elif given or stored:
            return False
    return lost


def _shown(case: Case, key: str) -> str:
    return repr(case.to_dict().get(key, getattr(case, key)))
