"""From runs to a reduced model: POD, projection, and the statistics of the anchor."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cavity_rom.core import limits
from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, blas_threads, on_root
from cavity_rom.core.progress import Progress, silent
from cavity_rom.fem import fields, states
from cavity_rom.fem.conditions import Conditions
from cavity_rom.fem.space import Space
from cavity_rom.offline import pod, statistics
from cavity_rom.offline.projection import Projection, project
from cavity_rom.offline.residual import Residual, residual
from cavity_rom.offline.riesz import RieszMap
from cavity_rom.offline.terms import Terms, applied
from cavity_rom.online.calibration import effectivity
from cavity_rom.online.reduced_model import Anchor, ReducedModel, Start
from cavity_rom.problem.flow import Problem
from cavity_rom.problem.posing import pose
from cavity_rom.workflows.build_memory import counted_bytes
from cavity_rom.workflows.decomposition import (
    FieldBasis,
    Group,
    groups_of,
    local_fields,
    whole_fields,
)
from cavity_rom.workflows.statistics import batch_gramian
from cavity_rom.workflows.window import Window


def build_model(
    windows: Sequence[Window],
    comm: Comm,
    *,
    modes: int | Sequence[int],
    epsilon: float,
    indicator: str | None,
    inner_product: str,
    progress: Progress = silent,
) -> ReducedModel:
    """Return the model of runs on one grid, of which the first is the anchor. Collective."""
    began = time.monotonic()
    windows = [_finished_part(window, comm) for window in windows]
    anchor, groups = windows[0], groups_of(windows, modes)
    _check_buildable(windows, groups, indicator, comm)
    with blas_threads():
        space = fields.space_of(anchor.grid, comm)
        conditions = Conditions(space, anchor.problem)
        for other in windows[1:]:
            _require_same_conditions(conditions, anchor, other)
        with RieszMap(conditions) as riesz:
            bases = _decompose(conditions, riesz, groups, inner_product, progress)
            terms = Terms(conditions, *(basis.functions for basis in bases))
            projection = project(terms, riesz, indicator=indicator, progress=progress)
        winds, axes = terms.velocities.shape[2], space.mesh.dimension
        mean_products = applied(
            terms.diffusion[:, :axes, :winds], space.local(anchor.mean)[..., None]
        )
        coefficients = np.hstack([basis.coefficients for basis in bases])
        heat = bases[1] if anchor.problem.has_heat else None
        model = ReducedModel(
            case=anchor.case,
            grid=anchor.grid,
            basis=whole_fields(space, terms.velocities),
            operators=projection.operators,
            inner_product=inner_product,
            eigenvalues=bases[0].eigenvalues,
            coefficients=coefficients,
            epsilon=epsilon,
            indicator=projection.indicator,
            anchor=_anchor(space, anchor),
            mean_products=space.domain.sum(mean_products[0]),
            effectivity=None,
            seconds=0.0,
            inputs={each.key: each.amplitude for each in anchor.problem.inputs if each.amplitude},
            outputs=projection.outputs,
            start=_start(anchor, bases, coefficients),
            temperature_basis=None if heat is None else whole_fields(space, heat.functions)[..., 0],
            temperature_eigenvalues=None if heat is None else heat.eigenvalues,
        )
        found = on_root(comm, lambda: effectivity(model, progress))
    return replace(model, effectivity=found, seconds=comm.bcast(time.monotonic() - began))


def project_basis(
    problem: Problem,
    basis: Array,
    temperature_basis: Array | None = None,
    *,
    indicator: str | None = None,
    comm: Comm | None = None,
) -> Projection:
    """Return the operators of any whole basis, laid out as a `ReducedModel`'s.

    It is collective on `comm`, by default this process alone.
    """
    with blas_threads():
        terms = _terms(problem, basis, temperature_basis, comm)
        with RieszMap(terms.conditions) as riesz:
            return project(terms, riesz, indicator=indicator)


def mean_residual(model: ReducedModel, theta: Array) -> Residual:
    """Return the time-averaged residual with the weights Θ, found by this process alone."""
    problem = pose(model.case, model.grid.mesh)
    with blas_threads():
        terms = _terms(problem, model.basis, model.temperature_basis, None)
        with RieszMap(terms.conditions) as riesz:
            return residual(terms, riesz, theta)


def _terms(problem: Problem, basis: Array, temperatures: Array | None, comm: Comm | None) -> Terms:
    space = fields.space_on(problem.mesh, problem.degree, comm)
    local = [local_fields(space, each) for each in (basis, temperatures) if each is not None]
    return Terms(Conditions(space, problem), *local)


def _finished_part(window: Window, comm: Comm) -> Window:
    """Return the samples that every rank saw: a run may have grown between their looks."""
    count, complete = np.min(comm.allgather((window.require_samples(), window.complete)), axis=0)
    if complete or len(window.sample_times) == window.case.sampling.samples == count:
        return window
    part = window.first(int(count))
    warn(f"{window.path} is unfinished, so the model covers t ≤ {part.sample_times[-1]:g}.")
    return part


def _check_buildable(
    windows: list[Window], groups: list[Group], indicator: str | None, comm: Comm
) -> None:
    for window in windows:
        if window.problem.force_varies:
            raise InputError(
                f"The body force of {window.path} depends on t, and a model takes a steady one "
                "alone. Drive the flow through a boundary's amplitude instead."
            )
    count = sum(window.count for window in windows)
    modes = min(sum(group.modes for group in groups), count)
    nodes = len(windows[0].grid.nodes)
    needed = counted_bytes(windows[0].problem, nodes, count, modes, indicator, comm.size)
    on_root(comm, lambda: limits.require_memory(needed, "Building the model", every_rank=True))


def _require_same_conditions(ours: Conditions, anchor: Window, other: Window) -> None:
    """Refuse to pool runs whose snapshots do not share their lifting functions."""
    theirs = Conditions(ours.space, other.problem)
    first, second = _boundary_data(ours), _boundary_data(theirs)
    alike = first.shape == second.shape and np.allclose(first, second, rtol=1e-5, atol=1e-9)
    if not ours.space.domain.max(float(not alike)):
        return
    if anchor.case.is_cavity and other.case.is_cavity and anchor.case.lid != other.case.lid:
        cause = f"has lid = {other.case.lid!r}, and {anchor.path} has {anchor.case.lid!r}"
    else:
        cause = f"has other boundary conditions than {anchor.path}"
    raise InputError(
        f"{other.path} {cause}. Build from runs with one set of conditions: they may differ in "
        "their parameters and their amplitudes."
    )


def _boundary_data(conditions: Conditions) -> Array:
    """Return where this rank's values are given, and what they are, as one flat array."""
    arrays = [conditions.flow.fixed, conditions.profiles]
    if conditions.problem.has_heat:
        arrays += [conditions.heat.fixed, conditions.temperatures]
    return np.concatenate([array.ravel() for array in arrays])


