"""The flow's dimensionless numbers, and the coefficients of the equations that follow from them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """The Reynolds, Prandtl and Richardson numbers, and the scales that they refer to."""

    re: float
    pr: float | None = None  # None for a flow without heat
    ri: float = 0.0
    length: float = 1.0
    speed: float = 1.0

    @property
    def viscosity(self) -> float:
        """ν = speed · length / Re."""
        return self.speed * self.length / self.re

    @property
    def diffusivity(self) -> float:
        """κ = ν / Pr, or zero without heat."""
        return 0.0 if self.pr is None else self.viscosity / self.pr

    @property
    def buoyancy(self) -> float:
        """Ri · speed² / length: the force on a unit of temperature, against gravity."""
        return self.ri * self.speed**2 / self.length

    def coefficient(self, name: str) -> float:
        """Return the factor of a term: "viscosity", "diffusivity", "buoyancy" or "constant"."""
        return 1.0 if name == "constant" else float(getattr(self, name))
