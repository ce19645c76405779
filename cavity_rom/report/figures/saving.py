"""A figure's data, read from its axes, so that a table and its picture cannot disagree."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavity_rom.core import checks
from cavity_rom.core.arguments import instance
from cavity_rom.formats.export_tables import write_csv
from cavity_rom.plot.axes import FieldImage
from cavity_rom.storage import files

_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def data(ax: Axes) -> dict[str, Any]:
    """Return what was drawn, as named columns.

    Args:
        ax: The axes that a figure or `Field.plot` returned.

    Returns:
        For a field, the coordinates and the value at every node or, in a slice, at every pixel. For
        curves, a row per point: the series' name, and the two coordinates under the names of the
        axes.

    Raises:
        InputError: `ax` is not Matplotlib axes.

    Example:
        >>> from cavity_rom.report import figures
        >>> list(figures.data(run.mean.plot(streamlines=False)))
        ['x', 'y', 'speed']
    """
    instance("ax", ax, Axes, "Give what a plot returned.")
    for image in ax.images:
        if isinstance(image, FieldImage):
            return dict(image.columns)
    names = []
    points = [np.empty((0, 2))]
    for line in ax.lines:
        own = np.array(line.get_xydata())
        if line.get_transform() != ax.transData:  # marks along an edge
            own[:, 1] = np.nan
        names += [str(line.get_label())] * len(own)
        points.append(own)
    x, y = np.concatenate(points).T
    columns: dict[str, Any] = {"series": names}
    for name, values in ((ax.get_xlabel() or "x", x), (ax.get_ylabel() or "y", y)):
        columns[f"{name} (value)" if name in columns else name] = values
    return columns


def save(ax: Axes, path: str | os.PathLike[str], *, force: bool = False) -> list[Path]:
    """Write a figure as PDF, and its data as CSV.

    Args:
        ax: The axes that a figure or `Field.plot` returned.
        path: The files' name, without .pdf or .csv.
        force: Replace files that exist.

    Returns:
        The names of the two files.

    Raises:
        InputError: A file exists, and `force` is not given.

    Example:
        >>> from cavity_rom.report import figures
        >>> ax = figures.plot_tke({"dns": (run.sample_times, run.tke)})
        >>> [file.name for file in figures.save(ax, "tke")]
        ['tke.pdf', 'tke.csv']
    """
    stem = checks.path("path", path)
    picture = stem.parent / f"{stem.name.removesuffix('.pdf')}.pdf"
    table = picture.with_suffix(".csv")
    columns = data(ax)
    for destination in (picture, table):
        files.check_destination(destination, force=force)
    figure = ax.get_figure(root=True)
    assert figure is not None
    files.write_atomically(picture, encoded(figure, "pdf"))
    write_csv(table, columns)
    return [picture, table]


def encoded(figure: Figure, kind: str, *, dpi: int = 200, **options: Any) -> bytes:
    """Return the bytes of the figure's file of that kind."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind), **options)
    return buffer.getvalue()
