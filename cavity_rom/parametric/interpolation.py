"""The anchors' weights at a new Reynolds number, and the error to expect of the mean flow."""

import numpy as np

from cavity_rom.core.arrays import Array, Indices

_MOST_AMPLIFICATION = 3.0  # the sum of a parabola's absolute weights


def weights(anchors: Array, re: float) -> Array:
    """Return weights that are linear in 1/Re between neighbours, and the nearest alone beyond."""
    return _polynomial_weights(1 / anchors, neighbours(anchors, re), 1 / re)


def smooth_weights(anchors: Array, re: float, alike: np.ndarray) -> Array:
    """Return the weights of a parabola in log Re, for quantities without sampling noise.

    It passes through the neighbours and the nearest other anchor among those marked as `alike`.
    Without one, or where uneven spacing would amplify the anchors' errors, it is a straight line.
    """
    used, logs = neighbours(anchors, re), np.log(anchors)
    spare = [k for k in np.argsort(np.abs(logs - np.log(re))) if k not in used and alike[k]]
    if len(used) == 2 and spare:
        parabola = _polynomial_weights(logs, np.append(used, spare[0]), np.log(re))
        if np.abs(parabola).sum() <= _MOST_AMPLIFICATION:
            return parabola
    return _polynomial_weights(logs, used, np.log(re))


def neighbours(anchors: Array, re: float) -> Indices:
    """Return the anchors on each side of `re`; one, if it is an anchor or lies beyond them."""
    order = np.argsort(anchors)
    below = order[anchors[order] <= re]
    above = order[anchors[order] >= re]
    return np.unique(np.concatenate([below[-1:], above[:1]]))


def relative_error(anchors: Array, gramian: Array, variances: Array, re: float) -> float:
    """Return the expected H¹ distance from the mean by `weights` to a DNS's, over its norm.

    `gramian` holds the products of the anchors' means, and `variances` their sampling noise. Three
    errors add in squares: the interpolation's, the anchors' noise, and that of the new DNS.
    """
    weight = weights(anchors, re)
    noise = (weight**2 + weight) @ variances
    square = weight @ gramian @ weight
    if square <= 0:  # a fluid at rest
        return 0.0
    return float(np.sqrt((_bias_squared(anchors, gramian, variances, re) + noise) / square))


def _polynomial_weights(nodes: Array, used: Indices, place: float) -> Array:
    """Return each node's weight at `place` in the polynomial through the `used` ones."""
    result = np.zeros(len(nodes))
    for k in used:
        others = nodes[used[used != k]]
        result[k] = np.prod((place - others) / (nodes[k] - others))
    return result


def _bias_squared(anchors: Array, gramian: Array, variances: Array, re: float) -> float:
    """Return the square of what one more anchor would change, less the share that is noise."""
    used = neighbours(anchors, re)
    weight = weights(anchors, re)
    spare = [k for k in np.argsort(np.abs(1 / anchors - 1 / re)) if k not in used]
    if spare:
        change = _polynomial_weights(1 / anchors, np.append(used, spare[0]), 1 / re) - weight
    elif len(used) == 2:  # suppose that the slope changes across the gap by twice itself
        change = weight.prod() * np.array([1.0, -1.0])
    else:  # suppose that the mean changes, relatively, as much as Re does
        change = np.log(anchors / re)
    return max(float(change @ gramian @ change - change**2 @ variances), 0.0)
