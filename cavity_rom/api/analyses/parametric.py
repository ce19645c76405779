"""Analyses over several values of a parameter."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from cavity_rom.analysis.accuracy import Convergence, Refinement
from cavity_rom.analysis.anchors import AnchorErrors
from cavity_rom.api.analyses.inputs import checked_run, listed
from cavity_rom.api.analyses.rom import checked_sizes
from cavity_rom.api.analyses.trials import Reference, Trials, attempt_like, window
from cavity_rom.api.build import build
from cavity_rom.api.compare import relative_error
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.api.study import ParametricModel
from cavity_rom.core import checks
from cavity_rom.core.arguments import callback, instance
from cavity_rom.core.errors import DivergenceError, InputError
from cavity_rom.core.parallel import alone
from cavity_rom.core.progress import Progress, silent
from cavity_rom.parametric.history import GreedyStep


def anchor_errors(
    study: ParametricModel, runs: Sequence[Run], *, progress: Progress = silent
) -> AnchorErrors:
    """Measure the indicator and the true error of each anchor's ROM against each run.

    Where a run has a training value and the study's window, the greedy's own results are used.

    Args:
        study: From `greedy` or `build_study`.
        runs: Runs of its flow.
        progress: Called as `progress(task, done, total)`.

    Returns:
        Arrays of shape (anchor, run), with the runs by ascending value of the study's parameter.

    Raises:
        InputError: A run is of another flow, or on another mesh.

    Example:
        >>> cr.analyses.anchor_errors(study, [run]).res.tolist()
        [500.0]
    """
    instance("study", study, ParametricModel, "Get one from greedy or load.")
    runs = listed("runs", runs, lambda run: checked_run(run, study.models[0]))
    runs = sorted(runs, key=lambda run: getattr(run.case, study.parameter))
    progress = callback(progress)
    rows = []
    for model, step in zip_longest(study.models, study.history):
        rows.append([_anchor_against(model, step, run, study.parameter) for run in runs])
        progress("Anchors against runs", len(rows), len(study.models))
    indicator, error_estimate, tke, mean_h1 = np.moveaxis(np.array(rows, float), 2, 0)
    return AnchorErrors(
        anchors=np.array(study.anchors),
        res=np.array([getattr(run.case, study.parameter) for run in runs]),
        mean_norm=np.array([run.mean.norm("h1") for run in runs]),
        indicator=indicator,
        error_estimate=error_estimate,
        mean_h1=mean_h1,
        tke=tke,
        tke_reference=np.array([run.tke.mean() for run in runs]),
    )


def _anchor_against(
    model: Model, step: GreedyStep | None, run: Run, parameter: str
) -> list[float | None]:
    """Return Δ, the error estimate, the mean TKE and the true error; all None after a blow-up."""
    value = getattr(run.case, parameter)
    is_plain = window(run.case) == window(model.case) and not model.data.inputs
    if step is not None and value in step.train and is_plain:
        k = step.train.tolist().index(value)
        if np.isinf(step.indicator[k]):
            return [None] * 4
        mean = model.reconstruct(step.mean_coefficients[k])
        numbers = [step.indicator[k], step.error_estimate[k], step.tke[k]]
    else:
        result = attempt_like(model, run.case)
        if isinstance(result, DivergenceError):
            return [None] * 4
        mean = result.mean
        numbers = [result.indicator, result.error_estimate, np.mean(result.tke)]
    return [*numbers, relative_error(mean, run.mean)]


def refinement(
    runs: Sequence[Run],
    *,
    modes: int,
    sizes: Iterable[int] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> list[Refinement]:
    """Set h- against p-refinement: a run's own basis against two that serve all the runs.

    Args:
        runs: At least two, with one window. The joined basis takes them in this order.
        modes: Of each run's own basis. The shared ones have this many for each run.
        sizes: The values of N to try; by default six. A run's own basis stops at `modes`.
        progress: Called as `progress(task, done, total)`.
        **options: Those of `Model.predict`.

    Returns:
        For each run, a `Convergence` on its own basis, on the joined one and on the pooled one.

    Raises:
        InputError: There are fewer than two runs, or their windows differ.

    Example:
        >>> first, _ = cr.analyses.refinement([run.first(20)] * 2, modes=1, sizes=[1])
        >>> first.pooled.galerkin.values.tolist()
        [1.0]
    """
    runs = listed("runs", runs, checked_run)
    if len(runs) < 2 or any(window(run.case) != window(runs[0].case) for run in runs):
        spans = ", ".join(
            f"{run.case.t_transient:g} < t ≤ {run.case.t_end:g} every {run.case.sample_every:g}"
            for run in runs
        )
        raise InputError(
            f"The runs cover {spans}. Give at least two with the same samples: see run.window."
        )
    modes = checks.integer("modes", modes)
    shared_sizes = checked_sizes("sizes", sizes, modes * len(runs))
    own_sizes = sorted({min(size, modes) for size in shared_sizes})

    def converge(among: list[Run], basis: int | list[int], tried: list[int]) -> list[Convergence]:
        model = build(among, modes=basis, indicator=None, comm=alone(), progress=progress)
        references = [Reference.of(model, run) for run in among]
        return Trials(model, references, options, progress).convergence(tried)

    own = [converge([run], modes, own_sizes)[0] for run in runs]
    joined = converge(runs, [modes] * len(runs), shared_sizes)
    pooled = converge(runs, modes * len(runs), shared_sizes)
    return [Refinement(run.case.re, own[k], joined[k], pooled[k]) for k, run in enumerate(runs)]
