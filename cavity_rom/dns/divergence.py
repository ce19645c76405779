"""What to tell the user when a DNS blows up."""

import math

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import DivergenceError
from cavity_rom.core.parallel import Comm
from cavity_rom.dns.cfl import NodeSpacing
from cavity_rom.dns.driving import driven_step
from cavity_rom.dns.stepper import BlowUp
from cavity_rom.problem.flow import Problem
from cavity_rom.storage.checkpoint import Clock
from cavity_rom.storage.header import RunHeader

_SOUND_STEPS = 50  # a velocity from so many steps before a blow-up is taken to be sound


class BlowUpAdvice:
    """Keeps a velocity from well before any blow-up, to judge the time step by."""

    def __init__(self, header: RunHeader, problem: Problem, comm: Comm, velocity: Array) -> None:
        self._case = header.case
        self._grid = header.grid
        self._problem = problem
        self._comm = comm
        self._sound = velocity
        self._recent = velocity
        self._recent_step = 0
        self._latest = velocity

    def observe(self, step: int, velocity: Array) -> None:
        """Note the velocity after a step."""
        self._latest = velocity
        if step >= self._recent_step + _SOUND_STEPS:
            self._sound = self._recent
            self._recent = velocity
            self._recent_step = step

    def error(self, blow_up: BlowUp, clock: Clock) -> DivergenceError:
        """Return the error that says when and where, and what to try. Collective."""
        spacing = NodeSpacing(self._grid, self._comm)
        place = blow_up.place
        if place is None:
            place = spacing.fastest_place(self._latest)
        cfl = clock.dt * spacing.crossing_rate(self._sound)
        driven = driven_step(self._problem, spacing.shortest, self._case.t_end)
        # Halving keeps the step a divisor of sample_every.
        halvings = math.ceil(math.log2(max(2.0, cfl / spacing.limit, clock.dt / driven)))
        shorter = f"dt = {clock.dt / 2**halvings:.12g}"
        if self._case.dt == "auto":
            remedy = f"The mesh is likely too coarse there. Refine it, or try {shorter},"
        else:
            remedy = f'Try {shorter} or dt = "auto"'
        return DivergenceError(
            f"The DNS blew up at t = {clock.origin + blow_up.step * clock.dt:.6g} (step "
            f"{blow_up.step}) near ({', '.join(f'{x:.4g}' for x in place)}), with a CFL number of "
            f"{cfl:.2f} beforehand at dt = {clock.dt:.12g}; up to {spacing.limit:.2f} is safe. "
            f"{remedy} in a new folder{self._further_remedy(place)}. What was written is kept."
        )

    def _further_remedy(self, place: Array) -> str:
        if self._is_at_an_outflow(place):
            return (
                ". That place is at an outflow, where fluid that flows back in can blow up at any "
                "dt: if it does, move the outflow further downstream"
            )
        if self._case.dt == "auto":
            return ""
        return "; if that blows up too, the mesh is too coarse there for this Reynolds number"

    def _is_at_an_outflow(self, place: Array) -> bool:
        """Return whether the place is within a facet's size of some facet of an outflow."""
        for boundary in self._problem.boundaries:
            if boundary.kind == "outflow":
                corners = self._problem.mesh.vertices[boundary.facets]
                distances = np.linalg.norm(corners.mean(axis=1) - place, axis=1)
                if (distances < np.linalg.norm(np.ptp(corners, axis=1), axis=1)).any():
                    return True
        return False
