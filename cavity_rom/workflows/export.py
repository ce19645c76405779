"""What an export holds of a run, a model and a prediction, and under which names."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any, Protocol

import numpy as np

from cavity_rom.analysis.forces import ForceStatistics
from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DamagedFileError
from cavity_rom.online.operators import LinearTerm
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.online.solution import Solution
from cavity_rom.problem.components import stress_components, tke_density, velocity_components
from cavity_rom.problem.flow import Key
from cavity_rom.workflows.export_folder import Folder, PlannedFile
from cavity_rom.workflows.window import Window


class ForceHistory(Protocol):
    """The force on a body over time, as runs and predictions give it."""

    times: Array
    values: Array

    @property
    def drag(self) -> Array:
        """The drag coefficient at each time."""

    @property
    def lift(self) -> Array:
        """The lift coefficient at each time."""

    @property
    def statistics(self) -> ForceStatistics:
        """Their statistics after the transient."""


def mean_fields(
    velocity: Array, stress: Array, pressure: Array | None, temperature: Array | None
) -> dict[str, Array]:
    """Return the time averages that exist, under their names in the files."""
    dimension = velocity.shape[1]
    found = {"velocity": velocity, "tke": tke_density(stress, dimension)}
    for name, column in zip(stress_components(dimension), stress.T, strict=True):
        found[f"reynolds_{name}"] = column
    scalars = {"pressure": pressure, "temperature": temperature}
    return found | {name: values for name, values in scalars.items() if values is not None}


def force_files(folder: Folder, forces: Mapping[Key, ForceHistory]) -> Iterator[PlannedFile]:
    """Plan the table of all the bodies' histories, and that of their statistics."""

    def histories() -> dict[str, Array]:
        columns: dict[str, Array] = {}
        for key, force in forces.items():
            columns |= {"time": force.times, f"drag_{key}": force.drag, f"lift_{key}": force.lift}
            columns |= {f"f{axis}_{key}": f for axis, f in zip("xyz", force.values.T, strict=False)}
        return columns

    if forces:
        yield folder.csv("forces", histories)
    yield from force_statistics_files(folder, {key: f.statistics for key, f in forces.items()})


def force_statistics_files(
    folder: Folder, statistics: Mapping[Key, ForceStatistics]
) -> Iterator[PlannedFile]:
    """Plan a table with a row for each body, if there is one."""
    rows = [asdict(each) for each in statistics.values()]
    columns = {each.name: [row[each.name] for row in rows] for each in fields(ForceStatistics)}
    if rows:
        yield folder.csv("force_statistics", lambda: {"body": list(statistics), **columns})


def nusselt_files(folder: Folder, times: Any, nusselt: Mapping[Key, Any]) -> Iterator[PlannedFile]:
    """Plan the table of all the walls' Nusselt numbers, if there is one."""
    columns = {f"nusselt_{key}": values for key, values in nusselt.items()}
    if columns:
        yield folder.csv("nusselt", lambda: {"time": times, **columns})


def run_files(
    folder: Folder, window: Window, tke: Callable[[], Array], lifting: Callable[[], Array]
) -> Iterator[PlannedFile]:
    """Plan a run's snapshots, what a POD needs beside them, and its series over the samples."""
    readers = {"velocity": lambda k: window.snapshots(k, k + 1)[0]}
    if window.has_heat:
        readers["temperature"] = lambda k: window.temperatures(k, k + 1)[0]
    yield from folder.snapshots(window.sample_times, readers)
    if "unsettled" not in window.origin:  # such an import has no lifting function
        yield folder.npy("lift", lambda: lifting().ravel())
    yield from folder.inner_products()
    yield folder.csv("tke", lambda: {"time": window.sample_times, "tke": tke()})


def history_files(
    folder: Folder, window: Window, forces: Callable[[], Mapping[Key, ForceHistory]]
) -> list[PlannedFile]:
    """Plan a run's series from its start. If its start is damaged, only the window's energy."""
    try:
        energy = {"time": window.times, "energy": window.energy}
        plan = [
            *force_files(folder, forces()),
            *nusselt_files(folder, window.step_times, window.nusselt),
        ]
    except DamagedFileError as error:  # before the window, which is sound
        warn(f"The series over the steps, and the energy before the window, are left out. {error}")
        energy = {"time": window.sample_times, "energy": window.sample_energy}
        return [folder.csv("energy", lambda: energy)]
    if window.case.probes and not window.origin:
        plan.append(folder.csv("probes", lambda: _probe_columns(window)))
    return [folder.csv("energy", lambda: energy), *plan]


def _probe_columns(window: Window) -> dict[str, Array]:
    names = velocity_components(window.grid.mesh.dimension)
    columns = {"time": window.step_times}
    for k, probe in enumerate(window.probes.transpose(1, 2, 0), 1):
        columns |= {f"{name}_{k}": values for name, values in zip(names, probe, strict=True)}
    return columns


