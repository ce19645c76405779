"""Analyses of a POD space, which integrate no ROM."""

from cavity_rom.analysis import crossvalidation, pod
from cavity_rom.api.analyses.inputs import built_model, checked_model, checked_run
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import blas_threads
from cavity_rom.core.progress import Progress, silent


def spectrum(model: Model, *, field: str = "velocity") -> pod.Spectrum:
    """Return the POD's eigenvalues, and r_N: the share of the fluctuations that N modes hold.

    Args:
        model: One that `build` made.
        field: "velocity" or "temperature".

    Returns:
        Arrays whose entry N − 1 belongs to N modes.

    Raises:
        InputError: The model has no such field, or was fitted between anchors.

    Example:
        >>> bool(cr.analyses.spectrum(model).fluctuation_share[7] > 0.99)
        True
    """
    data = built_model(model, "The POD's spectrum").data
    if checks.option("field", field, ("velocity", "temperature")) == "velocity":
        return pod.spectrum(model.eigenvalues)
    if data.temperature_eigenvalues is None:
        raise InputError("The model has no temperature. Leave out field, or give the case a pr.")
    return pod.spectrum(data.temperature_eigenvalues)


def projection_errors(model: Model, run: Run, *, every: int = 1) -> pod.ProjectionErrors:
    """Measure how far a run's velocities are from a model's first 1, 2, … N modes.

    Args:
        model: Gives the modes.
        run: Gives the snapshots. It may be at other parameters than the model's.
        every: Use every so many snapshots, from the first.

    Returns:
        The root-mean-square distances in L² and in H¹, relative to the whole velocity.

    Raises:
        InputError: The run is of another flow, or on another mesh.

    Example:
        >>> errors = cr.analyses.projection_errors(model, run)
        >>> bool(errors.h1[-1] < errors.h1[0])
        True
    """
    run = checked_run(run, checked_model(model))
    every = checks.integer("every", every)
    from cavity_rom.workflows import overlaps  # needs FEniCSx

    return overlaps.projection_errors(model.data, run.data, every)


def cross_validation(
    run: Run,
    *,
    modes: int,
    h: int = 4,
    held_out: Run | None = None,
    inner_product: str = "h1",
    progress: Progress = silent,
) -> crossvalidation.CrossValidation:
    """Measure how well POD spaces hold velocities that they were not made from.

    Args:
        run: The snapshots of the POD.
        modes: The largest N.
        h: Each snapshot is tested on a POD without it and its `h` neighbours on either side.
        held_out: Other snapshots, such as a later window's, for the true out-of-sample error.
        inner_product: Of the POD and of the errors: "h1" or "l2".
        progress: Called as `progress(task, done, total)`.

    Returns:
        The mean squared errors for 1 to `modes` modes, over the in-sample one for 1.

    Raises:
        InputError: There are too few snapshots, or the run's boundary conditions are unknown.

    Example:
        >>> errors = cr.analyses.cross_validation(run.first(20), modes=2)
        >>> bool(errors.cross_validated[1] > errors.in_sample[1])
        True
    """
    runs = [checked_run(run)]
    if held_out is not None:
        runs.append(checked_run(held_out, run, "held_out"))
    inner_product = checks.option("inner_product", inner_product, ("h1", "l2"))
    counts = [each.data.count for each in runs]
    modes, h = crossvalidation.checked_sizes(counts[0], modes, h)
    limits.require_memory(5 * 8 * sum(counts) ** 2, "Cross-validation")
    from cavity_rom.workflows.decomposition import gramian  # needs FEniCSx

    with blas_threads():
        products = gramian([each.data for each in runs], inner_product)
        return crossvalidation.cross_validation(
            products, modes=modes, h=h, held_out=sum(counts[1:]), progress=callback(progress)
        )
