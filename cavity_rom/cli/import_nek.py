"""`cavity-rom import-nek`."""

from typing import Annotated

import typer

from cavity_rom.cli import import_flags as flags
from cavity_rom.cli import options, output, summaries
from cavity_rom.cli.progress import shown_progress


def import_nek(
    files: Annotated[
        list[str], typer.Argument(help="Field files in any order, or a quoted pattern.")
    ],
    folder: flags.Folder,
    re: Annotated[
        str,
        options.number_option("The Reynolds number; the cavity's is on its half-width."),
    ],
    geometry: Annotated[
        str, typer.Option(help="cavity, to rescale a square cavity, or any, for any domain.")
    ] = "cavity",
    lid: Annotated[str, typer.Option(help="regularized or uniform.")] = "regularized",
    boundary: flags.Boundary = None,
    facet_tags: flags.FacetTags = None,
    length: flags.Length = None,
    speed: flags.Speed = None,
    area: flags.Area = None,
    forces: flags.Forces = None,
    body_force: flags.BodyForce = None,
    pr: flags.Prandtl = None,
    ri: flags.Richardson = None,
    gravity: flags.Gravity = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Make a run of Nek5000 snapshots."""
    scales = {"re": re, "length": length, "speed": speed, "area": area}
    physics = {"forces": forces, "body_force": body_force, "pr": pr, "ri": ri, "gravity": gravity}
    arguments = flags.read_flags(boundary, lid=lid, **scales, **physics)
    arguments |= {"geometry": geometry, "facet_tags": facet_tags, "force": force}
    from cavity_rom.api import nek

    with shown_progress() as progress:
        run = nek.import_nek(files, folder, progress=progress, **arguments)
    output.result(summaries.of_run(run), as_json=as_json)
