"""What can be drawn of a velocity, a Reynolds stress or a scalar, and in which colours."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.fem import fields
from cavity_rom.plot.raster import Raster
from cavity_rom.problem.components import stress_components, tke_density, velocity_components
from cavity_rom.problem.mesh import Grid


@dataclass(frozen=True)
class Scale:
    """How a quantity is coloured.

    Attributes:
        label: Its name on the colour bar.
        cmap: The colour map.
        zero: Where zero lies among the colours: at the "start", in the "middle", or "anywhere".
        percentile: The share of the area that the colours cover. The peaks at the walls would
            otherwise hide the rest.
    """

    label: str
    cmap: str
    zero: str
    percentile: float

    def limits(self, values: Array) -> tuple[float, float]:
        """Return the values at the two ends of the colours."""
        if self.zero == "anywhere":
            low, high = float(values.min()), float(values.max())
            return (low, high) if high - low > 1e-9 * abs(high) else (low - 0.5, high + 0.5)
        high = float(f"{np.percentile(np.abs(values), self.percentile):.2g}") or 1.0
        return (-high if self.zero == "middle" else 0.0), high


SCALES = {
    "speed": Scale("speed", "viridis", "start", 99),
    **{name: Scale(name, "RdBu_r", "middle", 99) for name in velocity_components(3)},
    "vorticity": Scale("vorticity", "RdBu_r", "middle", 94),
    "tke": Scale("TKE density", "magma", "start", 99.8),
    **{
        i + j: Scale(
            f"mean of {i}′{j}′", *(("magma", "start") if i == j else ("RdBu_r", "middle")), 99.8
        )
        for i, j in map(tuple, stress_components(3))
    },
    "value": Scale("value", "RdBu_r", "middle", 99.5),
    "pressure": Scale("pressure", "RdBu_r", "middle", 99.5),
    "temperature": Scale("temperature", "RdYlBu_r", "anywhere", 100),
}


def quantities_of(grid: Grid, values: Array) -> tuple[str, ...]:
    """Return what can be drawn of these nodal values, with the default first."""
    velocity = velocity_components(grid.mesh.dimension)
    stress = stress_components(grid.mesh.dimension)
    by_shape = {
        (len(grid.nodes),): ("value", "temperature", "pressure"),
        (len(grid.nodes), len(velocity)): ("speed", *velocity, "vorticity"),
        (len(grid.nodes), len(stress)): ("tke", *stress),
    }
    if values.shape not in by_shape:
        raise InputError(
            f"A field of shape {values.shape} cannot be drawn. Give 1, {len(velocity)} or "
            f"{len(stress)} numbers for each of the {len(grid.nodes)} nodes."
        )
    return by_shape[values.shape]


def checked_quantity(grid: Grid, values: Array, quantity: str | None) -> str:
    """Return `quantity` if these values have it, or their default for None."""
    known = quantities_of(grid, values)
    return known[0] if quantity is None else checks.option("quantity", quantity, known)


def at_nodes(raster: Raster, values: Array, quantity: str) -> Array:
    """Return a quantity at the nodes. In a slice, the vorticity is that about the normal."""
    dimension = raster.grid.mesh.dimension
    if values.ndim == 1:
        return values
    if quantity == "speed":
        return np.linalg.norm(values, axis=1)
    if quantity == "tke":
        return tke_density(values, dimension)
    if quantity == "vorticity":
        slopes = fields.gradient(raster.grid, values[:, raster.view.axes])
        across, up = raster.view.axes
        return slopes[:, 1, across] - slopes[:, 0, up]
    components = velocity_components if len(quantity) == 1 else stress_components
    return values[:, components(dimension).index(quantity)]


def at_pixels(raster: Raster, values: Array, quantity: str) -> Array:
    """Return a quantity as a picture, (row, column)."""
    if quantity == "speed":  # which is no polynomial, unlike the components
        return np.linalg.norm(raster.sample(values), axis=-1)
    return raster.sample(at_nodes(raster, values, quantity))
