"""A run's velocities against a model's modes, on this process alone."""

from collections.abc import Iterable, Iterator

import numpy as np

from cavity_rom.analysis import pod, stability
from cavity_rom.analysis.accuracy import Convergence
from cavity_rom.core.arrays import Array
from cavity_rom.core.signals import check_stop
from cavity_rom.fem.fields import gram
from cavity_rom.online.reduced_model import ReducedModel
from cavity_rom.problem.mesh import Grid
from cavity_rom.workflows.window import Window

_BLOCK_BYTES = 2**26  # of snapshots in memory together


def projection_errors(model: ReducedModel, window: Window, every: int = 1) -> pod.ProjectionErrors:
    """Return the distance of every so many snapshots from the first 1, 2, … N modes."""
    lifting = model.basis[: model.operators.prescribed]
    amplitudes = _amplitudes(window, len(lifting))[::every]
    found = {}
    sizes = {}
    for norm in ("l2", "h1"):
        blocks = _lifted(window, lifting, every)
        squares, products = _products(model.grid, blocks, model.basis, norm)
        found[norm] = _on_the_modes(model, squares, products, norm)
        # ‖u‖² = ‖u − r‖² + 2 (u − r, r) + ‖r‖², where r is the lifting at that time.
        of_lifting = _basis_products(model, norm)[: len(lifting), : len(lifting)]
        cross = 2 * products[:, : len(lifting)] + amplitudes @ of_lifting
        sizes[norm] = float(np.sqrt(np.mean(squares + np.sum(cross * amplitudes, axis=1))))
    return pod.projection_errors(found["l2"], found["h1"], l2_norm=sizes["l2"], h1_norm=sizes["h1"])


def long_time_stability(
    model: ReducedModel, window: Window, convergence: Convergence
) -> stability.Stability:
    """Return the errors of `convergence` over the least that the modes allow."""
    lifting = model.basis[: model.operators.prescribed]
    amplitudes = _amplitudes(window, len(lifting))
    mean = window.mean - np.tensordot(amplitudes.mean(axis=0), lifting, 1)
    fluctuations = (block - mean for block in _lifted(window, lifting))
    overlaps = [
        _on_the_modes(model, *_products(model.grid, blocks, model.basis, norm), norm)
        for blocks, norm in (([mean[None]], "h1"), (fluctuations, "l2"))
    ]
    size = float(np.sqrt(np.vdot(window.mean, gram(model.grid, "h1") @ window.mean)))
    return stability.stability(
        convergence, mean=overlaps[0], mean_norm=size, fluctuations=overlaps[1]
    )


def _amplitudes(window: Window, count: int) -> Array:
    """Return the coefficient of each of `count` lifting functions at each sample, (K, P)."""
    if count == 1:  # which holds even for an import whose boundaries are unknown
        return np.ones((window.count, 1))
    return window.problem.amplitudes(window.sample_times)


def _lifted(window: Window, lifting: Array, every: int = 1) -> Iterator[Array]:
    """Yield the snapshots less their lifting, in blocks of (sample, node, component)."""
    amplitudes = _amplitudes(window, len(lifting))
    size = every * max(_BLOCK_BYTES // (every * lifting[0].nbytes), 1)
    for start in range(0, window.count, size):
        check_stop()
        block = window.snapshots(start, start + size)[::every]
        yield block - np.tensordot(amplitudes[start : start + size : every], lifting, 1)


def _weighted(grid: Grid, block: Array, inner_product: str) -> Array:
    """Return each field of a block times the inner product's matrix, as a row."""
    columns = np.ascontiguousarray(block.transpose(1, 0, 2)).reshape(len(grid.nodes), -1)
    product = (gram(grid, inner_product) @ columns).reshape(len(grid.nodes), len(block), -1)
    return product.transpose(1, 0, 2).reshape(len(block), -1)


def _products(
    grid: Grid, blocks: Iterable[Array], basis: Array, inner_product: str
) -> tuple[Array, Array]:
    """Return each field's squared norm, (K,), and its products with the basis, (K, W)."""
    squares = []
    products = []
    for block in blocks:
        weighted = _weighted(grid, block, inner_product)
        squares.append(np.einsum("ki,ki->k", weighted, block.reshape(len(block), -1)))
        products.append(weighted @ basis.reshape(len(basis), -1).T)
    return np.concatenate(squares), np.concatenate(products)


def _basis_products(model: ReducedModel, inner_product: str) -> Array:
    return model.operators.mass if inner_product == "l2" else model.operators.stiffness


def _on_the_modes(
    model: ReducedModel, squares: Array, products: Array, inner_product: str
) -> pod.Overlaps:
    modes = slice(model.operators.prescribed, len(model.basis))
    gramian = _basis_products(model, inner_product)[modes, modes]
    return pod.Overlaps(squares, products[:, modes], gramian)
