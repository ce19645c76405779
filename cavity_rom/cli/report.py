"""`cavity-rom report`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from cavity_rom.cli import options, output
from cavity_rom.cli.progress import shown_progress
from cavity_rom.core.errors import InputError

if TYPE_CHECKING:
    from cavity_rom import ParametricModel, Run


class Command(TyperCommand):
    """Reads --movie=FILE as --movie FILE. Typer has no option whose value is optional."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Split that word in two, and parse as usual."""
        words = []
        for word in args:
            flag, _, name = word.partition("=")
            file = f"./{name}" if name.startswith("-") else name
            words += [flag, file] if flag == "--movie" and name else [word]
        return super().parse_args(ctx, words)


def report(
    path: Annotated[Path, typer.Argument(help="A run, a model or a study.")],
    movie_file: Annotated[Path | None, typer.Argument(hidden=True, metavar="")] = None,
    page: Annotated[Path, typer.Option("--output", "-o", help="The page.")] = Path("report.html"),
    model: Annotated[Path | None, typer.Option(help="For a run: a model to compare.")] = None,
    compare: options.Compare = None,
    re: Annotated[
        str | None, options.number_option("For a model or a study: the Re to show in detail.")
    ] = None,
    ra: Annotated[str | None, options.number_option("The Ra to show, in place of --re.")] = None,
    members: Annotated[
        str | None, options.number_option("Integrate ensembles of so many, and show their spread.")
    ] = None,
    window: options.Window = None,
    full: Annotated[
        bool, typer.Option("--full", help="Add the analyses that integrate the ROM many times.")
    ] = False,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each figure as PDF and CSV too.")
    ] = None,
    movie: Annotated[
        bool,
        typer.Option(
            "--movie", help="Animate DNS and ROM, in a GIF beside the page or in --movie FILE.gif."
        ),
    ] = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write an HTML page on a run, a model or a study."""
    import cavity_rom as cr
    from cavity_rom.report import write_report

    # The FILE of --movie arrives as an argument, before or after the subject.
    if movie_file is not None and not movie:
        raise InputError(f"{movie_file} is one path too many. Give further runs with --compare.")
    if movie_file is not None and path.suffix.lower() == ".gif":
        path, movie_file = movie_file, path
    subject = options.load_subject(path, window, also_windowed=bool(compare))
    references = [options.load_run(run, window) for run in compare or []]
    if isinstance(subject, cr.ParametricModel):
        references += _own_runs(path, subject, references)
    settings: dict[str, Any] = options.numbers(re=re, ra=ra, members=members)
    if model is not None:
        settings["model"] = options.load_as(model, cr.Model, remedy="Give --model a model.")
    if movie:
        settings["movie"] = movie_file or page.parent / f"{page.stem}.gif"
    if not output.is_the_writer():
        return
    settings |= {"references": references, "full": full, "figures": figures, "force": force}
    with shown_progress() as progress:
        summary = asdict(write_report(subject, page, progress=progress, **settings))
    for note in summary["notes"]:
        output.note(note)
    if not as_json:
        summary = {name: summary[name] for name in ("path", "figures", "movie") if summary[name]}
    output.result(summary, as_json=as_json)


def _own_runs(path: Path, study: "ParametricModel", given: list["Run"]) -> list["Run"]:
    """Return the finished runs in a study's folder, but for those already `given`."""
    from cavity_rom.api.analyses.inputs import checked_run
    from cavity_rom.storage.runs import is_run
    from cavity_rom.storage.studies import STUDY

    folder = path.parent if path.name == STUDY else path
    runs = []
    taken = {run.path.resolve() for run in given}
    for place in sorted(folder.glob(f"{study.parameter}*")):
        if place.is_dir() and is_run(place) and place.resolve() not in taken:
            try:
                run = options.load_run(place)
                if not run.complete:
                    raise InputError("It is unfinished or damaged.")
                runs.append(checked_run(run, study.models[0]))
            except InputError as error:
                output.note(f"{place} is not used as a reference. {error}")
    return runs
