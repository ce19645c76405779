"""A figure's data, read from its axes, so that a table and its picture cannot disagree."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavity_rom.core import checks
from cavity_rom.formats.export_tables import write_csv
from cavity_rom.plot.fields import FieldImage
from cavity_rom.storage import files

_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def data(ax: Axes) -> dict[str, Any]:
    """What was drawn, as named columns.

    A field gives x, y and its value at every node. Curves give a row per point: the series' name
    in the legend, and the two coordinates under the names of the axes.
    """
    for image in ax.images:
        if isinstance(image, FieldImage):
            return dict(image.columns)
    names, points = [], [np.empty((0, 2))]
    for line in ax.lines:
        own = np.array(line.get_xydata())
        if line.get_transform() != ax.transData:  # marks along an edge
            own[:, 1] = np.nan
        names += [str(line.get_label()).lstrip("_")] * len(own)
        points.append(own)
    x, y = np.concatenate(points).T
    return {"series": names, ax.get_xlabel() or "x": x, ax.get_ylabel() or "y": y}


def saved_as(path: Path) -> list[Path]:
    """The two files that `save` writes."""
    return [path.parent / f"{path.name.removesuffix('.pdf')}.{kind}" for kind in ("pdf", "csv")]


def save(ax: Axes, path: str | os.PathLike[str], *, force: bool = False) -> list[Path]:
    """Write the figure as `path`.pdf and the data of `ax` as `path`.csv, and return both names."""
    picture, table = written = saved_as(checks.path("path", path))
    for destination in written:
        files.check_destination(destination, force=force)
    figure = ax.get_figure(root=True)
    assert figure is not None
    files.write_atomically(picture, encoded(figure, "pdf"))
    write_csv(table, data(ax))
    return written


def encoded(figure: Figure, kind: str, *, dpi: int = 200, **options: Any) -> bytes:
    """The bytes of the figure's file of that kind."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind), **options)
    return buffer.getvalue()
