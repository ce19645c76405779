"""`build`: from runs to a model."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cavity_rom.api.field import require_same_grid
from cavity_rom.api.model import Model
from cavity_rom.api.run import Run
from cavity_rom.core import checks, limits
from cavity_rom.core.arguments import callback, instance, warn
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.core.parallel import Comm, blas_threads, collective, on_root
from cavity_rom.core.progress import Progress, silent
from cavity_rom.online.reduced_model import Anchor, ReducedModel

if TYPE_CHECKING:
    from cavity_rom.fem.space import Space

INDICATORS = ("exact", "sketch")


def build(
    run: Run | Sequence[Run],
    *,
    modes: int | Sequence[int],
    epsilon: float = 0.01,
    indicator: str | None = "exact",
    inner_product: str = "h1",
    progress: Progress = silent,
) -> Model:
    """Compress a run by POD and project the equations on its modes. Collective under MPI.

    Args:
        run: A run, or several on one mesh. The first is the anchor, and gives the default times.
        modes: N, for a POD of all the snapshots together. Or a number for each run: then each run
            adds that many modes of what the earlier ones miss.
        epsilon: The box's margin, as a share of each coefficient's range over the snapshots.
        indicator: "exact"; "sketch", which is smaller and quicker to build; or None.
        inner_product: Of the POD: "h1" or "l2".
        progress: Called as `progress(task, done, total)`.
    """
    began = time.monotonic()
    runs, progress = _checked_runs(run), callback(progress)
    epsilon = checks.non_negative("epsilon", epsilon)
    indicator = None if indicator is None else checks.option("indicator", indicator, INDICATORS)
    inner_product = checks.option("inner_product", inner_product, ("h1", "l2"))
    from cavity_rom.fem import fields, stokes
    from cavity_rom.offline.projection import project

    with collective() as comm, blas_threads():
        runs = [_finished_part(each, comm) for each in runs]
        groups, grid = _groups(runs, modes), runs[0].grid
        count, total_modes = _Pooled(runs).count, sum(size for _, size in groups)
        needed = memory_needed(len(grid.nodes), count, min(total_modes, count), indicator)
        on_root(comm, lambda: limits.require_memory(needed, "Building the model"))
        space = _space(runs[0], comm)
        lift = stokes.lift(space, runs[0].case.lid)
        basis, eigenvalues, coefficients = _decompose(space, groups, lift, inner_product, progress)
        reduced = project(space, basis, indicator=indicator, progress=progress)

        def at_anchor() -> dict[str, Any]:
            weighed = fields.gram(grid, "h1") @ runs[0].mean.values
            return {"anchor": _anchor(runs[0]), "mean_products": np.tensordot(basis, weighed)}

        data = ReducedModel(
            case=runs[0].case,
            grid=grid,
            basis=basis,
            operators=reduced.operators,
            inner_product=inner_product,
            eigenvalues=eigenvalues,
            coefficients=coefficients,
            epsilon=epsilon,
            indicator=reduced.indicator,
            effectivity=None,
            seconds=0.0,
            **on_root(comm, at_anchor),
        )
        effectivity = on_root(
            comm, lambda: Model(data).calibrated(progress=progress).data.effectivity
        )
        seconds = comm.bcast(time.monotonic() - began)
    return Model(replace(data, effectivity=effectivity, seconds=seconds))


def memory_needed(nodes: int, snapshots: int, modes: int, indicator: str | None) -> float:
    """Roughly the bytes that building takes, over all the ranks of a machine."""
    field, terms = 16 * nodes, modes**2 + 4 * modes + 2
    pod = min(2**29, snapshots * field) + 5 * 8 * snapshots**2
    projection = 30 * modes * field + 3 * 8 * modes**3
    if indicator == "exact":
        projection += terms * field + 12 * terms**2
    elif indicator == "sketch":
        projection += 1000 * (field + 8 * terms)
    return 1500 * field + max(pod, projection)  # the first term is a Stokes factorisation


def _checked_runs(given: Run | Sequence[Run]) -> list[Run]:
    runs = list(given) if isinstance(given, list | tuple) and given else [given]
    checked = [instance("run", run, Run, "Get one from simulate or load.") for run in runs]
    for run in checked:
        require_same_grid(checked[0].grid, run.grid)
        if run.case.lid != checked[0].case.lid:
            raise InputError(
                f"{run.path} has lid = {run.case.lid!r}, and {checked[0].path} has "
                f"{checked[0].case.lid!r}. Build from runs with one lid."
            )
    return checked


def _finished_part(run: Run, comm: Comm) -> Run:
    """The samples that every rank saw: each may have opened a growing run at another moment."""
    count = min(comm.allgather(len(run.sample_times)))
    if count == run.case.schedule.samples:
        return run
    part = run.first(count)
    warn(f"{run.path} is unfinished, so the model covers t ≤ {part.sample_times[-1]:g}.")
    return part


def _groups(runs: list[Run], modes: int | Sequence[int]) -> list[tuple[list[Run], int]]:
    """The runs of each POD, and its number of modes."""
    if not isinstance(modes, list | tuple):
        return [(runs, checks.integer("modes", modes, maximum=limits.MAX_MODES))]
    if len(modes) != len(runs):
        raise InputError(
            f"modes has {len(modes)} numbers for {len(runs)} runs. Give one number, or one a run."
        )
    sizes = [checks.integer("modes", size) for size in modes]
    checks.integer("The sum of modes", sum(sizes), maximum=limits.MAX_MODES)
    return [([run], size) for run, size in zip(runs, sizes, strict=True)]


def _space(run: Run, comm: Comm) -> "Space":
    from cavity_rom.dns.backends import check_ranks
    from cavity_rom.fem.fields import serial_space
    from cavity_rom.fem.space import Space

    check_ranks(run.grid.mesh, comm.size)
    return serial_space(run.grid) if comm.size == 1 else Space(run.grid.mesh, run.grid.degree, comm)


def _decompose(
    space: "Space",
    groups: list[tuple[list[Run], int]],
    lift: Array,
    inner_product: str,
    progress: Progress,
) -> tuple[Array, Array, Array]:
    """The basis, lift first; the eigenvalues; and every snapshot's coefficients."""
    from cavity_rom.fem.fields import gram
    from cavity_rom.offline.pod import pod

    basis, kept = lift[None], np.empty(0)
    for runs, modes in groups:
        pooled = _Pooled(runs)
        found = pod(
            space,
            pooled,
            pooled.count,
            lift,
            modes=modes,
            inner_product=inner_product,
            against=basis[1:],
            progress=progress,
        )
        eigenvalues = np.concatenate([kept, found.eigenvalues])
        basis, kept = np.concatenate([basis, found.modes]), eigenvalues[: len(kept) + modes]
    if len(groups) == 1:
        return basis, eigenvalues, found.coefficients
    pooled = _Pooled([runs[0] for runs, _ in groups])
    weighed = np.array([gram(space.grid, inner_product) @ mode for mode in basis[1:]])
    blocks = (pooled(start, start + 50) - lift for start in range(0, pooled.count, 50))
    coefficients = [np.tensordot(block, weighed, axes=((1, 2), (1, 2))) for block in blocks]
    return basis, eigenvalues, np.concatenate(coefficients)


class _Pooled:
    """The snapshots of several runs, one run after another."""

    def __init__(self, runs: list[Run]) -> None:
        self._runs = runs
        *self._offsets, self.count = np.cumsum([0, *(len(r.sample_times) for r in runs)]).tolist()

    def __call__(self, start: int, stop: int) -> Array:
        blocks = [
            run.snapshots(max(start - offset, 0), max(stop - offset, 0))
            for run, offset in zip(self._runs, self._offsets, strict=True)
        ]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _anchor(run: Run) -> Anchor:
    return Anchor(
        mean=run.mean.values,
        reynolds_stress=run.reynolds_stress.values,
        times=run.sample_times,
        energy=run.sample_energy,
        tke=run.tke,
        batch_gramian=run.batch_gramian,
        mean_norm=run.mean.norm("h1"),
        seconds=run.timings["step"] * run.case.schedule.steps,
    )
