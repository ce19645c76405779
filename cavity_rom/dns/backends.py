"""Which stepper runs a case, and what it will cost."""

from dataclasses import dataclass

import numpy as np

from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, blas_threads
from cavity_rom.dns.stepper import Stepper
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Mesh
from cavity_rom.storage.segments import SAMPLES


def backend(case: Case, mesh: Mesh) -> str:
    """The name of the stepper that the case gets."""
    possible = case.scheme == "bdf3" and mesh.symmetric_edges() is not None
    if case.backend == "tensor" and not possible:
        raise InputError(
            f"backend = 'tensor' cannot run the mesh {case.mesh}: it needs rectangles whose edges "
            "are the same in x and y, and symmetric. Use backend = 'auto'."
        )
    return "tensor" if possible and case.backend != "fenicsx" else "fenicsx"


def check_ranks(mesh: Mesh, ranks: int) -> None:
    """Refuse more ranks than there are rows of cells."""
    most = round(len(mesh.cells) ** 0.5)
    if ranks > most:
        raise InputError(
            f"{ranks} ranks are more than a mesh of {len(mesh.cells)} cells can use. "
            f"Use at most {most}."
        )


def make_stepper(case: Case, mesh: Mesh, comm: Comm, threads: int = 1) -> Stepper:
    """The case's stepper, at step 0. Collective.

    The round-off in its operators depends on the `threads`. A limit on them reaches only a BLAS
    that is loaded, so it follows the imports.
    """
    probes = np.reshape(case.probes, (-1, 2))
    edges = mesh.symmetric_edges()
    if backend(case, mesh) == "tensor" and edges is not None:
        from cavity_rom.dns.tensor.stepper import TensorStepper

        with blas_threads(threads):
            return TensorStepper(
                edges, case.degree, comm, re=case.re, dt=case.dt, lid=case.lid, probes=probes
            )
    from cavity_rom.dns.general.stepper import GeneralStepper
    from cavity_rom.fem.space import Space

    with blas_threads(threads):
        space = Space(mesh, case.degree, comm)
        return GeneralStepper(
            space, re=case.re, dt=case.dt, lid=case.lid, scheme=case.scheme, probes=probes
        )


@dataclass(frozen=True)
class Cost:
    """Rough needs of a run. They depend on the case alone, never on a clock."""

    nodes: float
    memory: float  # bytes, on one rank
    disk: float  # bytes, for the whole run
    step_seconds: float  # on one core of about 45 GFLOPS

    @property
    def stride(self) -> int:
        """The steps between two chances to stop: about a second's worth."""
        return int(np.clip(1 / self.step_seconds, 1, 200))


def cost(case: Case, mesh: Mesh) -> Cost:
    """Estimates scaled from the paper's case."""
    schedule = case.schedule
    nodes = len(mesh.cells) * case.degree**2 / (2 if mesh.triangular else 1)
    field, probes = 16 * nodes, 16 * len(case.probes)
    segment = min(SAMPLES, schedule.samples) * field
    segment += min(SAMPLES * schedule.steps_per_sample, schedule.steps) * probes
    segments = schedule.steps / schedule.steps_per_sample / SAMPLES + 2
    disk = schedule.samples * field + schedule.steps * probes + segments * 10 * field
    if backend(case, mesh) == "tensor":
        return Cost(nodes, 3 * segment + 100 * field, disk, 5e-5 + 4.5e-10 * nodes**1.5)
    factor = 12 * nodes * (case.degree**2 * 15 + 40 * np.log2(nodes))  # matrices and their factor
    seconds = 1e-3 + (1e-6 if case.scheme == "bdf3" else 1e-4) * nodes
    return Cost(nodes, 3 * segment + factor, disk, seconds)
