"""What the greedy learns from each anchor."""

from dataclasses import dataclass

from cavity_rom.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Scores:
    """One anchor's ROM over the training set. Where it blew up, its numbers are infinite.

    Attributes:
        anchor: The Reynolds number of the ROM's DNS.
        train: The training values, ascending; each array has a row for each.
        indicator: Δ of this anchor's ROM.
        error_estimate: Its corrected, relative estimate.
        tke: Its mean turbulent kinetic energy.
        mean_coefficients: Its mean flow, (value, N), for `Model.reconstruct`.
    """

    anchor: float
    train: Array
    indicator: Array
    error_estimate: Array
    tke: Array
    mean_coefficients: Array


@dataclass(frozen=True, eq=False)
class GreedyStep(Scores):
    """The scores of the anchor that a step added, and the verdict on all the anchors so far.

    Attributes:
        score: What the next anchor is chosen by: the largest, of the values not yet taken.
        largest_error_estimate: Over the training set; what the tolerance is held against.
    """

    score: Array
    largest_error_estimate: float
