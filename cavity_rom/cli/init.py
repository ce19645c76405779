"""`cavity-rom init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import options, output

Facets = Annotated[
    Path | None, typer.Option(help="The XDMF file of the mesh's facet tags, if it is a second one.")
]


def init(
    mesh: Annotated[Path, typer.Argument(help="A Gmsh or XDMF mesh.")],
    path: Annotated[Path, typer.Option("--output", "-o", help="The case file.")] = Path(
        "case.toml"
    ),
    facets: Facets = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write a case file that lists a mesh's groups, with a guess at each one's condition."""
    from cavity_rom.workflows.first_case import write_first_case

    if not output.is_the_writer():
        return
    guessed = write_first_case(path, mesh, facets, force=force)
    boundaries = {str(key): condition for key, condition in guessed.items()}
    output.result({"path": path, "mesh": mesh, "boundaries": boundaries}, as_json=as_json)
    command = shlex.join(["cavity-rom", "dns", str(path), "-o", "runs/first"])
    output.note(
        f"These are guesses. Check them in {path}, and set re, length and speed there. "
        f"Then run: {command}"
    )
