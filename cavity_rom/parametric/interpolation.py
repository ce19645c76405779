"""The mean flow between the anchors, and the error to expect of it. The variable is 1/Re."""

from collections.abc import Sequence

import numpy as np

from cavity_rom.core.arrays import Array, Indices


def weights(anchors: Array, re: float) -> Array:
    """Each anchor's weight at `re`: linear between neighbours, and the nearest alone beyond."""
    return polynomial_weights(anchors, _neighbours(anchors, re), re)


def polynomial_weights(anchors: Array, used: Indices, re: float) -> Array:
    """Each anchor's weight in the polynomial through the `used` ones."""
    x, result = 1 / anchors, np.zeros(len(anchors))
    for k in used:
        others = x[used[used != k]]
        result[k] = np.prod((1 / re - others) / (x[k] - others))
    return result


def relative_error(
    anchors: Array, gramian: Array, batch_gramians: Sequence[Array], re: float
) -> float:
    """The expected H¹ distance from the interpolated mean to that of a DNS, over its norm.

    `gramian` holds the products of the anchors' means. Three errors add in squares: the
    interpolation's, the anchors' sampling noise, and that of the DNS compared with.
    """
    weight = weights(anchors, re)
    variances = np.array([_variance_of_mean(batches) for batches in batch_gramians])
    noise = (weight**2 + weight) @ variances
    square = weight @ gramian @ weight
    return float(np.sqrt((_bias_squared(anchors, gramian, variances, re) + noise) / square))


def _neighbours(anchors: Array, re: float) -> Indices:
    """The anchors on each side of `re`; one, if it is an anchor or lies beyond them."""
    order = np.argsort(anchors)
    below, above = order[anchors[order] <= re], order[anchors[order] >= re]
    return np.unique(np.concatenate([below[-1:], above[:1]]))


def _variance_of_mean(batch_gramian: Array) -> float:
    batches = len(batch_gramian)
    return float(np.trace(batch_gramian)) / max(batches * (batches - 1), 1)


def _bias_squared(anchors: Array, gramian: Array, variances: Array, re: float) -> float:
    """The square of what one more anchor would change, less the share of that which is noise."""
    used = _neighbours(anchors, re)
    weight = polynomial_weights(anchors, used, re)
    spare = [k for k in np.argsort(np.abs(1 / anchors - 1 / re)) if k not in used]
    if spare:
        change = polynomial_weights(anchors, np.append(used, spare[0]), re) - weight
    elif len(used) == 2:  # suppose that the slope changes across the gap by twice itself
        change = weight.prod() * np.array([1.0, -1.0])
    else:  # suppose that the mean changes, relatively, as much as Re does
        change = np.log(anchors / re)
    return max(float(change @ gramian @ change - change**2 @ variances), 0.0)
