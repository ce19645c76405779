"""h-block cross-validation: how well a POD space holds snapshots that it was not made from."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import eigh, qr

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.core.limits import RANK_TOLERANCE
from cavity_rom.core.progress import Progress, silent

_DEGREE = 7  # see `_left_out`


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Mean squared projection errors, over `scale`. Entry N − 1 belongs to N modes."""

    modes: Indices  # 1 … N
    h: int  # the neighbours left out on each side of the snapshot under test
    in_sample: Array
    cross_validated: Array
    out_of_sample: Array | None  # of the held-out snapshots, if there are any
    scale: float  # the in-sample value at N = 1


def cross_validation(
    gramian: Array, *, modes: int, h: int = 4, held_out: int = 0, progress: Progress = silent
) -> CrossValidation:
    """The errors for 1 to `modes` modes, from the products of consecutive snapshots.

    The last `held_out` snapshots of `gramian` take no part in any POD.
    """
    count = len(gramian) - checks.integer("held_out", held_out, minimum=0, maximum=len(gramian))
    modes, h = checked_sizes(count, modes, h)
    values, vectors = eigh(gramian[:count, :count], driver="evd")
    rank = int(np.sum(values > RANK_TOLERANCE * values[-1]))
    if rank < 2:
        raise InputError(
            "The snapshots are multiples of one field, so there is nothing to cross-validate. "
            "Sample an unsteady flow."
        )
    values, vectors = values[::-1][:rank], vectors[:, ::-1][:, :rank]
    snapshots = vectors * np.sqrt(values)  # (K, rank), in the basis of all the POD modes
    scale = float(values[1:].sum() / count)
    left_out = np.empty((count, modes))
    for k in range(count):
        left_out[k] = _left_out(values, snapshots[max(k - h, 0) : k + h + 1], snapshots[k], modes)
        progress("Cross-validation", k + 1, count)
    squares = np.diag(gramian)
    unseen = gramian[count:, :count] @ (vectors / np.sqrt(values))
    return CrossValidation(
        modes=np.arange(1, modes + 1),
        h=h,
        in_sample=_missed(squares[:count], snapshots, modes) / scale,
        cross_validated=_missed(squares[:count], left_out, modes) / scale,
        out_of_sample=_missed(squares[count:], unseen, modes) / scale if held_out else None,
        scale=scale,
    )


def checked_sizes(count: int, modes: int, h: int) -> tuple[int, int]:
    """`modes` and `h`, if `count` snapshots are enough for them."""
    modes, h = checks.integer("modes", modes), checks.integer("h", h, minimum=0)
    if modes > count - 2 * h - 1:
        raise InputError(
            f"Cross-validating {modes} modes with h = {h} takes {modes + 2 * h + 1} snapshots, "
            f"but there are {count}. Lower modes or h, or sample for longer."
        )
    return modes, h


def _left_out(values: Array, block: Array, snapshot: Array, modes: int) -> Array:
    """`snapshot`'s products with the first POD modes of all snapshots but those of `block`.

    With B the block, those modes are eigenvectors of Λ − BᵀB, so each is (Λ − μ)⁻¹Bᵀc. Interlacing
    bounds μ from below. Where Λ is under half that bound, (Λ − μ)⁻¹ is a polynomial in Λ of degree
    `_DEGREE` to six digits, so a few dozen vectors stand for that whole tail of the spectrum.
    """
    half = values[min(modes + len(block), len(values)) - 1] / 2
    head = int(np.sum(values > half))
    polynomials = chebvander(2 * values[head:] / half - 1, _DEGREE)
    spanning = (polynomials[:, :, None] * block.T[head:, None, :]).reshape(
        len(polynomials), (_DEGREE + 1) * len(block)
    )
    tail = qr(spanning, mode="economic")[0] if len(spanning) else np.empty((0, 0))

    removed = np.hstack([block[:, :head], block[:, head:] @ tail])
    matrix = -removed.T @ removed
    matrix[:head, :head] += np.diag(values[:head])
    matrix[head:, head:] += tail.T @ (values[head:, None] * tail)
    remaining, vectors = eigh(matrix, driver="evd")
    kept = vectors[:, remaining > RANK_TOLERANCE * values[0]][:, ::-1][:, :modes]
    products = np.concatenate([snapshot[:head], snapshot[head:] @ tail]) @ kept
    return np.pad(products, (0, modes - len(products)))


def _missed(squares: Array, products: Array, modes: int) -> Array:
    """The mean squared error for each N, from the products with orthonormal modes."""
    gains = np.mean(products[:, :modes] ** 2, axis=0)
    return np.maximum(squares.mean() - np.cumsum(np.pad(gains, (0, modes - len(gains)))), 0.0)
