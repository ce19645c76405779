"""A DNS on disk."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cavity_rom.analysis.sampling import BATCHES, SamplingError, sampling_error
from cavity_rom.api.display import Described
from cavity_rom.api.field import Field
from cavity_rom.core import checks
from cavity_rom.core.arguments import read_only, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.storage import runs
from cavity_rom.storage.samples import Samples
from cavity_rom.storage.segments import StoredSegment


class Run(Described):
    """A run folder as it was when opened, or a window of its samples. Data is read on demand.

    Attributes:
        case: What was simulated. A window's has the window's `t_transient` and `t_end`.
        path: The folder.
        grid: The mesh, the degree and the nodes.
        origin: Empty for a DNS; for an imported run, where it came from.
        damage: A message for each file that fails its checksum.
    """

    def __init__(self, stored: runs.StoredRun, window: range | None = None) -> None:
        self._stored, self._samples, self._window = stored, Samples(stored), window
        self._rows = range(self._samples.count) if window is None else window
        self.path, self.grid, self.origin = stored.path, stored.grid, stored.origin
        self.damage = [str(error) for error in stored.damage]
        self.case = stored.case
        if window is not None:
            start, stop = (self._samples.transient + row for row in (window.start, window.stop))
            interval = stored.case.sample_every
            self.case = replace(stored.case, t_transient=start * interval, t_end=stop * interval)

    @classmethod
    def open(cls, path: str | Path) -> "Run":
        """The run in a folder, with a warning for each damaged file."""
        run = cls(runs.read_run(checks.path("path", path).absolute()))
        for message in run.damage:
            warn(f"{message} The rest of the run is usable.")
        return run

    @property
    def complete(self) -> bool:
        """Whether every sample up to `case.t_end` is there and sound."""
        whole = len(self._stored.sound) == len(self._stored.segments)
        return self._window is not None or (whole and len(self._rows) == self.case.schedule.samples)

    @property
    def times(self) -> Array:
        """The time of every sample from the start, the transient's included."""
        return self._samples.series("times", range(-self._samples.transient, self._rows.stop))

    @property
    def energy(self) -> Array:
        """½‖u‖² at `times`."""
        return self._samples.series("energy", range(-self._samples.transient, self._rows.stop))

    @property
    def sample_times(self) -> Array:
        """The times of the K snapshots, after the transient."""
        return self._samples.series("times", self._rows)

    @property
    def sample_energy(self) -> Array:
        """½‖u‖² at `sample_times`."""
        return self._samples.series("energy", self._rows)

    @property
    def probes(self) -> Array:
        """The velocity at `case.probes` after each step from the start, (step, probe, 2)."""
        return self._samples.probes(None if self._window is None else self._window.stop)

    def snapshot(self, k: int) -> Field:
        """The velocity at `sample_times[k]`. A negative `k` counts from the end."""
        count = len(self._sampled)
        k = checks.integer("k", k, minimum=-count, maximum=count - 1) % count
        return Field(self.grid, self.snapshots(k, k + 1)[0])

    def snapshots(self, start: int = 0, stop: int | None = None) -> Array:
        """The values of the snapshots from `start` up to `stop`, (sample, node, 2)."""
        start = checks.integer("start", start, minimum=-len(self._rows))
        stop = None if stop is None else checks.integer("stop", stop, minimum=-len(self._rows))
        blocks = list(self._samples.blocks(self._rows[start:stop]))
        return np.concatenate([np.empty((0, len(self.grid.nodes), 2)), *blocks])

    @cached_property
    def mean(self) -> Field:
        """The mean velocity over every step after the transient.

        Where a window cuts a segment of 50 samples, the samples stand in for that part's steps.
        """
        return Field(self.grid, self._samples.mean_velocity(self._sampled))

    @cached_property
    def pressure(self) -> Field | None:
        """The mean pressure, with zero average. An import has one only if its files had."""
        pressure = self._samples.mean_pressure(self._sampled)
        return None if pressure is None else Field(self.grid, pressure)

    @cached_property
    def final(self) -> Field:
        """The last velocity."""
        latest = self._samples.latest() if self._window is None else None
        return self.snapshot(-1) if latest is None else Field(self.grid, latest)

    @cached_property
    def lift(self) -> Field:
        """The Stokes flow that the lid drives."""
        from cavity_rom.fem.fields import lift

        return Field(self.grid, lift(self.grid, self.case.lid))

    @cached_property
    def tke(self) -> Array:
        """The turbulent kinetic energy ½‖u − mean‖² at `sample_times`."""
        from cavity_rom.fem.fields import gram

        mass, energies = gram(self.grid, "l2"), [np.empty(0)]
        for block in self._fluctuations():
            columns = block.transpose(1, 0, 2).reshape(len(self.grid.nodes), -1)
            squares = np.einsum("nk,nk->k", columns, mass @ columns)
            energies.append(squares.reshape(-1, 2).sum(axis=1) / 2)
        return read_only(np.concatenate(energies))

    @cached_property
    def reynolds_stress(self) -> Field:
        """The means of u′u′, u′v′ and v′v′ over the snapshots, at the nodes."""
        total = np.zeros((len(self.grid.nodes), 3))
        for block in self._fluctuations():
            for column, (i, j) in enumerate([(0, 0), (0, 1), (1, 1)]):
                total[:, column] += np.einsum("kn,kn->n", block[:, :, i], block[:, :, j])
        return Field(self.grid, total / len(self._sampled))

    @cached_property
    def batch_gramian(self) -> Array:
        """The H¹ products of the means of up to 10 consecutive batches, each less the mean."""
        from cavity_rom.fem.fields import gram

        rows = self._sampled
        batches = min(BATCHES, len(rows))
        cuts = pairwise(len(rows) * k // batches for k in range(batches + 1))
        means = np.array([self._samples.mean_velocity(rows[start:stop]) for start, stop in cuts])
        means -= self.mean.values
        weighed = np.array([gram(self.grid, "h1") @ mean for mean in means])
        return read_only(np.tensordot(means, weighed, axes=((1, 2), (1, 2))))

    @cached_property
    def sampling_error(self) -> SamplingError:
        """How far the mean and the TKE can be trusted, and whether the flow still drifts."""
        norm = self.mean.norm("h1")
        return sampling_error(self.batch_gramian, norm, self.tke, energy=self.sample_energy)

    @property
    def timings(self) -> dict[str, float]:
        """Seconds: the last start's `setup`, one `step` with its output, and their `total`."""
        segments = [s for s in self._stored.segments if isinstance(s, StoredSegment)]
        total, steps = sum(s.seconds for s in segments), sum(s.steps for s in segments)
        setup = segments[-1].setup_seconds if segments else 0.0
        return {"setup": setup, "step": total / max(steps, 1), "total": float(total)}

    def window(self, t_start: float, t_end: float) -> "Run":
        """The run over the samples with `t_start` < t ≤ `t_end`."""
        t_start, t_end = checks.finite("t_start", t_start), checks.finite("t_end", t_end)
        rows = self._sampled
        times = self._samples.nominal_times()[rows.start : rows.stop]
        slack = 1e-6 * self.case.sample_every
        kept = rows[slice(*np.searchsorted(times, [t_start + slack, t_end + slack]))]
        if not kept:
            raise InputError(
                f"No sample lies in the window {t_start:g} < t ≤ {t_end:g}. The samples run from "
                f"t = {times[0]:g} to {times[-1]:g}: choose a window that holds some."
            )
        interval = self.case.sample_every
        if t_start + slack < times[0] - 2 * interval or t_end - slack > times[-1] + interval:
            raise InputError(
                f"The window {t_start:g} < t ≤ {t_end:g} reaches beyond the samples, which run "
                f"from t = {times[0]:g} to {times[-1]:g}. Narrow it, or extend the run."
            )
        return Run(self._stored, kept)

    def over(self, times: Array) -> "Run":
        """The window of an answer's sample `times` if the run holds more, and else the run."""
        if np.ndim(times) != 1 or not len(times):
            raise InputError(
                f"times must be an answer's sample times, not {checks.shown(times)}. "
                "For a start and an end, use run.window."
            )
        rows, step = self._sampled, self.case.sample_every
        own = self._samples.nominal_times()[[rows.start, rows.stop - 1]]
        start, end = times[0] - (times[1] - times[0] if len(times) > 1 else step), times[-1]
        spare = np.array([start - (own[0] - step), own[1] - end]) / step  # samples, at each end
        return self.window(start, end) if spare.min() > -0.5 and spare.max() > 0.5 else self

    def sampled(self) -> "Run":
        """The window of all the samples so far: of an unfinished run, the finished part."""
        return Run(self._stored, self._sampled)

    def first(self, count: int) -> "Run":
        """The window of the first `count` samples."""
        rows = self._sampled
        return Run(self._stored, rows[: checks.integer("count", count, maximum=len(rows))])

    @property
    def _sampled(self) -> range:
        if not self._rows:
            raise InputError(
                f"{self.path} has no sample after t_transient = {self.case.t_transient:g} yet. "
                "Run the DNS again to continue it."
            )
        return self._rows

    def _fluctuations(self) -> Iterator[Array]:
        return (block - self.mean.values for block in self._samples.blocks(self._rows))

    def _facts(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "re": self.case.re,
            "window": (self.case.t_transient, self.case.t_end),
            "samples": len(self._rows),
            "complete": self.complete,
        }
