"""The field files of one Nek5000 simulation, gathered by their times."""

import glob
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.formats.nek_file import FieldFile

FileName = str | os.PathLike[str]


@dataclass(frozen=True)
class Output:
    """What Nek5000 wrote at one time: one file, or several that share the elements."""

    files: tuple[FieldFile, ...]

    @property
    def header(self) -> FieldFile:
        """The first of its files, whose header speaks for all."""
        return self.files[0]

    @property
    def path(self) -> Path:
        """The file by which messages name it."""
        return self.header.path

    def holds(self, letter: str) -> bool:
        """Return whether it has a field at the velocity's nodes: X, U, P, T, or S for scalars."""
        if letter == "P" and self.header.pressure_on_own_mesh:
            return False
        return self.header.scalars > 0 if letter == "S" else letter in self.header.letters

    def read(self, letter: str) -> Array:
        """Read a field, (element, node, component), with the elements in their global order."""
        header = self.header
        shape = (header.all_elements, header.nodes, header.components(letter))
        limits.require_memory(3 * 8 * math.prod(shape), f"Reading {self.path}")
        numbers = [file.element_numbers() for file in self.files]
        if not np.array_equal(np.sort(np.concatenate(numbers)), np.arange(shape[0])):
            raise InputError(
                f"Cannot import {self.path}: it is damaged, as its element map does not list "
                f"each of 1 to {shape[0]} once. Copy it again, or write it again."
            )
        field = np.empty(shape)
        for file, rows in zip(self.files, numbers, strict=True):
            field[rows] = file.read(letter)
        return field


@dataclass(frozen=True)
class Simulation:
    """Outputs on one mesh, in the order of their times."""

    outputs: tuple[Output, ...]
    mesh: Output  # the first that has coordinates

    def flows(self, *, from_rest: bool) -> tuple[Output, ...]:
        """Return the outputs with a velocity. A first one at rest counts only if `from_rest`."""
        flows = [output for output in self.outputs if output.holds("U")]
        if flows and not from_rest and not flows[0].read("U").any():
            del flows[0]
        if not flows:
            raise InputError(
                f"{self.outputs[0].path} holds no velocity, or a fluid at rest, and no other file "
                "holds a flow. Add files that the simulation wrote later."
            )
        for earlier, later in pairwise(flows):
            if earlier.header.time == later.header.time:
                raise InputError(
                    f"{earlier.path} and {later.path} both have the time "
                    f"{later.header.time:.12g}. Leave one out."
                )
        return tuple(flows)

    def left_out(self, flows: Sequence[Output], *, heat: bool) -> Iterator[str]:
        """Yield a sentence for each thing in the files that an import of `flows` does not use."""
        if not heat and any(output.holds("T") for output in self.outputs):
            yield "The files' temperature is ignored."
        if any(output.holds("S") for output in self.outputs):
            yield "The files' passive scalars are ignored."
        used = set(flows)
        if unused := [output.path for output in self.outputs if output not in used]:
            more = f", like {len(unused) - 1} more" if unused[1:] else ""
            yield f"{unused[0]} holds no flow, so it gives no snapshot{more}."


def find_files(files: FileName | Iterable[FileName]) -> list[Path]:
    """Return each of the files once, with patterns expanded."""
    names = files if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    found: dict[str, Path] = {}
    for name in (str(checks.path("files", name)) for name in names):
        matches = [] if os.path.lexists(name) else glob.glob(name)  # noqa: PTH207 (may be absolute)
        found |= {os.path.realpath(match): Path(match) for match in sorted(matches) or [name]}
    if not found:
        raise InputError("files is empty. Give Nek5000 field files, such as cav0.f00001.")
    return list(found.values())


def open_simulation(paths: Sequence[Path]) -> Simulation:
    """Read every header, join the parts of split outputs, and check that all share one mesh."""
    outputs = sorted(_outputs(map(FieldFile.open, paths)), key=lambda each: each.header.time)
    mesh = next((output for output in outputs if output.holds("X")), None)
    if mesh is None:
        raise InputError(
            "None of the files holds coordinates. Add the simulation's first file, such as "
            "cav0.f00001: Nek5000 writes them there alone."
        )
    for output in outputs:
        if _layout(output.header) != _layout(mesh.header):
            raise InputError(
                f"{output.path} has {_layout(output.header)}, and {mesh.path} has "
                f"{_layout(mesh.header)}. Import the files of one simulation at a time."
            )
    return Simulation(tuple(outputs), mesh)


def _layout(file: FieldFile) -> str:
    return f"{file.all_elements} elements of order {file.degree} in {file.dimension}-D"


def _outputs(files: Iterable[FieldFile]) -> Iterator[Output]:
    split = defaultdict(list)
    for file in files:
        if file.elements == file.all_elements:
            yield Output((file,))
        else:
            split[file.time, file.step, file.letters, file.scalars, _layout(file)].append(file)
    for parts in split.values():
        parts.sort(key=lambda file: file.part)
        first = parts[0]
        found = sum(file.elements for file in parts)
        if found != first.all_elements:
            raise InputError(
                f"Cannot import {first.path}: it is one part of a split output, and the files "
                f"given for its time hold {found} of {first.all_elements} elements. Give each of "
                f"the {first.parts} parts once, with a pattern such as 'cav*.f0*'."
            )
        yield Output(tuple(parts))
