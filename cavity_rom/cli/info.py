"""`cavity-rom info`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cavity_rom.cli import options, output, summaries
from cavity_rom.cli.init import Facets
from cavity_rom.core.errors import DamagedFileError, DependencyError, InputError

if TYPE_CHECKING:
    from cavity_rom import Case, Run

_DEGREES = range(2, 9)


def info(
    path: Annotated[Path, typer.Argument(help="A mesh, a case file, a run, a model or a study.")],
    window: options.Window = None,
    facets: Facets = None,
    as_json: options.Json = False,
) -> None:
    """Verify and describe a mesh, a case file, a run, a model or a study."""
    from cavity_rom.workflows.meshes import is_mesh_file

    is_mesh = is_mesh_file(path)
    is_case = path.suffix.lower() == ".toml" and os.path.isfile(path)  # noqa: PTH113 (never raises)
    if (is_mesh or is_case) and window is not None:
        kind = "mesh" if is_mesh else "case file"
        raise InputError(f"--window is for a run, and {path} is a {kind}. Leave it out.")
    if facets is not None and not is_mesh and path.exists():
        raise InputError(f"--facets is for a mesh, and {path} is not one. Leave it out.")
    if is_mesh or facets is not None:
        _describe_mesh(path, facets, as_json)
    elif is_case:
        _describe_case(path, as_json)
    else:
        _describe_stored(path, window, as_json)


def _describe_mesh(path: Path, facets: Path | None, as_json: bool) -> None:
    from cavity_rom.problem.groups import where
    from cavity_rom.workflows import survey
    from cavity_rom.workflows.meshes import read_mesh

    mesh = read_mesh(path, facets)
    groups = survey.groups_of(mesh)
    untagged = survey.untagged_facets(mesh, groups)
    records = [
        {"number": group.number, "name": group.name, "facets": len(group.facets)}
        | {"inside": group.inside, "extent": group.extent}
        for group in groups
    ]
    lines = {
        str(group.number): (f"{group.name}: " if group.name else "")
        + f"{len(group.facets):,} facets "
        + where(mesh, group.facets).partition(" (")[0]
        + (f"; {group.inside:,} inside the domain" if group.inside else "")
        for group in groups
    }
    summary = {
        "path": path,
        "kind": "mesh",
        "dimension": mesh.dimension,
        "shape": mesh.shape.name,
        "cells": len(mesh.cells),
        "vertices": len(mesh.vertices),
        "order": mesh.geometry.order,
        "extent": survey.extent(mesh.geometry.points),
        "groups": records if as_json else lines or None,
        "untagged_facets": len(untagged),
        "unknowns": {f"degree_{degree}": survey.unknowns(mesh, degree) for degree in _DEGREES},
    }
    output.result(summary, as_json=as_json)
    if len(untagged):
        output.note(
            f"{len(untagged):,} facets of the boundary are in no group, {where(mesh, untagged)}. "
            "Any flow but the cavity needs a group for each. An XDMF mesh's second file, with "
            "its tags, is given by --facets."
        )


def _describe_case(path: Path, as_json: bool) -> None:
    """Check a case against its mesh, without starting a run."""
    from cavity_rom.problem.case import Case
    from cavity_rom.problem.posing import pose
    from cavity_rom.workflows import survey
    from cavity_rom.workflows.meshes import case_mesh

    case = Case.read(path)
    mesh = case_mesh(case)
    pose(case, mesh)
    summary = {
        "path": path,
        "kind": "case",
        "cells": len(mesh.cells),
        "unknowns": survey.unknowns(mesh, case.degree),
        "samples": case.sampling.samples,
        "case": case.to_dict() if as_json else _keys_in_use(case),
    }
    output.result(summary, as_json=as_json)


def _keys_in_use(case: "Case") -> dict[str, Any]:
    """Return the case's keys, without those of the cavity or the built-in mesh that it ignores."""
    ignored = [] if case.is_cavity else ["lid"]
    if case.mesh is not None:
        ignored += ["cells", "grading"]
    return {key: value for key, value in case.to_dict().items() if key not in ignored}


def _describe_stored(path: Path, window: str | None, as_json: bool) -> None:
    from cavity_rom import Model, Run, load

    stored = load(path) if window is None else options.load_run(path, window)
    if isinstance(stored, Run):
        summary = summaries.of_run(stored) | dict.fromkeys(("tke", "sampling_error"))
        summary |= _statistics(stored)
    elif isinstance(stored, Model):
        summary = {"path": path} | summaries.of_model(stored)
    else:
        summary = {"path": path} | summaries.of_study(stored)
    case = (stored if isinstance(stored, Run | Model) else stored.models[0]).case
    keys = case.to_dict() if as_json else _keys_in_use(case)
    output.result(summary | {"case": keys}, as_json=as_json)
    if isinstance(stored, Run) and stored.damage and window is None:
        raise typer.Exit(2)


def _statistics(run: "Run") -> dict[str, Any]:
    """The mean TKE, and how far the run can be trusted."""
    try:
        if not len(run.sample_times):
            return {}
        error = run.sampling_error
    except DamagedFileError as damage:
        output.note(str(damage))
        return {}
    except DependencyError:
        output.note("The TKE and the sampling error are left out, since they need FEniCSx.")
        return {}
    if error.drifting:
        output.note(
            "warning: The flow is still drifting across this window, so its statistics depend on "
            "the window. Compare over equal windows, or run longer with a later t_transient."
        )
    return {"tke": run.tke.mean(), "sampling_error": asdict(error)}
