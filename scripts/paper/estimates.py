"""The study's tables: the paper's ROM, what needs no ROM, and the candidates for `estimate`."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import cavity_rom as cr
from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.core.arrays import Array
from cavity_rom.fem.fields import serial_space
from cavity_rom.offline.pod import Pod, pod
from cavity_rom.offline.projection import project
from cavity_rom.online.integrate import integrate
from cavity_rom.online.operators import Box
from cavity_rom.parametric import choice, interpolation
from cavity_rom.parametric.choice import CANDIDATES, nearest_first

from .results import CASE, TRAIN, Results

Row = dict[str, Any]
Runs = dict[int, cr.Run]
Answer = tuple[cr.Field, float]  # the mean flow and the mean TKE
FLUCTUATION_MODES = 40
PAPERS_ANCHORS = (15000, 25000, 17000)


def greedy_rows(study: cr.ParametricModel, errors: AnchorErrors, runs: Runs) -> Iterator[Row]:
    """The paper's method at each value, beside two baselines."""
    anchors = np.array(study.anchors)
    for k, (re, chosen) in enumerate(zip(TRAIN, errors.chosen(candidates=CANDIDATES), strict=True)):
        yield {
            "re": re,
            "anchor": int(anchors[chosen]),
            "least_indicator": int(anchors[errors.chosen()[k]]),
            "best_anchor": int(anchors[errors.best[k]]),
            "indicator": errors.indicator[chosen, k],
            "rom_error": errors.mean_h1[chosen, k],
            "estimate_over_error": errors.corrected_effectivity[chosen, k],
            "nearest_dns_error": _errors(_nearest(anchors, runs, re), runs[re])[0],
            "linear_error": _errors(_linear_in_re(anchors, runs, re), runs[re])[0],
            "rom_tke": errors.tke[chosen, k],
            "dns_tke": errors.tke_reference[k],
        }


def papers_anchors_rows(results: Results, runs: Runs) -> Iterator[Row]:
    """The same method on the paper's three anchors, whichever our greedy took."""
    ours = results.anchor_errors
    known = dict(zip(ours.anchors, zip(ours.indicator, ours.mean_h1, strict=True), strict=True))

    def sweep(anchor: int) -> list[Array]:
        found = cr.build(runs[anchor], modes=80, epsilon=0.05).sweep(TRAIN)
        errors = [cr.compare(answer, runs[int(answer.re)]).mean_h1 for answer in found]
        return [np.array([answer.indicator for answer in found]), np.array(errors)]

    table = [
        known.get(re) or results.kept(f"anchor-{re}", [*runs.values()], partial(sweep, re))
        for re in PAPERS_ANCHORS
    ]
    indicators, errors = np.swapaxes(table, 0, 1)
    for k, answering in enumerate(
        choice.chosen(PAPERS_ANCHORS, np.array(TRAIN), indicators, CANDIDATES)
    ):
        yield {
            "re": TRAIN[k],
            "anchor": PAPERS_ANCHORS[answering],
            "least_indicator": PAPERS_ANCHORS[indicators[:, k].argmin()],
            "best_anchor": PAPERS_ANCHORS[errors[:, k].argmin()],
            "rom_error": errors[answering, k],
        }


def noise_rows(runs: Runs, twins: Runs) -> Iterator[Row]:
    """How far two DNS of the same flow are apart, and how far batch means say they would be."""
    for re, twin in twins.items():
        mean, tke = _errors((twin.mean, twin.tke.mean()), runs[re])
        expected = np.hypot(*(run.sampling_error.mean_error for run in (twin, runs[re])))
        yield {"re": re, "mean_difference": mean, "by_batch_means": expected, "tke_difference": tke}


def estimate_rows(studies: dict[str, cr.ParametricModel], runs: Runs) -> Iterator[Row]:
    """Each study's `estimate` at the values that are not its anchors."""
    for criterion, study in studies.items():
        for answer in (study.estimate(re) for re in TRAIN if re not in study.anchors):
            mean, tke = _errors((answer.mean, answer.tke), runs[int(answer.re)])
            yield {
                "criterion": criterion,
                "re": int(answer.re),
                "error": mean,
                "estimate_over_error": answer.error_estimate / mean,
                "tke_error": tke,
            }


def third_anchor_rows(runs: Runs) -> Iterator[Row]:
    """The interpolation's errors for every choice of an anchor between the two ends."""
    for third in TRAIN[1:-1]:
        anchors = np.array([TRAIN[0], TRAIN[-1], third], float)
        others = [re for re in TRAIN if re not in anchors]
        mean, tke = np.array([_errors(_linear(anchors, runs, re), runs[re]) for re in others]).T
        yield {
            "third": third,
            "median": np.median(mean),
            "worst": mean.max(),
            "tke": np.median(tke),
        }


