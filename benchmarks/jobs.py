"""The measurements: `python -m benchmarks.jobs NAME ARGUMENTS` prints one as JSON.

Each uses the public calls, as a user would. A result has the `seconds` of the work, those of the
units `G` and `S` beside it, and each rank's peak memory.
"""

import json
import resource
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from mpi4py import MPI

import cavity_rom as cr
from benchmarks import traffic
from benchmarks.launch import Result
from benchmarks.units import Stopwatch
from cavity_rom.problem.mesh import node_count
from cavity_rom.workflows.meshes import case_mesh

WORLD = MPI.COMM_WORLD

_IMPORTS = ("workflows.simulation", "workflows.build", "dns.general.stepper", "dns.tensor.stepper")
_DFG_2D3 = {"drag": 2.950921575, "lift": 0.47795}  # the published largest values


def dns(case: dict[str, Any], batch: int, batches: int, independent: bool = False) -> Result:
    """Time a step of `simulate`, output included, with a sample after each `batch` of steps.

    The first batch holds the compilation and the factorisations, and is not timed. With
    `independent`, each rank runs the whole case by itself, and they start the timed steps together.
    """
    interval = batch * case["dt"]
    times = {"t_end": (1 + batches) * interval, "t_transient": 0, "sample_every": interval}
    comm = MPI.COMM_SELF if independent else WORLD
    watch = Stopwatch(pauses=WORLD.size == 1)
    sent = []

    def progress(task: str, done: int, total: int) -> None:
        if done == batch:
            WORLD.Barrier()
        if done >= batch:
            watch()
            sent.append((done, traffic.counts()))

    with _folder(comm) as folder:
        run = cr.simulate(cr.Case(**case, **times), folder, progress=progress, comm=comm)
        energy = float(run.energy[-1])
    steps = batch * batches
    mesh = run.grid.mesh
    return watch.reading(steps) | {
        "unknowns": run.grid.nodes.size + node_count(mesh, run.case.degree - 1),
        "solver": run.solver,
        "energy": energy,
        "traffic": WORLD.gather(_traffic_a_step(*sent[0], *sent[-2])),  # before the checkpoint
    }


def baseline(case: dict[str, Any], batch: int, batches: int) -> Result:
    """Time a step of the plain DOLFINx solver, after as many untimed steps as in `dns`."""
    from benchmarks.baseline import PressureCorrection

    cavity = cr.Case(**case)
    solver = PressureCorrection(case_mesh(cavity), cavity.degree, re=cavity.re, dt=cavity.dt)
    for _ in range(batch):
        solver.step()
    watch = Stopwatch()
    watch()
    for _ in range(batch * batches):
        solver.step()
        watch()
    return watch.reading(batch * batches) | {"energy": solver.energy()}


def cylinder(file: str, changes: dict[str, Any]) -> Result:
    """Time the whole of DFG 2D-3, set-up and output included, with its forms already compiled."""
    case = cr.Case.read(file, **changes)
    with _folder(WORLD) as folder:
        cr.simulate(replace(case, t_end=2 * case.sample_every), folder)
    with _folder(WORLD) as folder:
        watch = Stopwatch()
        watch()
        run = cr.simulate(case, folder, progress=watch)
        watch()
        forces = run.forces["cylinder"]
        return watch.reading() | {
            "steps": len(run.step_times),
            "drag_error": forces.max_drag / _DFG_2D3["drag"] - 1,
            "lift_error": forces.max_lift / _DFG_2D3["lift"] - 1,
        }


def build(run: str, samples: int, save: str | None = None, **options: Any) -> Result:
    """Time `build` on a run's first samples, from opening the run."""
    watch = Stopwatch(pauses=WORLD.size == 1)
    WORLD.Barrier()
    watch()
    model = cr.build(cr.Run.open(run).first(samples), progress=watch, **options)
    watch()
    if save is None:
        return watch.reading()
    model.save(save, force=True)
    return watch.reading() | {"file_megabytes": Path(save).stat().st_size / 1e6}


def rom(model: str, call: str, options: dict[str, Any], modes: int | None = None) -> Result:
    """Time a whole `predict`, `ensemble` or `sweep`, for each of its trajectories.

    A short call on another copy of the model loads the compiled code first.
    """

    def predictions(reduced: cr.Model, **more: Any) -> list[cr.Prediction]:
        result = getattr(reduced, call)(**options | more)
        return [result] if call == "predict" else getattr(result, "members", result)

    first, second = (cr.load(model) for _ in range(2))
    if modes is not None:
        first, second = first.truncate(modes), second.truncate(modes)
    predictions(first, t_end=2 * first.case.sample_every, t_transient=0)
    watch = Stopwatch()
    watch()
    found = predictions(second, progress=watch)
    watch()
    steps = found[0].data.trajectory.steps
    return watch.reading(len(found)) | {"steps": steps, "trajectories": len(found)}


def local_model(study: str, re: float, members: int) -> Result:
    """Time loading a study, its `model_at`, and that model's ensemble."""
    watch = Stopwatch()
    watch()
    model = cr.load(study).model_at(re, progress=watch)
    watch()
    making = watch.elapsed
    model.ensemble(members=members, progress=watch)
    watch()
    return watch.reading() | {"making_seconds": making, "modes": model.modes}


def _traffic_a_step(first: int, before: Result, last: int, after: Result) -> Result:
    return {key: (after[key] - before[key]) / (last - first) for key in before}


@contextmanager
def _folder(comm: MPI.Comm) -> Iterator[str]:
    """Yield a new folder that the ranks share."""
    with tempfile.TemporaryDirectory() as folder:
        yield comm.bcast(folder)
        comm.Barrier()


def _peak_bytes() -> int:
    """Linux's ru_maxrss starts at the parent's peak, so its own count is used where it has one."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    """Run the job that the command line names. Its time is that of its slowest rank."""
    job = {job.__name__: job for job in (dns, baseline, cylinder, build, rom, local_model)}
    warnings.simplefilter("ignore", cr.CavityRomWarning)  # short trajectories are doubtful ones
    for module in _IMPORTS:
        import_module(f"cavity_rom.{module}")
    imports = psutil.Process().memory_info().rss
    result = job[sys.argv[1]](**json.loads(sys.argv[2]))
    ranks = np.array(WORLD.allgather((result["seconds"], _peak_bytes() / 1e6, imports / 1e6)))
    if WORLD.rank == 0:
        result["seconds"] = ranks[:, 0].max()
        result["megabytes"] = ranks[:, 1].tolist()
        result["megabytes_above_imports"] = (ranks[:, 1] - ranks[:, 2]).tolist()
        print(json.dumps(result))


if __name__ == "__main__":
    main()
