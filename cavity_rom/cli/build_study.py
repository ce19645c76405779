"""`cavity-rom build-study`."""

from pathlib import Path
from typing import Annotated

import typer

from cavity_rom.cli import options, output, summaries
from cavity_rom.cli.progress import shown_progress


def build_study(
    runs: Annotated[list[Path], typer.Argument(help="Runs of one flow, each at its own Re or Ra.")],
    file: Annotated[Path, typer.Option("--output", "-o", help="The study's file.")],
    modes: Annotated[str, options.number_option("POD modes at each anchor.")],
    epsilon: Annotated[str, options.number_option("The margin of each box.")] = "0.01",
    indicator: Annotated[str, typer.Option(help="exact, sketch or none.")] = "exact",
    inner_product: Annotated[str, typer.Option(help="Of the POD: h1 or l2.")] = "h1",
    window: options.Window = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Build a study from runs that you already have."""
    from cavity_rom.api.build_study import INDICATORS, build_study  # --help needs no NumPy
    from cavity_rom.core import checks
    from cavity_rom.storage.files import check_destination

    check_destination(file, force=force)
    kind = checks.option("indicator", indicator, (*INDICATORS, "none"))
    settings = options.numbers(modes=modes, epsilon=epsilon)
    with shown_progress() as progress:
        study = build_study(
            [options.load_run(path, window) for path in runs],
            indicator=None if kind == "none" else kind,
            inner_product=inner_product,
            progress=progress,
            **settings,
        )
    if output.is_root():
        study.save(file, force=force)
    output.result({"path": file} | summaries.of_study(study), as_json=as_json)
