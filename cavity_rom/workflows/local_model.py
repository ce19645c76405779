"""A ROM made for one value of a study's parameter, from the neighbouring anchors' models."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.parallel import blas_threads
from cavity_rom.core.progress import Progress
from cavity_rom.fem.fields import gram
from cavity_rom.online.reduced_model import Anchor, Fit, ReducedModel
from cavity_rom.parametric import blend, closure
from cavity_rom.parametric.regime import Kind
from cavity_rom.parametric.span import Span
from cavity_rom.parametric.study import Study
from cavity_rom.problem.posing import pose
from cavity_rom.workflows.build import project_basis
from cavity_rom.workflows.estimate import MeanFlow, expected_errors, mean_flow

_MANY_MODES = 60  # a step's cost grows as the cube
_MARGIN = 0.25  # of the box: the anchors' states only surround those of the new flow


def local_model(study: Study, value: float, modes: int | None, progress: Progress) -> ReducedModel:
    """Return the model for `value`, of at most `modes` modes. One process does it alone."""
    began = time.monotonic()
    kind = study.kind_at(value)
    weights = study.weights(value)
    used = np.flatnonzero(weights).tolist()
    models = [study.models[k] for k in used]
    if modes is None:
        modes = _default_modes(models, kind)
    progress("Blending the anchors", 0, 1)
    with blas_threads(1):  # round-off grows in a chaotic flow, so it must not vary with the cores
        span = Span(models, gram(models[0].grid, "l2"))
        if kind == "chaotic":
            blended = blend.blend_fluctuations(models, weights[used], span)
        elif kind == "periodic":
            frequencies = [study.regimes[k].frequency or 0.0 for k in used]
            blended = blend.blend_cycles(models, weights[used], span, frequencies)
        else:
            blended = blend.blend_snapshots(models, weights[used], span)
        directions = span.principal_directions(blended.weighted, modes)
        model = _galerkin_model(study, value, span, blended, directions)
        progress("Blending the anchors", 1, 1)
        blended = blended.on(directions)
        if kind == "chaotic":
            closed = closure.close_chaotic(model, blended, progress)
        elif kind == "periodic":
            closed = closure.close_periodic(model, blended)
        elif kind == "steady":
            closed = closure.settle(model)
        else:
            closed = closure.Closed(model, 0.0, closure.GALERKIN)
    fit = _describe(study, value, closed)
    return replace(closed.model, fit=fit, seconds=time.monotonic() - began)


def _default_modes(models: Sequence[ReducedModel], kind: Kind) -> int:
    counts = [model.operators.velocity_modes for model in models]
    if kind == "chaotic":
        return min(max(counts), _MANY_MODES)
    if kind == "periodic":
        return max(counts)
    return max(*counts, min(sum(counts), _MANY_MODES))


def _galerkin_model(
    study: Study, value: float, span: Span, blended: blend.Blend, directions: Array
) -> ReducedModel:
    """Return the ROM about the blend's centre, without a closure."""
    nearest = study.nearest(value)
    case = study.case_at(value)
    flow = mean_flow(study, value)
    liftings = _lifting_functions(study, value, span.fields(blended.centre), flow)
    modes = span.fields(directions)
    count = len(directions) // len(modes)
    inputs = nearest.basis[1 : nearest.operators.prescribed]
    basis = np.concatenate([liftings[0][None], inputs, modes[0][:count]])
    temperature_basis = np.vstack([liftings[1], modes[1][count:]]) if len(modes) > 1 else None
    projection = project_basis(pose(case, nearest.grid.mesh), basis, temperature_basis)
    local = blended.on(directions)
    gradient_load = gram(nearest.grid, "h1") @ flow.velocity
    return ReducedModel(
        case=case,
        grid=nearest.grid,
        basis=basis,
        operators=projection.operators,
        inner_product="l2",
        eigenvalues=local.variances[:count],
        coefficients=local.states,
        epsilon=_MARGIN,
        indicator=None,
        anchor=_interpolated_anchor(study.models, nearest, flow, gradient_load),
        mean_products=np.tensordot(basis, gradient_load),
        effectivity=None,
        seconds=0.0,
        inputs=nearest.inputs,
        outputs=projection.outputs,
        start=local.start,
        temperature_basis=temperature_basis,
        temperature_eigenvalues=None if temperature_basis is None else local.variances[count:],
    )


def _lifting_functions(
    study: Study, value: float, centre: list[Array], flow: MeanFlow
) -> list[Array]:
    """Return the mean velocity without the inputs' part, and the mean temperature if any."""
    if study.kind_at(value) == "chaotic":  # much of such a mean may lie outside the modes
        return [flow.velocity] if flow.temperature is None else [flow.velocity, flow.temperature]
    weights = study.weights(value)
    velocity = np.tensordot(weights, [model.basis[0] for model in study.models], axes=1)
    heated = [m.temperature_basis[0] for m in study.models if m.temperature_basis is not None]
    return (
        [velocity + centre[0], weights @ heated + centre[1]] if heated else [velocity + centre[0]]
    )


def _interpolated_anchor(
    models: Sequence[ReducedModel], nearest: ReducedModel, flow: MeanFlow, gradient_load: Array
) -> Anchor:
    """Return the interpolated statistics, in the place of a DNS's. They are constant in time."""
    times = nearest.anchor.times
    energy = flow.weights @ [model.anchor.energy.mean() for model in models]
    return Anchor(
        mean=flow.velocity,
        reynolds_stress=flow.reynolds_stress,
        times=times,
        energy=np.full(len(times), energy),
        tke=np.full(len(times), flow.tke),
        batch_gramian=np.zeros((1, 1)),
        mean_norm=float(np.sqrt(np.vdot(flow.velocity, gradient_load))),
        seconds=nearest.anchor.seconds,
        mean_temperature=flow.temperature,
        dt=nearest.anchor.dt,
    )


def _describe(study: Study, value: float, closed: closure.Closed) -> Fit:
    weights = study.weights(value)
    used = sorted(np.flatnonzero(weights), key=study.anchors.__getitem__)
    anchors = tuple(study.anchors[k] for k in used)
    kind = study.kind_at(value)
    listed = ", ".join(f"{anchor:g}" for anchor in anchors)
    notes = [f"Made for a {kind} flow, from {study.parameter.symbol} = {listed}.", closed.note]
    if closed.tke_outside:
        share = closed.tke_outside / closed.model.anchor.tke.mean()
        notes.append(f"{share:.1%} of the TKE lies outside the modes.")
    return Fit(
        anchors=anchors,
        weights=tuple(weights[used].tolist()),
        regime=kind,
        tke_outside=closed.tke_outside,
        extrapolated=not min(study.anchors) <= value <= max(study.anchors),
        error_estimate=float(expected_errors(study, [value])[0]),
        notes=tuple(notes),
    )
