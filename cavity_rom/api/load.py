"""`load`."""

import os

from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks, limits
from cavity_rom.core.errors import DamagedFileError, InputError
from cavity_rom.storage import container, models, runs


def load(path: str | os.PathLike[str]) -> Run | Model | ParametricModel:
    """The run, model or study stored at `path`, with every checksum verified."""
    place = checks.path("path", path)
    if not os.path.exists(place):  # noqa: PTH110 (Path.exists can raise)
        raise InputError(f"{place} does not exist. Check the path.")
    if place.is_dir():
        if runs.is_run(place):
            return Run.open(place)
        if not (place / models.STUDY).exists():
            raise InputError(
                f"{place} holds neither a run nor a finished study. Give the folder that dns or "
                "greedy wrote; if that command was stopped, run it again."
            )
        place /= models.STUDY
    if not container.is_ours(place):
        raise DamagedFileError(
            f"{place} is not a cavity-rom file, or its start is damaged. Give a run's folder, a "
            "model or a study."
        )
    limits.require_memory(place.stat().st_size, f"Loading {place}")
    with container.StoredFile(place).open() as contents:
        if contents.kind == "model":
            return Model(models.read_model(contents))
        if contents.kind == "study":
            return ParametricModel(models.read_study(contents))
    raise InputError(f"{place} is only part of a run or a study. Give its folder.")
