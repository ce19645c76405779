"""The anchors' snapshots, blended into a picture of the flow at a new Reynolds number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.online.reduced_model import ReducedModel, Start
from cavity_rom.parametric.cycle import Cycle
from cavity_rom.parametric.span import Span

_BACKGROUND = 1e-3  # the weight of states that only fill up the basis


@dataclass(frozen=True, eq=False)
class Blend:
    """States in the coordinates of a `Span`, each less the centre."""

    centre: Array  # (coordinate,)
    states: Array  # (sample, coordinate): they set the box and the time step
    weighted: Array  # (row, coordinate): their POD is the basis
    start: Start
    cycle: Cycle | None = None  # of a periodic flow: the coordinates
    outputs: Cycle | None = None  # `recorded_outputs`; of a chaotic flow, their means alone

    @property
    def variances(self) -> Array:
        """Each coordinate's mean square, with the anchors weighted."""
        return np.sum(self.weighted**2, axis=0)

    def on(self, directions: Array) -> "Blend":
        """Return the blend's projection on orthonormal `directions`, (mode, coordinate)."""
        return replace(
            self,
            centre=directions @ self.centre,
            states=self.states @ directions.T,
            weighted=self.weighted @ directions.T,
            start=Start(self.start.time, directions @ self.start.coefficients),
            cycle=self.cycle and Cycle(self.cycle.frequency, self.cycle.harmonics @ directions.T),
        )


def blend_snapshots(models: Sequence[ReducedModel], weights: Array, span: Span) -> Blend:
    """Pool the snapshots of steady or transient flows, and interpolate their starts."""
    snapshots = _snapshots(models, span)
    centre = weights @ [each.mean(axis=0) for each in snapshots]
    weighted = np.vstack([(each - centre) / np.sqrt(len(each)) for each in snapshots])
    main = models[int(weights.argmax())]
    if all(model.start is not None and model.start_time == main.start_time for model in models):
        starts = [m.start_coefficients @ modes for m, modes in zip(models, span.modes, strict=True)]
        start = Start(main.start_time, weights @ starts - centre)
    else:
        start = Start(float(main.anchor.times[0]), weights @ [s[0] for s in snapshots] - centre)
    return Blend(centre, np.vstack(snapshots) - centre, weighted, start)


def blend_fluctuations(models: Sequence[ReducedModel], weights: Array, span: Span) -> Blend:
    """Pool chaotic fluctuations, each about its own mean and scaled to a common variance."""
    snapshots = _snapshots(models, span)
    means = [each.mean(axis=0) for each in snapshots]
    fluctuations = [each - mean for each, mean in zip(snapshots, means, strict=True)]
    for block in span.blocks:
        spreads = np.array([np.sqrt(each[:, block].var(axis=0).sum()) for each in fluctuations])
        for each, spread in zip(fluctuations, spreads, strict=True):
            each[:, block] *= np.prod(spreads**weights) / (spread or 1.0)
    weighted = [
        each * np.sqrt(weight / len(each))
        for each, weight in zip(fluctuations, weights, strict=True)
    ]
    start = Start(0.0, fluctuations[int(weights.argmax())][0])
    outputs = None
    if _have_outputs(models):
        histories = map(recorded_outputs, models)
        averages = [np.average(rows, axis=0, weights=np.gradient(t)) for t, rows in histories]
        outputs = Cycle(0.0, (weights @ averages)[None])
    states = np.vstack(fluctuations)
    return Blend(weights @ means, states, np.vstack(weighted), start, outputs=outputs)


def blend_cycles(
    models: Sequence[ReducedModel], weights: Array, span: Span, frequencies: Sequence[float]
) -> Blend:
    """Bring the anchors' cycles into phase, and interpolate each harmonic and the frequency."""
    snapshots = _snapshots(models, span)
    cycles = [
        Cycle.fit(model.anchor.times, each, frequency)
        for model, each, frequency in zip(models, snapshots, frequencies, strict=True)
    ]
    phases = [cycle.lag_behind(cycles[int(weights.argmax())]) for cycle in cycles]
    blended = _interpolated(cycles, phases, weights)
    centre = blended.mean
    cycle = blended.about(centre)
    states = cycle.at(cycle.period_times())
    # The differences of the means let the mean flow respond to the amplitude, which holds it.
    shifts = np.array([each.mean - centre for each in cycles])
    background = np.vstack([(each - centre) / np.sqrt(len(each)) for each in snapshots])
    weighted = np.vstack([states / np.sqrt(len(states)), shifts, _BACKGROUND * background])
    output_cycle = None
    if _have_outputs(models):
        outputs = [
            Cycle.fit(*recorded_outputs(model), frequency)
            for model, frequency in zip(models, frequencies, strict=True)
        ]
        output_cycle = _interpolated_outputs(outputs, phases, weights)
    every_state = np.vstack([states, np.vstack(snapshots) - centre])
    return Blend(centre, every_state, weighted, Start(0.0, states[0]), cycle, output_cycle)


def recorded_outputs(model: ReducedModel) -> tuple[Array, Array]:
    """Return the DNS's step times, and a column for each force component and Nusselt number."""
    anchor = model.anchor
    assert anchor.step_times is not None
    return anchor.step_times, np.column_stack([*anchor.forces.values(), *anchor.nusselt.values()])


def _have_outputs(models: Sequence[ReducedModel]) -> bool:
    return all(model.anchor.forces or model.anchor.nusselt for model in models)


def _snapshots(models: Sequence[ReducedModel], span: Span) -> list[Array]:
    return [model.coefficients @ modes for model, modes in zip(models, span.modes, strict=True)]


def _interpolated(cycles: Sequence[Cycle], phases: Sequence[float], weights: Array) -> Cycle:
    aligned = [each.advanced(phase).harmonics for each, phase in zip(cycles, phases, strict=True)]
    frequency = float(weights @ [cycle.frequency for cycle in cycles])
    return Cycle(frequency, np.tensordot(weights, aligned, axes=1))


def _interpolated_outputs(
    cycles: Sequence[Cycle], phases: Sequence[float], weights: Array
) -> Cycle:
    """Interpolate each output's shape, and apart from that its lag behind the flow.

    That lag changes with Re, and signals that are out of phase would partly cancel.
    """
    columns = []
    for k in range(cycles[0].harmonics.shape[1]):
        signals = [
            Cycle(cycle.frequency, cycle.harmonics[:, [k]]).advanced(phase)
            for cycle, phase in zip(cycles, phases, strict=True)
        ]
        # A drag repeats twice in a period, so a lag of half a period would be as good as none.
        lags = [signal.lag_behind(signals[int(weights.argmax())], np.pi / 2) for signal in signals]
        columns.append(_interpolated(signals, lags, weights).advanced(-float(weights @ lags)))
    return Cycle(columns[0].frequency, np.hstack([column.harmonics for column in columns]))
