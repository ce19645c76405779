"""What holds for a whole run: its case, its grid, its start, and how it is cut into segments."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Key
from cavity_rom.problem.mesh import Grid
from cavity_rom.storage import container, format1_segments

SEGMENT_SAMPLES = 50
SEGMENT_BYTES = 2**28
"""A segment has at most so many samples, and so many bytes of them. The last is often rewritten."""

_FREE_TO_CHANGE = ("t_end", "precision")


@dataclass(frozen=True, eq=False)
class RunHeader:
    """The contents of a run's mesh.h5."""

    case: Case
    grid: Grid
    origin: dict[str, Any] = field(default_factory=dict)  # of an import: where it came from
    bodies: tuple[Key, ...] = ()  # whose forces are stored, in order
    heated_boundaries: tuple[Key, ...] = ()  # whose Nusselt numbers are stored, in order
    initial: Array | None = None  # (node, component), at t = 0
    initial_temperature: Array | None = None  # (node,)
    initial_source: str | None = None  # a digest of the field that it was started from, if any
    extras: dict[str, np.ndarray] = field(default_factory=dict)  # of an import
    imported_samples: int | None = None  # their number, once the import is whole
    solver: str | None = None  # in words, as of the last start
    segment_samples: int = 0  # in a full segment; 0 chooses them by their size

    def __post_init__(self) -> None:
        if not self.segment_samples:
            samples = segment_samples(self.case, *self.grid.nodes.shape)
            object.__setattr__(self, "segment_samples", samples)

    @cached_property
    def transient_samples(self) -> int:
        """The samples up to `t_transient`, which keep no snapshot."""
        return self.case.sampling.transient_steps

    @cached_property
    def total_samples(self) -> int:
        """The samples of the whole run, the transient's included."""
        if self.imported_samples is not None:
            return self.transient_samples + self.imported_samples
        return self.case.sampling.steps

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the grid and the start, which tells this run's segments from another's."""
        checksum = zlib.crc32((self.initial_source or "").encode())
        for array in container.grid_arrays(self.grid).values():
            checksum = zlib.crc32(array.tobytes(), checksum)
        return f"{checksum:08x}"

    def span(self, index: int) -> range:
        """Return the samples of segment `index` once it is full, counted from 0 at the first.

        A segment ends at `t_transient`, so none mixes the transient with the statistics. An import
        has no segments before that.
        """
        size = self.segment_samples
        transient = self.transient_samples
        before = 0 if self.origin else -(-transient // size)
        if index < before:
            return range(index * size, min((index + 1) * size, transient))
        start = transient + (index - before) * size
        return range(start, start + size)


def segment_samples(case: Case, nodes: int, dimension: int) -> int:
    """Return the number of samples in a full segment of a new run."""
    return min(max(SEGMENT_BYTES // sample_bytes(case, nodes, dimension), 1), SEGMENT_SAMPLES)


def sample_bytes(case: Case, nodes: int, dimension: int) -> int:
    """Return the size of a snapshot, with its temperature if the flow has one."""
    return 8 * nodes * (dimension + (case.parameters.pr is not None))


def differences(stored: Case, given: Case) -> list[str]:
    """Return the fields in which two cases differ, but for those that a run may change."""
    old = stored.to_dict()
    new = given.to_dict()
    return [key for key in old | new if key not in _FREE_TO_CHANGE and old.get(key) != new.get(key)]


def header_contents(header: RunHeader) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the details and the datasets that store a header."""
    details = {
        "origin": header.origin,
        "bodies": header.bodies,
        "heated_boundaries": header.heated_boundaries,
        "initial_source": header.initial_source,
        "imported_samples": header.imported_samples,
        "solver": header.solver,
        "segment_samples": header.segment_samples,
    }
    arrays = {
        "initial/velocity": header.initial,
        "initial/temperature": header.initial_temperature,
        **container.grid_arrays(header.grid),
        **container.prefixed("extras", header.extras),
    }
    return {"header": details}, arrays


def read_header(contents: container.Contents) -> RunHeader:
    """Return the header in a mesh.h5, or the copy of it in a run's first segment."""
    if contents.format_version == 1:
        return _read_format1_header(contents)
    details = contents.details["header"]
    return RunHeader(
        case=contents.case,
        grid=contents.grid(),
        origin=details["origin"],
        bodies=tuple(details["bodies"]),
        heated_boundaries=tuple(details["heated_boundaries"]),
        initial=contents.optional("initial/velocity"),
        initial_temperature=contents.optional("initial/temperature"),
        initial_source=details["initial_source"],
        extras=contents.group("extras"),
        imported_samples=details["imported_samples"],
        solver=details["solver"],
        segment_samples=details["segment_samples"],
    )


def _read_format1_header(contents: container.Contents) -> RunHeader:
    origin = contents.details
    if contents.kind == "segment":
        origin = {} if contents.details["steps"] else {"source": "unknown"}
    samples = format1_segments.SEGMENT_SAMPLES
    return RunHeader(contents.case, contents.grid(), origin, segment_samples=samples)
