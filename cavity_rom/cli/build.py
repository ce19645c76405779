"""`cavity-rom build`."""

from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import options, output, summaries
from cavity_rom.cli.progress import shown_progress


def build(
    runs: Annotated[list[Path], typer.Argument(help="A run, or several to pool.")],
    file: Annotated[Path, typer.Option("--output", "-o", help="The model's file.")],
    modes: Annotated[str, options.number_option("The number of POD modes.")],
    epsilon: Annotated[str, options.number_option("The box's margin.")] = "0.01",
    indicator: Annotated[str, typer.Option(help="exact, sketch or none.")] = "exact",
    inner_product: Annotated[str, typer.Option(help="Of the POD: h1 or l2.")] = "h1",
    window: options.Window = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Build a reduced model from a run."""
    from cavity_rom.api import build
    from cavity_rom.core import checks
    from cavity_rom.storage.files import check_destination

    check_destination(file, force=force)
    kind = checks.option("indicator", indicator, (*build.INDICATORS, "none"))
    settings = options.numbers(modes=modes, epsilon=epsilon)
    with shown_progress() as progress:
        model = build.build(
            [options.load_run(path, window) for path in runs],
            indicator=None if kind == "none" else kind,
            inner_product=inner_product,
            progress=progress,
            **settings,
        )
    if output.is_root():
        model.save(file, force=force)
    output.result({"path": file} | summaries.of_model(model), as_json=as_json)
