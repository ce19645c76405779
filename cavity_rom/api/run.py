"""A DNS on disk."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from cavity_rom.analysis.fluctuations import reynolds_stress
from cavity_rom.analysis.forces import later_than, time_average
from cavity_rom.analysis.sampling import SamplingError, sampling_error
from cavity_rom.api.display import Described
from cavity_rom.api.field import Field
from cavity_rom.api.forces import Forces
from cavity_rom.core import checks
from cavity_rom.core.arguments import read_only, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Key
from cavity_rom.problem.keys import KeyMap
from cavity_rom.workflows.window import Window, open_window


class Run(Described):
    """A run folder as it was when opened, or a window of its samples. Data is read on demand.

    `simulate`, `load` and the imports return one. None of its members is collective.

    Attributes:
        case: What was simulated. A window's has the window's `t_transient` and `t_end`.
        path: The folder.
        grid: The mesh, the degree and the nodes.
        origin: Empty for a DNS; for an imported run, where it came from.
        data: The same run as plain arrays.

    Example:
        >>> run.complete, run.dimension, len(run.sample_times), run.probes.shape
        (True, 2, 140, (800, 3, 2))
    """

    def __init__(self, data: Window) -> None:
        self.data = data
        self.case = data.case
        self.path = data.path
        self.grid = data.grid
        self.origin = data.origin

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Run":
        """Open the run in a folder, with a warning for each file that is found damaged.

        Args:
            path: The run's folder.

        Returns:
            The whole run.

        Raises:
            DamagedFileError: Nothing of the run is usable.

        Example:
            >>> cr.Run.open(run.path).case.re
            500.0
        """
        data = open_window(checks.path("path", path))
        for error in data.stored.damage:
            warn(f"{error} The rest of the run is usable.")
        return cls(data)

    @property
    def complete(self) -> bool:
        """Whether every sample up to `case.t_end` is there, and no segment was found damaged."""
        return self.data.complete

    @cached_property
    def damage(self) -> list[str]:
        """A message for each file that fails its checksum. It reads what is not yet verified."""
        return [str(error) for error in self.data.stored.verified().damage]

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.grid.mesh.dimension

    @property
    def solver(self) -> str | None:
        """The solver that was chosen, in words; None for an import, or a run of format 1."""
        return self.data.stored.header.solver

    @property
    def times(self) -> Array:
        """The time of every sample from the start, the transient's included."""
        return self.data.times

    @property
    def energy(self) -> Array:
        """½‖u‖² at `times`."""
        return self.data.energy

    @property
    def sample_times(self) -> Array:
        """The times of the K snapshots, after the transient."""
        return self.data.sample_times

    @property
    def sample_energy(self) -> Array:
        """½‖u‖² at `sample_times`."""
        return self.data.sample_energy

    @property
    def step_times(self) -> Array:
        """The end of each step from the start: the times of `probes`, `forces` and `nusselt`."""
        return self.data.step_times

    @property
    def probes(self) -> Array:
        """The velocity at `case.probes` after each step, (step, probe, component)."""
        return self.data.probes

    @cached_property
    def forces(self) -> Mapping[Key, Forces]:
        """The force on each body of `case.forces`, at `step_times`."""
        forces = {
            key: Forces(self.step_times, values, self.case, self.dimension, self.data.transient)
            for key, values in self.data.forces.items()
        }
        return KeyMap(forces)

    @property
    def nusselt(self) -> Mapping[Key, Array]:
        """For each boundary with a given temperature, its mean length · ∂θ/∂n at `step_times`."""
        return self.data.nusselt

    @property
    def mean_nusselt(self) -> Mapping[Key, float]:
        """The time average of each of `nusselt` after the transient."""
        self.data.require_samples()
        after = later_than(self.step_times, self.data.transient)
        times = self.step_times[after]
        return KeyMap({key: time_average(times, each[after]) for key, each in self.nusselt.items()})

    def snapshot(self, k: int) -> Field:
        """Read one snapshot.

        Args:
            k: Its place in `sample_times`. A negative one counts from the end.

        Returns:
            The velocity.

        Raises:
            InputError: There is no such snapshot.
            DamagedFileError: It fails its checksum.

        Example:
            >>> run.snapshot(-1).values.shape
            (289, 2)
        """
        k = self._sample_number(k)
        return Field(self.grid, self.data.snapshots(k, k + 1)[0])

    def temperature(self, k: int) -> Field:
        """Read the temperature of one snapshot.

        Args:
            k: Its place in `sample_times`. A negative one counts from the end.

        Returns:
            The temperature.

        Raises:
            InputError: There is no such snapshot, or the flow has no heat.
            DamagedFileError: It fails its checksum.

        Example:
            >>> run.temperature(0)  # doctest: +ELLIPSIS
            Traceback (most recent call last):
            cavity_rom.core.errors.InputError: ... has no temperature. A case gets one with pr.
        """
        k = self._sample_number(k)
        return Field(self.grid, self.data.temperatures(k, k + 1)[0])

    def snapshots(self, start: int = 0, stop: int | None = None) -> Array:
        """Read the values of consecutive snapshots, and no others.

        Args:
            start: The place of the first in `sample_times`.
            stop: The place after the last, as in a slice.

        Returns:
            The velocities, (sample, node, component).

        Raises:
            InputError: `start` or `stop` is not a whole number.
            DamagedFileError: One of them fails its checksum.

        Example:
            >>> run.snapshots(10, 13).shape
            (3, 289, 2)
        """
        start = checks.integer("start", start, minimum=-self.data.count)
        stop = None if stop is None else checks.integer("stop", stop, minimum=-self.data.count)
        return self.data.snapshots(start, stop)

    @property
    def mean(self) -> Field:
        """The time average of the velocity over every step after the transient.

        Where a window cuts a segment of the run, the samples stand in for that part's steps.
        """
        return Field(self.grid, self.data.mean)

    @property
    def mean_temperature(self) -> Field | None:
        """The time average of the temperature, as `mean`; None without heat."""
        return self._field(self.data.mean_temperature)

    @property
    def pressure(self) -> Field | None:
        """The mean pressure; of zero average in a closed domain. An import may have none."""
        return self._field(self.data.mean_pressure)

    @property
    def final(self) -> Field:
        """The last velocity."""
        return Field(self.grid, self.data.final)

    @property
    def final_temperature(self) -> Field | None:
        """The last temperature; None without heat."""
        return self._field(self.data.final_temperature)

    @property
    def final_pressure(self) -> Field | None:
        """The last pressure. None for an import without one, or a window that cuts a segment."""
        return self._field(self.data.final_pressure)

    @cached_property
    def lift(self) -> Field:
        """The lifting function: the Stokes flow that the boundaries drive."""
        from cavity_rom.fem.fields import lifting_functions

        return Field(self.grid, lifting_functions(self.data.problem)[0])

    @cached_property
    def tke(self) -> Array:
        """The turbulent kinetic energy ½‖u − mean‖² at `sample_times`."""
        from cavity_rom.workflows import statistics

        return read_only(statistics.tke(self.data))

    @cached_property
    def reynolds_stress(self) -> Field:
        """The means of u′u′, u′v′, v′v′; in 3-D, of u′u′, u′v′, u′w′, v′v′, v′w′, w′w′."""
        return Field(self.grid, reynolds_stress(self.data.blocks(), self.data.mean))

    @cached_property
    def batch_gramian(self) -> Array:
        """The H¹ products of the means of up to 10 consecutive batches, each less the mean."""
        from cavity_rom.workflows import statistics

        return read_only(statistics.batch_gramian(self.data))

    @cached_property
    def sampling_error(self) -> SamplingError:
        """How far the mean and the TKE can be trusted, and whether the flow still drifts."""
        norm = self.mean.norm("h1")
        return sampling_error(self.batch_gramian, norm, self.tke, energy=self.sample_energy)

    @property
    def timings(self) -> dict[str, float]:
        """Seconds: the last start's `setup`, one `step` with its output, and their `total`."""
        return self.data.timings

    def window(self, t_start: float, t_end: float) -> "Run":
        """Narrow the run to a span of time.

        Args:
            t_start: The samples after this time are kept.
            t_end: Those up to this time are kept.

        Returns:
            A run whose snapshots and statistics cover `t_start` < t ≤ `t_end`.

        Raises:
            InputError: The span holds no sample, or reaches beyond the samples.

        Example:
            >>> run.window(5, 5.3).sample_times.round(6).tolist()
            [5.1, 5.2, 5.3]
        """
        t_start = checks.finite("t_start", t_start)
        t_end = checks.finite("t_end", t_end)
        return Run(self.data.between(t_start, t_end))

    def over(self, times: Array) -> "Run":
        """Narrow the run to the span of an answer, if it holds that span and more.

        Args:
            times: The sample times of a prediction or of another run.

        Returns:
            The window of those times, or else the run itself.

        Raises:
            InputError: `times` is not a list of times.

        Example:
            >>> len(run.over([3.1, 3.2, 3.3]).sample_times)
            3
        """
        if np.ndim(times) != 1 or not len(times):
            raise InputError(
                f"times must be an answer's sample times, not {checks.shown(times)}. "
                "For a start and an end, use run.window."
            )
        data = self.data.over(checks.array("times", times, (None,)))
        return self if data is self.data else Run(data)

    def sampled(self) -> "Run":
        """Narrow an unfinished run to its finished part.

        Returns:
            The window of all the samples so far.

        Raises:
            InputError: There is no sample after the transient yet.

        Example:
            >>> run.sampled().case.t_end
            16.0
        """
        return Run(self.data.part())

    def first(self, count: int) -> "Run":
        """Narrow the run to its first snapshots.

        Args:
            count: How many to keep.

        Returns:
            The window of those samples.

        Raises:
            InputError: The run has fewer.

        Example:
            >>> run.first(30).case.t_end
            5.0
        """
        return Run(self.data.first(count))

    def identity(self) -> dict[str, object]:
        """Describe the run for a collective call, which checks that its ranks hold the same.

        Returns:
            The case, and digests of the grid, the start and the first sample.

        Example:
            >>> run.identity()["case"] == run.case
            True
        """
        return self.data.identity()

    def _sample_number(self, k: int) -> int:
        count = self.data.require_samples()
        return checks.integer("k", k, minimum=-count, maximum=count - 1) % count

    def _field(self, values: Array | None) -> Field | None:
        return None if values is None else Field(self.grid, values)

    def _facts(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "re": self.case.parameters.re,
            "window": (self.case.t_transient, self.case.t_end),
            "samples": self.data.count,
            "complete": self.complete,
        }
