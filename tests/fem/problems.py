"""Problems on the meshes of `meshes`, posed without a case."""

from contextlib import contextmanager

import numpy as np

from cavity_rom.dns.general.stepper import GeneralStepper
from cavity_rom.fem import fields
from cavity_rom.fem.conditions import Conditions
from cavity_rom.problem.cavity import cavity_boundaries
from cavity_rom.problem.flow import Boundary, Problem
from cavity_rom.problem.parameters import Parameters
from tests.fem.meshes import SIDES


def cavity(mesh, degree, *, re=100.0, lid="regularized", probes=(), **more):
    boundaries = cavity_boundaries(mesh, lid)
    return Problem(mesh, degree, Parameters(re), boundaries, np.reshape(probes, (-1, 2)), **more)


def on_block(mesh, degree, parameters, *, others=None, bodies=(), probes=(), **more):
    """Each side is given by its name, as a Boundary's fields. The rest are `others`, or walls."""
    sides = {name: mesh.groups[number] for number, name in mesh.group_names.items()}
    boundaries = []
    for name, facets in sides.items():
        condition = {"kind": "wall"} | more.pop(name, others or {})
        if condition["kind"] == "slip":
            condition["normal_axis"] = np.full(len(facets), SIDES.index(name) // 2)
        boundaries.append(Boundary(name, facets=facets, **condition))
    probes = np.reshape(probes, (-1, mesh.dimension))
    bodies = {name: sides[name] for name in bodies}
    return Problem(mesh, degree, parameters, tuple(boundaries), probes, bodies, **more)


def moving(profile, amplitude=None):
    return {"kind": "velocity", "velocity": profile, "amplitude": amplitude}


def conditions_of(problem, comm=None):
    return Conditions(fields.space_on(problem.mesh, problem.degree, comm), problem)


def stepper_of(problem, dt, scheme="bdf3", comm=None):
    return GeneralStepper(conditions_of(problem, comm), dt=dt, scheme=scheme)


def grid_of(problem):
    return fields.space_on(problem.mesh, problem.degree, None).grid


@contextmanager
def petsc_options(**values):
    from petsc4py import PETSc

    options = PETSc.Options()
    for name, value in values.items():
        options.setValue(name, value)
    try:
        yield
    finally:
        for name in values:
            options.delValue(name)
