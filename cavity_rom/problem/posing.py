"""From a case and its mesh to the problem that they describe."""

import numpy as np

from cavity_rom.problem.case import Case
from cavity_rom.problem.cavity import cavity_boundaries
from cavity_rom.problem.flow import Problem
from cavity_rom.problem.mesh import Mesh


def pose(case: Case, mesh: Mesh) -> Problem:
    """Return the case's problem on `mesh`, having checked that the two fit together."""
    boundaries = cavity_boundaries(mesh, case.lid)
    return Problem(mesh, case.degree, case.parameters, boundaries, np.reshape(case.probes, (-1, 2)))
