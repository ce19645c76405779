"""What an integration of the ROM keeps."""

from dataclasses import dataclass

from cavity_rom.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Samples and statistics of the steps J₀ < j ≤ J. The lift's coefficient is a₀ = 1."""

    samples: Array  # (K, N)
    mean: Array  # (N,), over every step
    rate: Array  # (N,): (a^J − a^J₀) / (T − T₀)
    products: Array  # (N + 1, N + 1): [i, n] is the mean of a_iʲ⁻¹ a_nʲ
    active_fraction: float  # the share of steps on which the Galerkin step left the box
    galerkin_share: Array  # (N,): the share on which each of its coefficients stayed inside
    timings: dict[str, float]  # "setup" and "step", in seconds