def model_files(folder: Folder, model: ReducedModel) -> Iterator[PlannedFile]:
    """Plan a model's basis and operators, and what it keeps of its DNS."""
    dns = model.anchor
    yield from folder.means(
        lambda: mean_fields(dns.mean, dns.reynolds_stress, None, dns.mean_temperature)
    )
    yield from _basis_files(folder, model)
    yield from folder.inner_products()
    box = vars(model.box(model.epsilon))
    yield folder.npz("operators", lambda: _operator_arrays(model) | box)
    yield folder.csv("box", lambda: {"mode": range(1, model.operators.modes + 1), **box})
    eigenvalues = {"mode": range(1, len(model.eigenvalues) + 1), "eigenvalue": model.eigenvalues}
    yield folder.csv("eigenvalues", lambda: eigenvalues)
    yield folder.npy("eigenvalues", lambda: model.eigenvalues)
    yield folder.npy("coefficients", lambda: model.coefficients)
    if model.fit is None:
        # A model of several runs has the other runs' snapshots after its anchor's.
        yield from _series_files(folder, dns.times, dns.tke, model.coefficients[: len(dns.times)])
        yield from nusselt_files(folder, dns.step_times, dns.nusselt)


def _basis_files(folder: Folder, model: ReducedModel) -> Iterator[PlannedFile]:
    lifting, inputs, modes = np.split(model.basis, [1, model.operators.prescribed])
    named = {"lift": lifting[0], **_numbered("input", inputs), **_numbered("mode", modes)}
    arrays = {"lift": lifting.ravel(), "modes": modes.reshape(len(modes), -1)}
    if len(inputs):
        arrays["inputs"] = inputs.reshape(len(inputs), -1)
    if (of_heat := model.temperature_basis) is not None:
        named |= {"temperature_lift": of_heat[0], **_numbered("temperature_mode", of_heat[1:])}
        arrays |= {"temperature_lift": of_heat[0], "temperature_modes": of_heat[1:]}
    yield folder.vtu("modes", lambda: named, len(named))
    for name, array in arrays.items():
        yield folder.npy(name, array.view, array.nbytes)


def _operator_arrays(model: ReducedModel) -> dict[str, Any]:
    """Return the reduced system: its operators, their factors, its start and its outputs."""
    operators = model.operators
    arrays = {name: getattr(operators, name) for name in ("mass", "stiffness", "convection")}
    arrays |= _summed_by_name("linear", operators.linear)
    for term in operators.linear:
        arrays[term.coefficient] = model.case.parameters.coefficient(term.coefficient)
    arrays |= {"start": model.start_coefficients, "start_time": model.start_time}
    if (outputs := model.outputs) is not None:
        axes = "xyz"[: model.grid.mesh.dimension]
        names = [f"f{axis}_{key}" for key in outputs.bodies for axis in axes]
        arrays["output_names"] = np.array(names + [f"nusselt_{key}" for key in outputs.heated])
        arrays |= {"output_mass": outputs.mass, "output_convection": outputs.convection}
        arrays |= _summed_by_name("output_linear", outputs.linear)
    return arrays


def _summed_by_name(prefix: str, terms: Sequence[LinearTerm]) -> dict[str, Array]:
    sums: dict[str, Array] = {}
    for term in terms:
        name = f"{prefix}_{term.coefficient}"
        sums[name] = sums.get(name, 0.0) + term.matrix
    return sums


def prediction_files(folder: Folder, solution: Solution) -> Iterator[PlannedFile]:
    """Plan a prediction's snapshots and its series over the samples."""
    model = solution.model
    trajectory = solution.trajectory
    states = trajectory.states
    readers: dict[str, Any] = {"velocity": lambda k: model.velocity(states[k])}
    if model.temperature_basis is not None:
        readers["temperature"] = lambda k: model.temperature(states[k])
    yield from folder.snapshots(trajectory.times, readers)
    yield folder.npy("coefficients", lambda: trajectory.samples)
    yield from _series_files(folder, trajectory.times, solution.tke, trajectory.samples)
    yield from nusselt_files(folder, trajectory.times, solution.nusselt)


def _series_files(
    folder: Folder, times: Array, tke: Array, coefficients: Array
) -> Iterator[PlannedFile]:
    yield folder.csv("tke", lambda: {"time": times, "tke": tke})
    yield folder.csv("coefficients", lambda: {"time": times, **_numbered("a", coefficients.T)})


def numbered_columns(name: str, times: Array, series: Sequence[Array]) -> dict[str, Array]:
    """Return the columns of a table with one series for each member of an ensemble."""
    return {"time": times, **_numbered(name, series)}


def _numbered(name: str, rows: Sequence[Array] | Array) -> dict[str, Array]:
    """Return the rows under names that count from 1, padded so that they sort in order."""
    return {f"{name}_{n:0{len(str(len(rows)))}d}": row for n, row in enumerate(rows, 1)}
