"""Build a reduced model from your own DOLFINx solver. It also runs under mpirun.

The solver here is a short one for a pulsating flow past a square block in a channel. With a solver
of your own, make its time loop yield the time and the velocity, and start at `cr.import_snapshots`.
"""

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI

import cavity_rom as cr

VISCOSITY = 0.05
DT = 0.02

channel = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [3, 1]], [15, 5])
cells = np.arange(channel.topology.index_map(2).size_local, dtype=np.int32)
centres = mesh.compute_midpoints(channel, 2, cells)
fluid = cells[np.maximum(abs(centres[:, 0] - 0.9), abs(centres[:, 1] - 0.5)) > 0.1]
domain = mesh.create_submesh(channel, 2, fluid)[0]

taylor_hood = [element("Lagrange", "triangle", 2, shape=(2,)), element("Lagrange", "triangle", 1)]
W = fem.functionspace(domain, mixed_element(taylor_hood))
V = W.sub(0).collapse()[0]
given = fem.Function(V)
facets = mesh.locate_entities_boundary(domain, 1, lambda x: (x[0] < 3) | np.isin(x[1], (0, 1)))
condition = fem.dirichletbc(given, fem.locate_dofs_topological((W.sub(0), V), 1, facets), W.sub(0))

# BDF2, with the convecting velocity extrapolated.
state, last, before = (fem.Function(W) for _ in range(3))
u, p = ufl.TrialFunctions(W)
v, q = ufl.TestFunctions(W)
u1, u2 = ufl.split(last)[0], ufl.split(before)[0]
residual = (
    ufl.dot((3 * u - 4 * u1 + u2) / (2 * DT) + ufl.grad(u) * (2 * u1 - u2), v)
    + VISCOSITY * ufl.inner(ufl.grad(u), ufl.grad(v))
    - p * ufl.div(v)
    - q * ufl.div(u)
) * ufl.dx
direct = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
step = LinearProblem(
    *ufl.system(residual), bcs=[condition], u=state, petsc_options=direct, petsc_options_prefix="ns"
)


def time_loop():
    for count in range(1, 101):
        t = count * DT
        peak = np.sin(np.pi * t / 2) ** 2
        given.interpolate(lambda x, a=peak: (a * 4 * x[1] * (1 - x[1]) * (x[0] < 1e-9), 0 * x[0]))
        before.x.array[:] = last.x.array
        last.x.array[:] = state.x.array
        step.solve()
        if count % 2 == 0:
            yield t, state.sub(0)


run = cr.import_snapshots(time_loop(), "own_solver", re=1 / VISCOSITY, forces=["body"], force=True)
prediction = cr.build(run, modes=10).predict(method="galerkin")

if MPI.COMM_WORLD.rank == 0:
    for name, found in run.origin["boundaries"].items():
        print(f"{name}: {found}")
    print(f"The projection changed the snapshots by {run.origin['projection_l2']:.1e} in L2")
    print(f"H1 error of the predicted mean: {cr.compare(prediction, run).mean_h1:.2%}")
    print(f"Largest drag: {run.forces['body'].max_drag:.4f} in the snapshots, ", end="")
    print(f"{prediction.forces['body'].max_drag:.4f} predicted")
