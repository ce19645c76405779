"""A model on disk, as one file."""

from pathlib import Path
from typing import Any

from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import container, format1, format2
from cavity_rom.storage.format2 import flatten_model


def write_model(path: Path, model: ReducedModel) -> None:
    """Write a model, with its grid."""
    details, arrays = flatten_model(model)
    arrays |= container.grid_arrays(model.grid)
    container.write(path, "model", model.case, details, arrays)


def read_model(contents: container.Contents) -> ReducedModel:
    """Return the model in an open file of that kind."""
    return read_flat_model(contents, "", contents.details, contents.grid())


def read_flat_model(
    contents: container.Contents, group: str, details: dict[str, Any], grid: Grid
) -> ReducedModel:
    """Return the model of any format whose datasets lie in `group`: "", or a name and a slash."""
    reader = format2 if "format" in details else format1
    return reader.read_model(contents, group, details, grid)
