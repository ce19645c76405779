"""`load`."""

import os

from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks, limits
from cavity_rom.core.errors import DamagedFileError, InputError
from cavity_rom.storage import container, models, runs, studies


def load(path: str | os.PathLike[str]) -> Run | Model | ParametricModel:
    """Open a stored run, model or study. It needs no FEniCSx, and is not collective.

    Nothing is used before its checksum is verified. A run above 64 MB is verified as it is read,
    and anything else at once.

    Args:
        path: A run's folder, a model's or a study's file, or the folder that `greedy` wrote.

    Returns:
        What is stored there. A run with damaged files comes with a warning for each.

    Raises:
        InputError: There is nothing of ours at `path`, or a newer release wrote it.
        DamagedFileError: The file fails its checksum.

    Example:
        >>> len(cr.load(run.path).sample_times)
        140
    """
    place = checks.path("path", path)
    if not os.path.exists(place):  # noqa: PTH110 (Path.exists can raise)
        raise InputError(f"{place} does not exist. Check the path.")
    if place.is_dir():
        if runs.is_run(place):
            return Run.open(place)
        if not (place / studies.STUDY).exists():
            raise InputError(
                f"{place} holds neither a run nor a finished study. Give the folder that dns or "
                "greedy wrote; if that command was stopped, run it again."
            )
        place /= studies.STUDY
    if not container.is_ours(place):
        raise DamagedFileError(
            f"{place} is not a cavity-rom file, or its start is damaged. Give a run's folder, a "
            "model or a study."
        )
    limits.require_memory(place.stat().st_size, f"Loading {place}")
    file = container.StoredFile(place)
    file.verify()
    with file.open() as contents:
        if contents.kind == "model":
            return Model(models.read_model(contents))
        if contents.kind == "study":
            return ParametricModel(studies.read_study(contents))
    raise InputError(f"{place} is only part of a run or a study. Give its folder.")
