"""`cavity-rom export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cavity_rom.cli import options, output
from cavity_rom.cli.options import number_option
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import InputError


def export(
    path: Annotated[Path, typer.Argument(help="A run, a model or a study.")],
    folder: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="NAME", help="paraview, csv or numpy. [default: all]"),
    ] = None,
    every: Annotated[str | None, number_option("Keep every so many snapshots.")] = None,
    window: options.Window = None,
    re: Annotated[
        str | None, number_option("Of a model or a study: export its prediction at this Re.")
    ] = None,
    ra: Annotated[str | None, number_option("The Rayleigh number, in place of --re.")] = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Of a study: export its estimate at --re instead.")
    ] = False,
    high_order: Annotated[
        bool, typer.Option("--high-order", help="Give ParaView curved Lagrange cells.")
    ] = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write fields for ParaView, series as CSV, and arrays for NumPy."""
    import cavity_rom as cr
    from cavity_rom.api.export import FORMATS, check_for_prediction

    settings: dict[str, Any] = options.numbers(every=every)
    settings["formats"] = [name for text in formats or FORMATS for name in text.split(",")]
    subject = options.load_subject(path, window)
    at = options.numbers(re=re, ra=ra)
    if estimate and not (at and isinstance(subject, cr.ParametricModel)):
        raise InputError("--estimate needs a study and a Reynolds number, such as --re 20000.")
    if at and isinstance(subject, cr.Run):
        raise InputError(f"{path} is a run, at Re = {subject.case.re:g}. Leave --{min(at)} out.")
    if isinstance(subject, cr.ParametricModel) and at.keys() - {subject.parameter}:
        raise InputError(
            f"The study ranges over {subject.symbol}. Give --{subject.parameter} alone."
        )
    if not output.is_the_writer():
        return
    with shown_progress() as progress:
        if estimate:
            subject = subject.estimate(*at.values())
        elif at:
            check_for_prediction(folder, force=force, **settings)
            if isinstance(subject, cr.Model):
                subject = subject.predict(**at, progress=progress)
            else:
                subject = subject.predict(*at.values(), progress=progress)
        written = cr.export(
            subject, folder, high_order=high_order, force=force, progress=progress, **settings
        )
    size = sum(file.stat().st_size for file in written)
    summary = {"path": folder, "files": written if as_json else len(written), "bytes": size}
    output.result(summary, as_json=as_json)
