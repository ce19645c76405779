"""What an integration of the ROM keeps."""

from dataclasses import dataclass

from cavity_rom.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """States and statistics of the steps after the transient, or after a later start."""

    history_times: Array  # (H,): the sample times, and any that were asked for between them
    history: Array  # (H, R): the state at each
    sampled: slice  # the rows of those two that are samples
    mean_state: Array  # (R,), over every step
    rate: Array  # (R − 1,): the mean rate of change of a_1 … a_(R−1)
    products: Array  # (W, R): the means of a_i a_n as the scheme's residual has them
    active_fraction: float  # the share of steps on which the Galerkin step left the box
    galerkin_share: Array  # (n,): the share on which each of its coefficients stayed inside
    steps: int  # that were taken, the transient's included
    timings: dict[str, float]  # "setup" and "step", in seconds

    @property
    def times(self) -> Array:
        """The K sample times."""
        return self.history_times[self.sampled]

    @property
    def states(self) -> Array:
        """The state at each sample time, (K, R)."""
        return self.history[self.sampled]

    @property
    def samples(self) -> Array:
        """The coefficients at each sample time, (K, n)."""
        return self.states[:, -len(self.galerkin_share) :]

    @property
    def mean(self) -> Array:
        """The coefficients' mean over every step, (n,)."""
        return self.mean_state[-len(self.galerkin_share) :]
