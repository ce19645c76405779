"""Writing a run sample by sample, from snapshots that another program computed."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.storage.drafts import SegmentDraft
from cavity_rom.storage.header import RunHeader
from cavity_rom.storage.runs import RunWriter


@dataclass(frozen=True, eq=False)
class Sample:
    """An imported snapshot, and what was derived from it."""

    time: float
    energy: float  # ½‖velocity‖²
    velocity: Array  # (node, component)
    pressure: Array | None = None  # (node,); the run has a mean pressure if every sample has one
    temperature: Array | None = None  # (node,), if the case has `pr`
    forces: Array | None = None  # (body, component), for the header's `bodies`
    nusselt: Array | None = None  # (boundary,), for the header's `heated_boundaries`


def write_samples(writer: RunWriter, header: RunHeader, samples: Iterable[Sample]) -> None:
    """Write an imported run, reading one sample at a time. All weigh the same in its means.

    The header is written again after the last sample, so making the samples may add to its
    `origin`, which must not be empty, and to its `extras`.
    """
    writer.describe(header)
    remaining = iter(samples)
    count = 0
    for index, first in enumerate(remaining):
        with closing(writer.draft(index)) as draft:
            for sample in chain([first], islice(remaining, header.segment_samples - 1)):
                _add(draft, sample, header)
                count += 1
            draft.write()
    writer.describe(replace(header, imported_samples=count))


def _add(draft: SegmentDraft, sample: Sample, header: RunHeader) -> None:
    draft.add_sample(sample.time, sample.energy, sample.velocity, sample.temperature)
    draft.final_pressure = None if sample.pressure is None else sample.pressure.copy()
    interval = header.case.sample_every
    fields = {
        "velocity": sample.velocity,
        "pressure": sample.pressure,
        "temperature": sample.temperature,
    }
    draft.add_integrals(
        {name: None if field is None else interval * field for name, field in fields.items()},
        interval,
    )
    rows = {"step_times": sample.time, "forces": sample.forces, "nusselt": sample.nusselt}
    draft.add_steps({name: np.array([row]) for name, row in rows.items() if row is not None})
