"""Every collective operation on small cases. `python pipeline.py FOLDER` saves each rank's view."""

import sys
from pathlib import Path
from unittest import mock

import numpy as np
from mpi4py import MPI

from cavity_rom.core.parallel import world
from cavity_rom.fem import domain, fields
from cavity_rom.fem.unknowns import Helmholtz
from cavity_rom.offline import pod, statistics
from cavity_rom.offline.snapshots import Snapshots
from cavity_rom.offline.vectors import InnerProduct
from cavity_rom.workflows.decomposition import whole_fields
from tests.fem.meshes import block, skewed
from tests.fem.problems import cavity, petsc_options, stepper_of
from tests.offline.flows import CHANNELS, Reduction, heated_channel


def dns(problem, comm):
    unbroken, resumed = (stepper_of(problem, 0.02, comm=comm) for _ in range(2))
    unbroken.advance(3)
    resumed.restore(unbroken.state())
    batch = resumed.advance(2)
    np.testing.assert_allclose(batch.velocity, unbroken.advance(2).velocity, rtol=0, atol=1e-12)
    return {name: value for name, value in vars(batch).items() if value is not None}


def offline(problem, comm):
    flow = Reduction(problem, 3, comm)
    space, count = flow.space, len(flow.velocities)

    def read(start, stop):
        return flow.velocities[start:stop]

    liftings = flow.terms.velocities[:, :, : flow.amplitudes.shape[1]]
    product = InnerProduct(space, Helmholtz(0.0, 1.0), problem.dimension)
    found = pod.pod(product, Snapshots(space, read, liftings, flow.amplitudes), 2)
    exact, sketch = flow.project("exact"), flow.project("sketch")
    named = vars(found) | {"modes": whole_fields(space, found.modes)}
    named |= {"exact": exact.indicator.matrix, "sketch": sketch.indicator.matrix}
    named |= {"tensor": flow.project(None).operators.convection, "mass": exact.operators.mass}
    if exact.outputs is not None:
        named |= {"outputs": exact.outputs.convection, "viscous": exact.outputs.linear[0].matrix}
    named |= vars(statistics.fluctuations(space, read, count, flow.velocities.mean(axis=0)))
    return named | {"mean pressure": flow.residual(flow.coefficients).pressure}


def cut_by_hand(mesh, ranks):
    """Give the last rank the inner cells alone, in place of the graph partitioner's choice."""
    import dolfinx

    is_inner = ~np.isin(mesh.cells, mesh.boundary_facets).any(axis=1)
    owners = np.where(is_inner, ranks - 1, np.arange(len(is_inner)) % max(ranks - 1, 1))
    create = dolfinx.mesh.create_mesh

    def partitioner(comm, *_):
        ours = np.array_split(owners, comm.size)[comm.rank].astype(np.int32)
        return dolfinx.graph.adjacencylist(ours[:, None])._cpp_object

    def created(*args, **options):
        return create(*args, **options, partitioner=partitioner if ranks > 1 else None)

    return mock.patch.object(domain.dolfinx.mesh, "create_mesh", created)


def results(comm):
    """Whole arrays, by name."""
    cases = {}
    few = cavity(skewed(2), 3, lid="uniform", probes=[[0.0, 0.0], [0.3, 0.9]])
    cases["a cell or two a rank"] = dns(few, comm) | offline(few, comm)
    channel = heated_channel(block(4), 3)
    with cut_by_hand(channel.mesh, comm.size):
        space = fields.space_on(channel.mesh, 3, comm)
        facets = comm.allgather(len(space.domain.find_facets(channel.mesh.boundary_facets)[0]))
        assert (sum(facets), facets[-1] == 0) == (16, comm.size > 1)
        cases["a rank without a boundary"] = dns(channel, comm) | offline(channel, comm)
    if comm.size <= 2:
        with petsc_options(cavity_rom_solver="iterative"):
            cases["iterative"] = vars(stepper_of(CHANNELS["duct"], 0.02, comm=comm).advance(2))
    return {
        f"{case}: {key}": value for case, named in cases.items() for key, value in named.items()
    }


if __name__ == "__main__":
    np.savez(Path(sys.argv[1]) / str(world().rank), **results(world()))
    from petsc4py import PETSc

    # End as the interpreter does, but so that a failure raises. A launcher shows it at random.
    PETSc._finalize()
    MPI.Finalize()
