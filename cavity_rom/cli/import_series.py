"""`cavity-rom import`."""

from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import import_flags as flags
from cavity_rom.cli import options, output, summaries
from cavity_rom.cli.progress import shown_progress


def import_series(
    series: Annotated[Path, typer.Argument(help="An .xdmf, .vtkhdf, .pvd or .bp series.")],
    folder: flags.Folder,
    re: Annotated[str, options.number_option("The Reynolds number, speed * length / viscosity.")],
    velocity: Annotated[
        str | None, typer.Option(metavar="NAME", help="The velocity, among several vectors.")
    ] = None,
    temperature: Annotated[
        str | None, typer.Option(metavar="NAME", help="The temperature, or a series that has it.")
    ] = None,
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
    """Make a run of a series that DOLFINx wrote."""
    scales = {"re": re, "length": length, "speed": speed, "area": area}
    physics = {"forces": forces, "body_force": body_force, "pr": pr, "ri": ri, "gravity": gravity}
    arguments = flags.read_flags(boundary, **scales, **physics)
    arguments |= {"velocity": velocity, "temperature": temperature, "facet_tags": facet_tags}
    from cavity_rom.api.snapshots import import_snapshots

    with shown_progress() as progress:
        run = import_snapshots(series, folder, force=force, progress=progress, **arguments)
    output.result(summaries.of_run(run), as_json=as_json)
