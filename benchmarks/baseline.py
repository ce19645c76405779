"""A plain DOLFINx solver of the lid-driven cavity, as a user would write it: the baseline.

It is the incremental pressure correction on Taylor–Hood elements, with BDF2 and extrapolated
convection. Its three matrices are constant, so MUMPS factorises each once, and a step is three
assemblies of a UFL load and three solves. The first step has first order.
"""

from typing import Any

from mpi4py import MPI  # isort: skip (it loads the library that DOLFINx's wheel needs)

import basix.ufl
import dolfinx
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl import div, dot, grad, inner

from cavity_rom.core.arrays import Array
from cavity_rom.problem.mesh import Mesh


class PressureCorrection:
    """The cavity with the regularised lid, on one rank. It starts at rest.

    Attributes:
        velocity: The newest level, a DOLFINx function.
    """

    def __init__(self, mesh: Mesh, degree: int, *, re: float, dt: float) -> None:
        geometry = ufl.Mesh(basix.ufl.element("Lagrange", "quadrilateral", 1, shape=(2,)))
        cells = mesh.cells[:, [0, 1, 3, 2]]
        domain = dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells, e=geometry, x=mesh.vertices)
        velocities = fem.functionspace(domain, ("Lagrange", degree, (2,)))
        pressures = fem.functionspace(domain, ("Lagrange", degree - 1))
        self.velocity = fem.Function(velocities)
        self._older = fem.Function(velocities)
        self._tentative = fem.Function(velocities)
        self._pressure = fem.Function(pressures)
        self._increment = fem.Function(pressures)
        # One rule for all terms, exact for the convection: UFL's estimate is far higher.
        self._dx = ufl.dx(domain, degree=3 * degree)
        self._rate = fem.Constant(domain, 1 / dt)
        self._trend = fem.Constant(domain, 0.0)  # 1 once there are two levels
        self._stages = self._make_stages(fem.Constant(domain, 1 / re))
        self._dt = dt

    def step(self) -> None:
        """Advance by one step."""
        momentum, poisson, projection = self._stages
        momentum.solve(self._tentative)
        poisson.solve(self._increment)
        self._older.x.array[:] = self.velocity.x.array
        projection.solve(self.velocity)
        self._pressure.x.array[:] += self._increment.x.array
        if not self._trend.value:
            self._trend.value = 1.0
            self._rate.value = 1.5 / self._dt
            momentum.factorise()

    def energy(self) -> float:
        """Return ½‖u‖²."""
        return fem.assemble_scalar(fem.form(inner(self.velocity, self.velocity) / 2 * self._dx))

    def _make_stages(self, viscosity: Any) -> list["_Stage"]:
        velocities = self.velocity.function_space
        pressures = self._pressure.function_space
        u, v = ufl.TrialFunction(velocities), ufl.TestFunction(velocities)
        p, q = ufl.TrialFunction(pressures), ufl.TestFunction(pressures)
        lid = fem.Function(velocities)
        lid.interpolate(_lid)
        on_walls = fem.locate_dofs_geometrical(velocities, lambda x: abs(x).max(axis=0) > 1 - 1e-9)
        walls = fem.dirichletbc(lid, on_walls)
        pinned = fem.dirichletbc(0.0, np.zeros(1, dtype=np.int32), pressures)
        rate, dx = self._rate, self._dx

        change = self._trend * (self.velocity - self._older)
        wind = self.velocity + change
        history = rate * (self.velocity + change / 3)
        load = inner(history - dot(grad(wind), wind), v) + self._pressure * div(v)
        corrected = self._tentative - grad(self._increment) / rate
        return [
            _Stage(
                (rate * inner(u, v) + viscosity * inner(grad(u), grad(v))) * dx, load * dx, walls
            ),
            _Stage(inner(grad(p), grad(q)) * dx, -rate * div(self._tentative) * q * dx, pinned),
            _Stage(inner(u, v) * dx, inner(corrected, v) * dx, walls),
        ]


class _Stage:
    """A linear problem whose matrix is factorised once, and whose load is assembled each time."""

    def __init__(self, bilinear: Any, linear: Any, condition: Any) -> None:
        self._bilinear = fem.form(bilinear)
        self._linear = fem.form(linear)
        self._conditions = [condition]
        self._load = dolfinx.fem.petsc.assemble_vector(self._linear)
        self._solver = PETSc.KSP().create(MPI.COMM_SELF)
        self._solver.setType("preonly")
        self._solver.pc.setType("cholesky")
        self._solver.pc.setFactorSolverType("mumps")
        self.factorise()

    def factorise(self) -> None:
        """Assemble and factorise the matrix, and keep what the boundary values add to the load."""
        matrix = dolfinx.fem.petsc.assemble_matrix(self._bilinear, bcs=self._conditions)
        matrix.assemble()
        self._solver.setOperators(matrix)
        self._solver.setUp()
        self._boundary_load = self._load.duplicate()
        self._boundary_load.zeroEntries()
        dolfinx.fem.petsc.apply_lifting(self._boundary_load, [self._bilinear], [self._conditions])

    def solve(self, solution: Any) -> None:
        """Write the solution in that function."""
        self._boundary_load.copy(self._load)
        dolfinx.fem.petsc.assemble_vector(self._load, self._linear)
        dolfinx.fem.petsc.set_bc(self._load, self._conditions)
        self._solver.solve(self._load, solution.x.petsc_vec)


def _lid(x: Array) -> Array:
    return np.stack([(x[1] > 1 - 1e-9) * (1 - x[0] ** 2) ** 2, np.zeros_like(x[0])])
