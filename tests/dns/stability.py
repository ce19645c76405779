"""The longest stable time step of a flow, found by trying longer and longer ones."""

from dataclasses import replace
from itertools import permutations

import numpy as np

import cavity_rom as cr
from cavity_rom.core.parallel import world
from cavity_rom.dns import backends
from cavity_rom.dns.stepper import BlowUp, State
from cavity_rom.formats.gmsh import mesh_text
from cavity_rom.problem.box import SIDES, box_mesh
from cavity_rom.problem.mesh import Mesh


def stream(shape, degree, folder):
    """Return a uniform stream that carries heat, with next to no viscosity: the hardest case."""
    axes = 2 if shape in ("triangle", "quadrilateral") else 3
    cells = (6, 3) if axes == 2 else (3, 2, 2) if degree < 5 else (3, 1, 1)
    along = [1, 0, 0][:axes]
    boundaries = dict.fromkeys(SIDES[: 2 * axes], "slip")
    boundaries |= {"left": {"velocity": along, "temperature": 0}, "right": "outflow"}
    case = cr.Case(
        re=1e5,
        pr=1,
        box=[[0, count] for count in cells],
        cells=cells,
        grading=1,
        degree=degree,
        t_end=1,
        sample_every=1,
        initial=along,
        boundaries=boundaries,
    )
    if shape in ("quadrilateral", "hexahedron"):
        return case
    (folder / "stream.msh").write_text(mesh_text(_simplices(box_mesh(case))))
    return replace(case, box=None, cells=2, mesh=folder / "stream.msh")


def is_stable(run, ratios, steps=300):
    """Yield whether noise stays small, from the run's end on, for each multiple of its step."""
    data = run.data
    stepper = backends.make_stepper(run.case, data.problem, world(), dt=data.dt)
    noise = 1e-6 * np.random.default_rng(0).standard_normal((3, *data.final.shape))
    heat = None if data.final_temperature is None else data.final_temperature + noise[..., 0]
    for ratio in ratios:
        pressures = np.tile(data.final_pressure, (2, 1))
        velocities = data.final + noise
        stepper.restore(State(0, velocities, pressures, {}, heat, ratio * data.dt, run.case.t_end))
        try:
            stepper.advance(steps)
        except BlowUp:
            yield False
            continue
        state = stepper.state()
        fields = [state.velocities] + ([] if heat is None else [state.temperatures])
        yield all(np.abs(np.diff(levels, 2, axis=0)).max() < 0.02 for levels in fields)


def _simplices(box):
    """Cut each rectangle or brick, and each facet, around its main diagonal."""

    def cut(corners):
        corners = np.sort(corners, axis=1)  # x runs fastest, then y, then z
        axes = corners.shape[1].bit_length() - 1
        paths = [np.cumsum([0, *(2**axis for axis in way)]) for way in permutations(range(axes))]
        return np.concatenate([corners[:, path] for path in paths])

    groups = {number: cut(facets) for number, facets in box.groups.items()}
    return Mesh(box.vertices, cut(box.cells), None, groups, box.group_names)
