"""The condition on each part of a boundary, as the snapshots show it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cavity_rom.core.arrays import Indices
from cavity_rom.problem.mesh import Mesh
from cavity_rom.workflows.imports.evidence import Evidence
from cavity_rom.workflows.imports.groups import connected_pieces

TOLERANCES = (1e-6, 1e-4, 1e-3, 1e-2, 3e-2)
"""Tried in turn. A projection scheme or a filter leaves boundary values that are not exact."""

_ONE_WAY = 0.5  # the outward share of a boundary that the fluid mostly leaves by


@dataclass(frozen=True, eq=False)
class Part:
    """Facets of one group that share a condition."""

    rows: Indices  # of `mesh.boundary_facets`
    flow: str  # "wall", "fixed", "amplitude", "slip", "outflow", "periodic" or "unknown"
    heat: str | None = None  # "fixed", "insulated" or "unknown"; None without a temperature

    @property
    def is_unknown(self) -> bool:
        """Whether no condition was found."""
        return "unknown" in (self.flow, self.heat)


def infer(
    mesh: Mesh, groups: Mapping[int, Indices], velocity: Evidence, temperature: Evidence | None
) -> tuple[dict[int, list[Part]], float]:
    """Return the parts of each group, given as rows of the boundary, and the tolerance used.

    That is the least tolerance of those that leave the fewest facets unknown.
    """
    attempts = []
    for tolerance in TOLERANCES:
        rules = _Rules(mesh, velocity, temperature, tolerance)
        parts = {number: rules.parts(rows) for number, rows in groups.items()}
        unknown = sum(len(p.rows) for group in parts.values() for p in group if p.is_unknown)
        attempts.append((unknown, tolerance, parts))
        if not unknown:
            break
    _, tolerance, parts = min(attempts, key=lambda attempt: attempt[:2])
    return parts, tolerance


class _Rules:
    """Decides on sets of facets, at one tolerance."""

    def __init__(
        self, mesh: Mesh, velocity: Evidence, temperature: Evidence | None, tolerance: float
    ) -> None:
        self._mesh = mesh
        self._velocity = velocity
        self._temperature = temperature
        self._tolerance = tolerance
        every = np.arange(len(mesh.boundary_facets))
        self._wall = velocity.is_zero(every, tolerance)
        self._fixed = velocity.is_fixed(every, tolerance)
        self._tangential = velocity.is_tangential(every, tolerance)
        self._periodic = velocity.periodic_facets(tolerance)

    def parts(self, rows: Indices) -> list[Part]:
        """Return a group whole if one condition holds on it, and else in parts."""
        alike = defaultdict(list)
        for index, (piece, flow) in enumerate(self._flow_pieces(rows)):
            for part, heat in self._heat_pieces(piece, flow):
                alike[flow, heat, index if flow == "amplitude" else 0].append(part)
        return [Part(np.concatenate(same), flow, heat) for (flow, heat, _), same in alike.items()]

    def _flow_pieces(self, rows: Indices) -> Iterator[tuple[Indices, str]]:
        whole = self._given_velocity(rows) or self._slip(rows)
        if whole:
            yield rows, whole
            return
        wall = self._wall[rows]
        fixed = self._fixed[rows] & ~wall & (not self._velocity.is_steady)
        tangential = self._tangential[rows] & ~wall & ~fixed
        for chosen in (wall, fixed, tangential, ~(wall | fixed | tangential)):
            for piece in connected_pieces(self._mesh, rows[chosen]):
                yield piece, self._given_velocity(piece) or self._slip(piece) or self._open(piece)

    def _given_velocity(self, rows: Indices) -> str | None:
        """Values count as given only if they are more regular than the flow inside."""
        velocity = self._velocity
        if self._wall[rows].all():
            return "wall"
        if self._fixed[rows].all():
            return None if velocity.is_steady else "fixed"
        if not velocity.is_separable and velocity.has_one_profile(rows, self._tolerance):
            return "amplitude"
        return None

    def _slip(self, rows: Indices) -> str | None:
        slides = self._tangential[rows].all() and not self._wall[rows].any()
        return "slip" if slides and self._velocity.has_no_normal_slope(rows) else None

    def _open(self, rows: Indices) -> str:
        """Decide on facets that are neither slip nor known to have a given velocity."""
        velocity = self._velocity
        outward = velocity.outward_share(rows)
        if not velocity.is_separable:
            if self._periodic[rows].all():
                return "periodic"
            is_free = abs(outward) <= _ONE_WAY and velocity.has_no_normal_slope(rows)
            return "outflow" if outward > _ONE_WAY or is_free else "unknown"
        # A steady inlet and its outlet may be twins too, and so may two walls that move.
        is_trickle = np.isnan(outward) and not self._tangential[rows].all()
        if self._periodic[rows].all() and (is_trickle or abs(outward) <= _ONE_WAY):
            return "periodic"
        if outward > _ONE_WAY and velocity.has_no_normal_slope(rows):
            return "outflow"
        return "fixed" if velocity.is_steady or self._fixed[rows].all() else "amplitude"

    def _heat_pieces(self, rows: Indices, flow: str) -> Iterator[tuple[Indices, str | None]]:
        temperature = self._temperature
        if temperature is None or flow in ("outflow", "periodic", "unknown"):
            yield rows, None if temperature is None else "insulated"
            return
        fixed = temperature.is_fixed(rows, self._tolerance) | temperature.is_steady
        if fixed.all() and (not temperature.is_steady or temperature.is_uniform(rows)):
            yield rows, "fixed"
        elif temperature.has_no_normal_slope(rows):
            yield rows, "insulated"
        else:
            if fixed.any():
                yield rows[fixed], "fixed"
            if not fixed.all():
                is_insulated = temperature.has_no_normal_slope(rows[~fixed])
                yield rows[~fixed], "insulated" if is_insulated else "unknown"
