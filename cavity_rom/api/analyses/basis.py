"""Analyses of a POD space, which integrate no ROM."""

from collections.abc import Iterable, Iterator

import numpy as np

from cavity_rom.analysis import crossvalidation, pod
from cavity_rom.api.analyses.inputs import checked_model, checked_run
from cavity_rom.api.field import Field
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback
from cavity_rom.core.arrays import Array
from cavity_rom.core.parallel import blas_threads
from cavity_rom.core.progress import Progress, silent

_BLOCK = 50  # snapshots in memory together


def spectrum(model: Model) -> pod.Spectrum:
    """The POD's eigenvalues, and r_N: the share of the fluctuations that N modes hold."""
    return pod.spectrum(checked_model(model).eigenvalues)


def projection_errors(model: Model, run: Run) -> pod.ProjectionErrors:
    """How far the run's snapshots are from the model's first 1, 2, … N modes, in L² and in H¹."""
    run = checked_run(run, checked_model(model))
    (l2, l2_norm), (h1, h1_norm) = (_lifted(model, run, kind) for kind in ("l2", "h1"))
    return pod.projection_errors(l2, h1, l2_norm=l2_norm, h1_norm=h1_norm)


def _lifted(model: Model, run: Run, kind: str) -> tuple[pod.Overlaps, float]:
    """The overlaps of the snapshots less the lift, and the whole snapshots' root mean square."""
    total = np.zeros_like(model.lift.values)

    def summed() -> Iterator[Array]:
        for block in snapshots_less(run, model.lift.values):
            total[:] += block.sum(axis=0)
            yield block

    found = overlaps(model, summed(), kind)
    average = Field(model.grid, total / len(found.squares))
    variance = found.squares.mean() - average.norm(kind) ** 2
    return found, float(np.sqrt(variance + (average + model.lift).norm(kind) ** 2))


def cross_validation(
    run: Run,
    *,
    modes: int,
    h: int = 4,
    held_out: Run | None = None,
    inner_product: str = "h1",
    progress: Progress = silent,
) -> crossvalidation.CrossValidation:
    """How well POD spaces of 1 to `modes` modes hold snapshots that they were not made from.

    Args:
        run: The snapshots of the POD.
        modes: The largest N.
        h: Each snapshot is tested on a POD without it and its `h` neighbours on either side.
        held_out: Other snapshots, such as a later window's, for the true out-of-sample error.
        inner_product: Of the POD and of the errors: "h1" or "l2".
        progress: Called as `progress(task, done, total)`.
    """
    run = checked_run(run)
    other = None if held_out is None else checked_run(held_out, run, "held_out")
    inner_product = checks.option("inner_product", inner_product, ("h1", "l2"))
    count, extra = len(run.sample_times), 0 if other is None else len(other.sample_times)
    modes, h = crossvalidation.checked_sizes(count, modes, h)
    limits.require_memory(5 * 8 * (count + extra) ** 2, "Cross-validation")
    from cavity_rom.workflows.decomposition import gramian

    with blas_threads():
        products = gramian([each.data for each in (run, other) if each is not None], inner_product)
        return crossvalidation.cross_validation(
            products, modes=modes, h=h, held_out=extra, progress=callback(progress)
        )


def snapshots_less(run: Run, origin: Array) -> Iterator[Array]:
    """The snapshots less a field, in blocks of (sample, node, component)."""
    for start in range(0, len(run.sample_times), _BLOCK):
        yield run.snapshots(start, start + _BLOCK) - origin


def overlaps(model: Model, blocks: Iterable[Array], inner_product: str) -> pod.Overlaps:
    """The products of the fields in `blocks` with themselves and with the model's modes."""
    from cavity_rom.fem.fields import gram

    matrix, modes = gram(model.grid, inner_product), model.data.basis[1:].reshape(model.modes, -1)
    squares, products = [], []
    for block in blocks:
        columns = np.ascontiguousarray(block.reshape(len(block), -1).T)
        weighed = (matrix @ columns.reshape(matrix.shape[1], -1)).reshape(columns.shape)
        squares.append(np.einsum("ik,ik->k", weighed, columns))
        products.append(weighed.T @ modes.T)
    operators = model.data.operators
    gramian = operators.mass if inner_product == "l2" else operators.stiffness
    return pod.Overlaps(np.concatenate(squares), np.concatenate(products), gramian[1:, 1:])
