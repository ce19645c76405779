"""The names of the columns of a velocity and of a Reynolds stress."""

from itertools import combinations_with_replacement

from cavity_rom.core.arrays import Array


def velocity_components(dimension: int) -> tuple[str, ...]:
    """Return u and v, and in three dimensions w."""
    return tuple("uvw"[:dimension])


def stress_components(dimension: int) -> tuple[str, ...]:
    """Return uu, uv, vv or uu, uv, uw, vv, vw, ww: the upper triangle, by rows."""
    return tuple(map("".join, combinations_with_replacement(velocity_components(dimension), 2)))


def tke_density(stress: Array, dimension: int) -> Array:
    """Return half the trace of a Reynolds stress, (node, component)."""
    diagonal = [k for k, name in enumerate(stress_components(dimension)) if name[0] == name[1]]
    return stress[:, diagonal].sum(axis=1) / 2