def _decompose(
    conditions: Conditions,
    riesz: RieszMap,
    groups: list[Group],
    inner_product: str,
    progress: Progress,
) -> list[FieldBasis]:
    """Return the velocity's basis and, with heat, the temperature's."""
    liftings = [(conditions.flow, states.lifting_functions(conditions, riesz.systems()[0]))]
    if conditions.problem.has_heat:
        liftings.append((conditions.heat, states.conduction_state(conditions)[:, :, None]))
    snapshots = sum(window.count for group in groups for window in group.windows)
    if snapshots > pod.snapshots_held(conditions.space, conditions.problem.dimension):
        riesz.close()  # the POD needs the room
    return [FieldBasis(*lifting, groups, inner_product, progress) for lifting in liftings]


def _start(anchor: Window, bases: list[FieldBasis], coefficients: Array) -> Start | None:
    """Return the run's own start if it has no transient, and else its first snapshot."""
    if anchor.case.is_cavity and anchor.case.initial is None and not anchor.problem.has_heat:
        return None
    if anchor.case.t_transient > 0 or anchor.initial is None:
        return Start(float(anchor.sample_times[0]), coefficients[0])
    initial = zip(bases, (anchor.initial, anchor.initial_temperature), strict=False)
    return Start(0.0, np.hstack([basis.at_start(anchor, field) for basis, field in initial]))


def _anchor(space: Space, window: Window) -> Anchor:
    moments = statistics.fluctuations(space, window.snapshots, window.count, window.mean)
    has_series = bool(window.forces or window.nusselt)
    steps = window.step_times > window.transient if has_series else None
    return Anchor(
        mean=window.mean,
        reynolds_stress=moments.reynolds_stress,
        times=window.sample_times,
        energy=window.sample_energy,
        tke=moments.tke,
        batch_gramian=batch_gramian(window, space),
        mean_norm=float(np.sqrt(max(statistics.h1_products(space, [window.mean]).item(), 0.0))),
        seconds=window.seconds,
        mean_temperature=window.mean_temperature,
        step_times=window.step_times[steps] if has_series else None,
        forces={key: values[steps] for key, values in window.forces.items()},
        nusselt={key: values[steps] for key, values in window.nusselt.items()},
        dt=window.dt,
    )
