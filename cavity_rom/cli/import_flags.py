"""The flags that `import` and `import-nek` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cavity_rom.cli import options

Folder = Annotated[Path, typer.Option("--output", "-o", help="The run's folder.")]
Length = Annotated[str | None, options.number_option("The length that Re refers to.")]
Speed = Annotated[str | None, options.number_option("The speed that Re refers to.")]
Area = Annotated[str | None, options.number_option("The area of drag and lift in 3-D.")]
Prandtl = Annotated[str | None, options.number_option("The Prandtl number; imports heat.")]
Richardson = Annotated[str | None, options.number_option("The Richardson number.")]
Gravity = Annotated[str | None, typer.Option(metavar="VECTOR", help="Its direction: 0,-1.")]
BodyForce = Annotated[
    str | None, typer.Option(metavar="FORMULAS", help="The simulation's body force: 1,0.")
]
Forces = Annotated[
    str | None, typer.Option(metavar="KEYS", help="The boundaries whose force is computed.")
]
FacetTags = Annotated[
    Path | None, typer.Option(metavar="MESH", help="A Gmsh or XDMF file that names the groups.")
]
Boundary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=CONDITION",
        help="A condition as in a case file, such as top=slip. The others are inferred.",
    ),
]


def read_flags(boundary: list[str] | None, **texts: str | None) -> dict[str, Any]:
    """Return the import's arguments from the flags that were given, read as in a case file."""
    from cavity_rom.problem.case import parse_setting  # --help needs no NumPy

    if boundary:
        texts["boundaries"] = f"{{{', '.join(boundary)}}}"
    return {key: parse_setting(key, text) for key, text in texts.items() if text is not None}