def candidate_rows(results: Results, other: cr.ParametricModel, runs: Runs) -> Iterator[Row]:
    """Each candidate's median and worst errors, on the half to choose by and the half to report."""
    study = results.parametric
    anchors, own = np.array(study.anchors), np.array(other.anchors)
    candidates: dict[str, tuple[Array, Callable[[int], Answer]]] = {
        "the paper's ROM": (anchors, partial(_rom, results)),
        "nearest anchor's DNS": (anchors, partial(_nearest, anchors, runs)),
        "linear in Re": (anchors, partial(_linear_in_re, anchors, runs)),
        "linear in 1/Re": (anchors, partial(_linear, anchors, runs)),
        "quadratic in 1/Re": (anchors, partial(_quadratic, anchors, runs)),
        "rectified ROM": (anchors, partial(_rectified, results, runs)),
        "ROM about the interpolated mean": (anchors, partial(_about_the_mean, results, runs)),
        "linear in 1/Re, own anchors": (own, partial(_linear, own, runs)),
    }
    # The values that are anchors of neither study, dealt in turn.
    others = [re for re in TRAIN if re not in anchors and re not in own]
    halves = {"choose": others[::2], "report": others[1::2]}
    for name, (used, answer) in candidates.items():
        row: Row = {"candidate": name, "anchors": " ".join(f"{re:g}" for re in used)}
        for half, values in halves.items():
            mean, tke = np.array([_errors(answer(re), runs[re]) for re in values]).T
            row |= {f"{half}_median": np.median(mean), f"{half}_worst": mean.max()}
            row[f"{half}_tke"] = np.median(tke)
        yield row


def _errors(answer: Answer, run: cr.Run) -> tuple[float, float]:
    mean, tke = answer
    return (mean - run.mean).norm("h1") / run.mean.norm("h1"), abs(tke / run.tke.mean() - 1)


def _blend(weights: Array, answers: list[Answer]) -> Answer:
    means, tkes = zip(*answers, strict=True)
    values = np.tensordot(weights, [mean.values for mean in means], axes=1)
    return cr.Field(means[0].grid, values), float(np.prod(np.power(tkes, weights)))


def _dns(anchors: Array, runs: Runs) -> list[Answer]:
    return [(runs[int(re)].mean, runs[int(re)].tke.mean()) for re in anchors]


def _nearest(anchors: Array, runs: Runs, re: int) -> Answer:
    return _dns(anchors, runs)[nearest_first(anchors.tolist(), re)[0]]


def _linear(anchors: Array, runs: Runs, re: int) -> Answer:
    return _blend(interpolation.weights(anchors, re), _dns(anchors, runs))


def _linear_in_re(anchors: Array, runs: Runs, re: int) -> Answer:
    return _blend(interpolation.weights(1 / anchors, 1 / re), _dns(anchors, runs))


def _quadratic(anchors: Array, runs: Runs, re: int) -> Answer:
    weights = interpolation.polynomial_weights(anchors, np.arange(len(anchors)), re)
    return _blend(weights, _dns(anchors, runs))


def _rom(results: Results, re: int, at: float | None = None) -> Answer:
    """The ROM that answers at `re`, integrated there or `at` another training value."""
    chosen = results.anchor_errors.chosen(candidates=CANDIDATES)[TRAIN.index(re)]
    step, k = results.parametric.history[chosen], TRAIN.index(int(at or re))
    return results.parametric.models[chosen].reconstruct(step.mean_coefficients[k]), step.tke[k]


def _rectified(results: Results, runs: Runs, re: int) -> Answer:
    """The ROM, plus the interpolated error that it makes at the anchors."""
    anchors = np.array(results.parametric.anchors)
    weights = interpolation.weights(anchors, re)
    answers = [_rom(results, re), *_dns(anchors, runs), *(_rom(results, re, a) for a in anchors)]
    return _blend(np.concatenate([[1.0], weights, -weights]), answers)


@cache
def _fluctuation_modes(run: cr.Run) -> Pod:
    space, count = serial_space(run.grid), len(run.sample_times)
    return pod(space, run.snapshots, count, run.mean.values, modes=FLUCTUATION_MODES)


def _about_the_mean(results: Results, runs: Runs, re: int) -> Answer:
    """A constrained ROM whose lift is the interpolated mean, on the nearest run's fluctuations."""
    anchors = results.parametric.anchors
    run = runs[int(anchors[nearest_first(anchors, re)[0]])]

    def compute() -> dict[str, Any]:
        found, (lift, _) = _fluctuation_modes(run), _linear(np.array(anchors), runs, re)
        basis = np.concatenate([lift.values[None], found.modes])
        operators = project(serial_space(run.grid), basis).operators
        box, start = Box.around(found.coefficients, 0.05), np.zeros(FLUCTUATION_MODES)
        (result,) = integrate(operators, [re], CASE.schedule, box=box, start=start)
        if isinstance(result, cr.DivergenceError):
            raise result
        swings = result.samples - result.mean
        tke = np.vdot(swings @ operators.mass[1:, 1:], swings) / (2 * len(swings))
        return {"mean": np.tensordot(np.append(1, result.mean), basis, axes=1), "tke": float(tke)}

    kept = results.kept(f"about-the-mean-{re}", [runs[int(a)] for a in anchors], compute)
    return cr.Field(run.grid, np.array(kept["mean"])), kept["tke"]
