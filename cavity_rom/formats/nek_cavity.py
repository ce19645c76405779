"""Nek5000 field files of a square cavity, in our units and on our nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from cavity_rom.core.arguments import warn
from cavity_rom.core.arrays import Array, Indices
from cavity_rom.core.errors import InputError
from cavity_rom.formats.nek import Output, open_simulation
from cavity_rom.formats.nek_geometry import SquareElements
from cavity_rom.formats.nek_walls import check_walls, lid_speed
from cavity_rom.formats.series import Snapshot, node_averages
from cavity_rom.problem.mesh import check_unknowns


@dataclass(frozen=True, eq=False)
class CavitySeries:
    """The outputs of one cavity, in the order of their times."""

    outputs: tuple[Output, ...]
    elements: SquareElements
    lid: str
    speed: float  # U, the lid's peak in the files' units

    @property
    def degree(self) -> int:
        """The polynomial order of the elements."""
        return self.outputs[0].header.degree

    @property
    def time_factor(self) -> float:
        """U/L, free of the files' round-off, so that round times stay round."""
        factor = self.speed / self.elements.square.half_width
        short = float(f"{factor:.4g}")
        precision = self.outputs[-1].header.precision
        return short if abs(short / factor - 1) < 10 * precision else factor

    @property
    def times(self) -> Array:
        """The outputs' times in our units."""
        return np.array([output.header.time for output in self.outputs]) * self.time_factor

    def snapshots(self, nodes: Array) -> Iterator[Snapshot]:
        """Yield each output at `nodes`, those of the series' mesh and degree in any order."""
        tree = KDTree(nodes)
        for time, output in zip(self.times, self.outputs, strict=True):
            elements = _elements(output, self.elements)
            index = self._locate(output, elements, tree)
            velocity = elements.to_lobatto @ output.read("U")
            check_walls(output.path, elements, velocity, self.lid, self.speed)
            pressure = None
            if output.holds("P"):
                given = elements.to_lobatto @ output.read("P")
                pressure = node_averages(given, index)[:, 0] / self.speed**2
            yield Snapshot(time, node_averages(velocity, index) / self.speed, pressure=pressure)

    def _locate(self, output: Output, elements: SquareElements, tree: KDTree) -> Indices:
        """Return the node in the tree at each (element, node) of the output."""
        ours = self.elements.square
        its = elements.square
        distance, index = tree.query(ours.rescale(its.centre + its.half_width * elements.positions))
        if distance.max() > 10 * max(ours.tolerance, its.tolerance):
            raise InputError(
                f"Cannot import {output.path}: its mesh differs from that of the first file with "
                "coordinates. Import the files of one simulation at a time."
            )
        if len(np.unique(index)) < tree.n:
            raise InputError(
                f"Cannot import {output.path}: its coordinates are too coarse to tell its nodes "
                "apart. Have Nek5000 write double precision."
            )
        return np.asarray(index)


def open_cavity(paths: Sequence[Path], lid: str) -> CavitySeries:
    """Take the mesh from the first file and the lid's speed from the last.

    Warns of what is rescaled or left out.
    """
    simulation = open_simulation(paths)
    elements = SquareElements.of(simulation.mesh)
    check_unknowns(elements.mesh, simulation.mesh.header.degree)
    flows = simulation.flows(from_rest=False)
    last = _elements(flows[-1], elements)
    speed = lid_speed(flows[-1].path, last, last.to_lobatto @ flows[-1].read("U"), lid)
    series = CavitySeries(flows, elements, lid, speed)
    if not elements.square.is_ours or abs(speed - 1) > 1e-6:
        warn(
            f"The files cover {elements.square}, with a lid speed of {speed:.6g}. They are "
            f"rescaled to (-1, 1)² and a speed of 1, which multiplies their times by "
            f"{series.time_factor:.6g}."
        )
    for note in simulation.left_out(flows, heat=False):
        warn(note)
    return series


def _elements(output: Output, first: SquareElements) -> SquareElements:
    """Return the output's own elements if it has coordinates, and else the `first`."""
    return SquareElements.of(output) if output.holds("X") else first
