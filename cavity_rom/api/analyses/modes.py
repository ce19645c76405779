"""The POD of a run by itself, for a flow that has no model."""

from dataclasses import dataclass

from cavity_rom.api.analyses.inputs import checked_run
from cavity_rom.api.field import Field
from cavity_rom.api.run import Run
from cavity_rom.core import checks, limits
from cavity_rom.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """N modes of K snapshots: snapshot k is about `mean` + Σ `coefficients[k, n]` · `modes[n]`."""

    mean: Field
    modes: list[Field]  # orthonormal
    eigenvalues: Array  # (K,), descending: the sum of each mode's squared coefficients
    coefficients: Array  # (K, N)


def pod(run: Run, *, modes: int, inner_product: str = "h1") -> Decomposition:
    """Decompose a run's velocities about their mean.

    It needs no boundary conditions, so it serves for an import that `build` refuses.

    Args:
        run: The snapshots.
        modes: N.
        inner_product: "h1" or "l2".

    Returns:
        The `mean`, the `modes`, the `eigenvalues` and each snapshot's `coefficients`.

    Raises:
        InputError: The run has fewer than N independent fluctuations.

    Example:
        >>> found = cr.analyses.pod(run, modes=2, inner_product="l2")
        >>> round(found.modes[0].norm("l2"), 6), found.coefficients.shape[1]
        (1.0, 2)
    """
    run = checked_run(run)
    modes = checks.integer("modes", modes, maximum=limits.MAX_MODES)
    inner_product = checks.option("inner_product", inner_product, ("h1", "l2"))
    from cavity_rom.workflows.decomposition import decompose  # needs FEniCSx

    found = decompose(run.data, modes, inner_product=inner_product, centre=run.data.mean)
    fields = [Field(run.grid, values) for values in found.modes]
    return Decomposition(run.mean, fields, found.eigenvalues, found.coefficients)
