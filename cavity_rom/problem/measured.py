"""The problem of an imported run, whose boundary data were measured in its snapshots.

A run stores the measurements as named arrays. For the boundary with the key K:

    "K/nodes"        (node,): its nodes in the grid
    "K/velocity"     (node, component), if its condition is "measured"
    "K/amplitude"    (sample,), if that velocity varies; the samples are at "times"
    "K/temperature"  (node,), if its temperature is "measured"
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case
from cavity_rom.problem.flow import Boundary, Problem, Tabulated
from cavity_rom.problem.mesh import Grid
from cavity_rom.problem.posing import pose


@dataclass(frozen=True, eq=False)
class NodalProfile:
    """A profile that is known at nodes. Any other point has the value of the nearest node."""

    points: Array  # (node, axis)
    values: Array  # (node,) or (node, component)

    def __call__(self, points: Array) -> Array:
        """Return the values at `points`, (point, axis)."""
        from scipy.spatial import KDTree  # slow to import, and only imported runs need it

        return self.values[KDTree(self.points).query(points)[1]]


def imported_problem(
    case: Case, grid: Grid, measured: Mapping[str, Array], origin: Mapping[str, Any]
) -> Problem:
    """Return the problem of a run, with the measured data in place.

    Raises:
        InputError: One of the run's boundaries has no condition of ours.
    """
    if origin.get("unsettled"):
        raise InputError(f"No model can be built of this imported run. {origin['unsettled']}")
    problem = pose(case, grid.mesh)
    boundaries = [_with_measurements(each, grid, measured) for each in problem.boundaries]
    return replace(problem, boundaries=tuple(boundaries))


def _with_measurements(boundary: Boundary, grid: Grid, measured: Mapping[str, Array]) -> Boundary:
    def array(name: str) -> Array | None:
        return measured.get(f"{boundary.key}/{name}")

    nodes = array("nodes")
    if nodes is None:
        return boundary
    points = grid.nodes[nodes.astype(np.int64)]
    changes: dict[str, Any] = {
        name: NodalProfile(points, values)
        for name in ("velocity", "temperature")
        if (values := array(name)) is not None
    }
    if (amplitude := array("amplitude")) is not None:
        changes["amplitude"] = Tabulated(measured["times"], amplitude)
    return replace(boundary, **changes)
