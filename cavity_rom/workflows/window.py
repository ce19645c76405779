"""A stored run, or a window of its samples, as plain arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arguments import read_only
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Key, Problem
from cavity_rom.problem.keys import KeyMap
from cavity_rom.problem.measured import imported_problem
from cavity_rom.storage.runs import StoredRun, read_run
from cavity_rom.storage.samples import Samples
from cavity_rom.storage.segments import StoredSegment


class Window:
    """A run folder as it was when opened, or some consecutive samples of it.

    Data is read on demand, by this process alone, and needs no FEniCSx. Whole fields have a row
    per node of `grid`. Series over the steps begin at the run's start, whatever the window's.

    Attributes:
        stored: The folder's files.
        path: The folder.
        case: What was simulated. A window's has the window's `t_transient` and `t_end`.
        grid: The mesh, the degree and the nodes.
        origin: Empty for a DNS; for an imported run, where it came from.
        extras: The further arrays that an import stored, by name.
        initial: The velocity at t = 0, (node, component), or None if it is not stored.
        initial_temperature: The temperature then, (node,), or None.
    """

    def __init__(self, stored: StoredRun, rows: range | None = None) -> None:
        header = stored.header
        self.stored = stored
        self.path = stored.path
        self.case = header.case
        self.grid = header.grid
        self.origin = header.origin
        self.extras = header.extras
        self.initial = header.initial
        self.initial_temperature = header.initial_temperature
        self._samples = Samples(stored)
        self._rows = range(self._samples.count) if rows is None else rows
        self._stop = None if rows is None else rows.stop  # None goes on to the last step
        if rows is not None:
            interval = header.case.sample_every
            # An import with a sample at t = 0 has one more than its case counts.
            before = self._samples.transient - (header.total_samples - header.case.sampling.steps)
            start = max(before + rows.start, 0)
            stop = max(before + rows.stop, start + 1)
            self.case = replace(header.case, t_transient=start * interval, t_end=stop * interval)

    def identity(self) -> dict[str, object]:
        """Return what the ranks of a collective call must agree on.

        It leaves out how far the run has got: each rank may have opened it at another moment.
        """
        return {
            "case": self.case,
            "grid and start": self.stored.header.fingerprint,
            "first energy": [segment.energy[:1] for segment in self._readable[:1]],
        }

    @cached_property
    def problem(self) -> Problem:
        """The case, posed on the stored mesh."""
        return imported_problem(self.case, self.grid, self.extras, self.origin)

    @property
    def count(self) -> int:
        """K, the number of snapshots."""
        return len(self._rows)

    @property
    def has_heat(self) -> bool:
        """Whether there is a temperature."""
        return self.case.parameters.pr is not None

    @property
    def complete(self) -> bool:
        """Whether every sample up to `case.t_end` is there, and no segment is known as damaged."""
        whole = len(self.stored.sound) == len(self.stored.segments)
        reached = self._samples.transient + self.count >= self.stored.header.total_samples
        return self._stop is not None or (whole and reached)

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
        """The times of the snapshots."""
        return self._samples.series("times", self._rows)

    @property
    def sample_energy(self) -> Array:
        """½‖u‖² at `sample_times`."""
        return self._samples.series("energy", self._rows)

    @property
    def transient(self) -> float:
        """The time after which statistics are taken. An import's samples keep their own times."""
        if not self.origin:
            return self.case.t_transient
        start = self._rows.start
        return float(self._samples.nominal_times()[start - 1]) if start else -np.inf

    def snapshots(self, start: int = 0, stop: int | None = None) -> Array:
        """Read the velocities from sample `start` up to `stop`, (sample, node, component)."""
        return self._samples.read("velocity", self._rows[start:stop])

    def temperatures(self, start: int = 0, stop: int | None = None) -> Array:
        """Read the temperatures from sample `start` up to `stop`, (sample, node)."""
        if not self.has_heat:
            raise InputError(f"{self.path} has no temperature. A case gets one with pr.")
        return self._samples.read("temperature", self._rows[start:stop])

    def blocks(self) -> Iterator[Array]:
        """Yield all the snapshots, a few at a time, (sample, node, component)."""
        return self._samples.blocks("velocity", self._rows)

    @cached_property
    def mean(self) -> Array:
        """The time average of the velocity after the transient, (node, component)."""
        mean = self._mean("velocity")
        assert mean is not None  # every segment has the velocity's integral
        return mean

    @cached_property
    def mean_temperature(self) -> Array | None:
        """The time average of the temperature, (node,), or None without heat."""
        return self._mean("temperature") if self.has_heat else None

    @cached_property
    def mean_pressure(self) -> Array | None:
        """The time average of the pressure, (node,), or None for an import that has none."""
        return self._mean("pressure")

    @cached_property
    def final(self) -> Array:
        """The last velocity, (node, component)."""
        return self._final("velocity")

    @cached_property
    def final_temperature(self) -> Array | None:
        """The last temperature, (node,), or None without heat."""
        return self._final("temperature") if self.has_heat else None

    @cached_property
    def final_pressure(self) -> Array | None:
        """The last pressure, (node,). It is stored only where a segment or the run ends."""
        return self._samples.final("pressure", self._stop)

    @cached_property
    def step_times(self) -> Array:
        """The end of each step: the times of `probes`, `forces` and `nusselt`."""
        return read_only(self._step_series("step_times", ()))

    @property
    def probes(self) -> Array:
        """The velocity at `case.probes`, (step, probe, component)."""
        return self._step_series("probes", (len(self.case.probes), self.grid.mesh.dimension))

    @cached_property
    def forces(self) -> Mapping[Key, Array]:
        """The force on each body, for unit density, (step, component)."""
        keys = self.stored.header.bodies
        return self._by_key("forces", keys, (self.grid.mesh.dimension,))

    @cached_property
    def nusselt(self) -> Mapping[Key, Array]:
        """The Nusselt number of each boundary that has a given temperature, (step,)."""
        return self._by_key("nusselt", self.stored.header.heated_boundaries, ())

    @property
    def dt(self) -> float:
        """The last time step that the DNS used; for an import, the case's."""
        clocks = [segment.clock for segment in self._readable if segment.clock is not None]
        if clocks:
            return clocks[-1].dt
        return self.case.sample_every if isinstance(self.case.dt, str) else self.case.dt

    @property
    def seconds(self) -> float:
        """What the whole run's steps and their output cost."""
        return float(sum(segment.seconds for segment in self._readable))

    @property
    def timings(self) -> dict[str, float]:
        """Seconds: the last start's `setup`, one `step` with its output, and their `total`."""
        segments = self._readable
        steps = sum(segment.steps for segment in segments)
        setup = segments[-1].setup_seconds if segments else 0.0
        return {"setup": setup, "step": self.seconds / max(steps, 1), "total": self.seconds}

    def part(self, start: int = 0, stop: int | None = None) -> "Window":
        """Return the window of the samples from `start` up to `stop`."""
        return Window(self.stored, self._sampled[start:stop])

    def first(self, count: int) -> "Window":
        """Return the window of the first `count` samples."""
        return self.part(0, checks.integer("count", count, maximum=len(self._sampled)))

    def between(self, t_start: float, t_end: float) -> "Window":
        """Return the window of the samples with `t_start` < t ≤ `t_end`."""
        times = self._nominal_times()
        interval = self.case.sample_every
        slack = 1e-6 * interval
        start, stop = np.searchsorted(times, [t_start + slack, t_end + slack]).tolist()
        if start >= stop:
            raise InputError(
                f"No sample lies in the window {t_start:g} < t ≤ {t_end:g}. The samples run from "
                f"t = {times[0]:g} to {times[-1]:g}: choose a window that holds some."
            )
        if t_start + slack < times[0] - 2 * interval or t_end - slack > times[-1] + interval:
            raise InputError(
                f"The window {t_start:g} < t ≤ {t_end:g} reaches beyond the samples, which run "
                f"from t = {times[0]:g} to {times[-1]:g}. Narrow it, or extend the run."
            )
        return self.part(start, stop)

    def over(self, times: Array) -> "Window":
        """Return the window of an answer's sample `times` if this one holds more; else this one."""
        own = self._nominal_times()
        interval = self.case.sample_every
        start = times[0] - (times[1] - times[0] if len(times) > 1 else interval)
        spare = np.array([start - (own[0] - interval), own[-1] - times[-1]]) / interval
        return self.between(start, times[-1]) if spare.min() > -0.5 and spare.max() > 0.5 else self

    def require_samples(self) -> int:
        """Return the number of snapshots, or refuse a run that has none yet."""
        if not self._rows:
            raise InputError(
                f"{self.path} has no sample after t_transient = {self.case.t_transient:g} yet. "
                "Run the DNS again to continue it."
            )
        return len(self._rows)

    @property
    def _sampled(self) -> range:
        self.require_samples()
        return self._rows

    @property
    def _readable(self) -> list[StoredSegment]:
        return [each for each in self.stored.segments if isinstance(each, StoredSegment)]

    def _nominal_times(self) -> Array:
        return self._samples.nominal_times()[self._sampled.start : self._sampled.stop]

    def _mean(self, name: str) -> Array | None:
        mean = self._samples.mean(name, self._sampled)
        return None if mean is None else read_only(mean)

    def _final(self, name: str) -> Array:
        latest = self._samples.final(name, None) if self._stop is None else None
        return self._samples.read(name, self._sampled[-1:])[0] if latest is None else latest

    def _step_series(self, name: str, row_shape: tuple[int, ...]) -> Array:
        series = self._samples.step_series(name, self._stop)
        return np.empty((0, *row_shape)) if series is None else series

    def _by_key(
        self, name: str, keys: tuple[Key, ...], shape: tuple[int, ...]
    ) -> Mapping[Key, Array]:
        if not keys:
            return KeyMap({})
        series = read_only(self._step_series(name, (len(keys), *shape)))
        return KeyMap({key: series[:, column] for column, key in enumerate(keys)})


def open_window(path: Path) -> Window:
    """Return all of the run in a folder."""
    return Window(read_run(path.absolute()))
