"""Whether a DNS fits the ranks, the memory and the disk. Only counted bytes refuse it."""

from pathlib import Path

from cavity_rom.core import limits
from cavity_rom.dns import backends
from cavity_rom.problem.case import Case
from cavity_rom.problem.mesh import Mesh, node_count
from cavity_rom.storage.header import sample_bytes, segment_samples

_HELD_FIELDS = 6  # whole on every rank: the nodes, the start, and a batch's and a state's fields


def check_resources(case: Case, mesh: Mesh, path: Path, ranks: int, samples_done: int = 0) -> None:
    """Refuse a DNS that cannot fit, and warn of one that may not."""
    backends.check_ranks(case, mesh, ranks)
    limits.require_disk(disk_bytes(case, mesh, samples_done), path, "The run")
    nodes = node_count(mesh, case.degree)
    fields = _HELD_FIELDS * sample_bytes(case, nodes, mesh.dimension)
    limits.require_memory(fields, "The DNS", every_rank=True)
    samples = min(segment_samples(case, nodes, mesh.dimension), case.sampling.steps)
    series = 2 * samples * _series_bytes(case, mesh)  # as gathered, and joined to be written
    limits.require_memory(fields + series, "The DNS")
    limits.warn_of_memory(backends.memory_guess(case, mesh) / ranks, "The DNS", every_rank=True)


def disk_bytes(case: Case, mesh: Mesh, samples_done: int = 0) -> int:
    """Return the least that a run has yet to write: snapshots, series, integrals, checkpoints."""
    nodes = node_count(mesh, case.degree)
    left = max(case.sampling.steps - samples_done, 0)
    segments = left // segment_samples(case, nodes, mesh.dimension)
    levels = 3 if case.scheme == "bdf3" else 1
    fields = min(left, case.sampling.samples) + segments * (1 + levels)
    return fields * sample_bytes(case, nodes, mesh.dimension) + left * _series_bytes(case, mesh)


def _series_bytes(case: Case, mesh: Mesh) -> int:
    """Return the size of the step times, probes and forces between two samples, at the least."""
    steps = 1 if case.dt == "auto" else case.schedule.steps_per_sample
    return 8 * steps * (1 + mesh.dimension * (len(case.probes) + len(case.bodies)))
