"""The projection onto divergence-free velocities, which is diagonal in the pressure's modes."""

from collections.abc import Callable
from functools import partial

from numpy.typing import DTypeLike

from cavity_rom.core.arrays import Array
from cavity_rom.dns.tensor import memory, updates
from cavity_rom.dns.tensor.basis import Basis


class Projection:
    """Finds Bᵀφ, the least change in L² after which B û + `lid_divergence` is zero."""

    def __init__(self, basis: Basis, lid_divergence: Array, dtype: DTypeLike) -> None:
        self._divergence, self._gradient = basis.transforms(dtype)
        self._lid_divergence = memory.copy(lid_divergence, dtype)
        self._inverse_poisson = memory.copy(basis.inverse_poisson, dtype)
        self._terms = memory.zeros(self._divergence.shape, dtype)
        self._potential = memory.zeros(lid_divergence.shape, dtype)
        self._correction = memory.zeros(self._gradient.shape, dtype)

    def __call__(self, velocity: Array) -> tuple[Array, Array]:
        """Return φ and Bᵀφ, in arrays that the next call overwrites."""
        self._divergence(velocity, self._terms)
        updates.potential(self._terms, self._lid_divergence, self._inverse_poisson, self._potential)
        return self._potential, self._gradient(self._potential, self._correction)

    def kernels(self, velocity: Array) -> dict[str, tuple[Callable[[], object], int]]:
        """Return a call of each of its products, with the operations in it."""
        divergence = partial(self._divergence, velocity, self._terms)
        gradient = partial(self._gradient, self._potential, self._correction)
        return {
            "divergence": (divergence, self._divergence.operations),
            "gradient": (gradient, self._gradient.operations),
        }
