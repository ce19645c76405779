"""The measurements. Each runs in a process of its own, which makes its peak memory its own."""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import cavity_rom as cr
from benchmarks.units import Stopwatch, peak, product, seconds, textbook_step
from cavity_rom.core.parallel import launched, world

Result = dict[str, Any]


def dns(steps: int, **changes: Any) -> Result:
    """A DNS that stores every sample. The time runs from the first step to the last write."""
    dt = changes.pop("dt", 5e-3)
    interval = changes.pop("steps_per_sample", 200) * dt
    case = cr.Case(15000, dt=dt, t_end=steps * dt, t_transient=0, sample_every=interval, **changes)
    comm, watch, resident = world(), Stopwatch(product(128)), []

    def progress(task: str, done: int, total: int) -> None:
        watch()
        resident.append(psutil.Process().memory_info().rss)

    with tempfile.TemporaryDirectory() as folder:
        run = cr.simulate(case, comm.bcast(folder), progress=progress)
        comm.Barrier()
    half = len(resident) // 2
    return {
        "seconds": watch.elapsed / steps,
        "unit": watch.unit,
        "unknowns": 2 * len(run.grid.nodes),
        "growth": max(resident[half:]) / max(resident[:half]),
    }


def stepper(steps: int) -> Result:
    """The FEniCSx stepper, once its last factorisation is made."""
    from cavity_rom.dns.backends import make_stepper
    from cavity_rom.problem.mesh import Mesh

    fenicsx = make_stepper(cr.Case(15000, backend="fenicsx"), Mesh.graded(16, 0.9), world())
    fenicsx.advance(5)
    watch = Stopwatch(product(128))
    watch()
    for _ in range(steps // 20):
        fenicsx.advance(20)
        watch()
    return {"seconds": watch.elapsed / steps, "unit": watch.unit}


def build(run: str, samples: int, save: str | None = None, **options: Any) -> Result:
    """`build` on a run's first samples, from opening the run, less any calibration."""
    import cavity_rom.offline.pod  # noqa: F401

    watch, calibrating = Stopwatch(product(128)), []

    def progress(task: str, done: int, total: int) -> None:
        watch()
        calibrating.extend([watch.elapsed] * (task == "ROM"))

    watch()
    model = cr.build(cr.Run.open(Path(run)).first(samples), progress=progress, **options)
    watch()
    if save:
        model.save(save, force=True)
    calibration = calibrating[-1] - calibrating[0] if calibrating else 0.0
    return {"seconds": watch.elapsed - calibration, "calibration": calibration, "unit": watch.unit}


def rom(model: str, modes: int, steps: int, values: int = 1) -> Result:
    """The constrained ROM from rest, with statistics over the second half, as in the paper."""
    reduced, watch = _model(model).truncate(modes), Stopwatch(textbook_step())
    res, t_end = np.linspace(15000, 25000, 11)[:values], steps * reduced.case.dt
    reduced.sweep(res, t_end=t_end, t_transient=t_end / 2, progress=watch)
    return {"seconds": watch.elapsed / (steps * values), "unit": watch.unit}


def indicator(model: str) -> Result:
    """What Δ adds to a prediction: its one evaluation, and at most all the loop's statistics."""
    reduced, ratios = _model(model), []
    for _ in range(7):  # the same trajectory, with and without statistics
        with_all, without = (reduced.predict(t_end=100, t_transient=t) for t in (0, 99))
        ratios.append(with_all.timings["step"] / without.timings["step"] - 1)
    began = time.perf_counter()
    assert with_all.indicator
    evaluation = time.perf_counter() - began
    whole = without.timings["step"] * reduced.case.schedule.steps
    return {"share": float(np.median(ratios)) + evaluation / whole}


def kernels() -> Result:
    """The share of the core's peak that each kernel of the tensor stepper reaches."""
    from threadpoolctl import threadpool_info

    from cavity_rom.dns.tensor import line
    from cavity_rom.dns.tensor.basis import Basis
    from cavity_rom.dns.tensor.cells import convection_kernel
    from cavity_rom.dns.tensor.convection import folded_transforms, tiles
    from cavity_rom.dns.tensor.slabs import Slabs
    from cavity_rom.problem.mesh import Mesh

    edges = np.asarray(Mesh.graded(16, 0.9).symmetric_edges())
    basis = Basis(line.diagonalize(edges, 8), Slabs(world()))
    modes, pressure = np.ones_like(basis.laplacian), np.ones_like(basis.inverse_poisson)
    out, terms, (field, load) = modes.copy(), basis.divergence(modes), np.ones((2, 2, 129, 129))
    synthesize, cells = folded_transforms(basis)[0], tiles(edges, 8, np.arange(16))
    m, q = modes.shape[3], pressure.shape[3]
    contractions = 2 * (3 * 9 + 4 * 13)  # a cell's; each takes half of 2 · 9 · 13 operations
    work = {
        "modes to nodes, or back": (lambda: synthesize(modes, out), 32 * m**3),
        "divergence": (lambda: basis.divergence(modes, terms), 16 * m * q * (m + q)),
        "gradient": (lambda: basis.gradient(pressure, out), 16 * m * q * (m + q)),
        "convection": (
            lambda: convection_kernel(8)(field, *cells, load),
            256 * (contractions * 9 * 13 + 8 * 13**2),
        ),
    }
    best, unit = peak(), seconds(product(128), 50)
    times = {name: (seconds(call, 50), operations) for name, (call, operations) in work.items()}
    return {
        "peak": best,
        "kernels": {name: [t / unit, count / t / best] for name, (t, count) in times.items()},
        "blas": sorted(
            f"{info['internal_api']} {info['version']}, {info.get('architecture')} kernel"
            for info in threadpool_info()
            if info["user_api"] == "blas"
        ),
    }


def _peak_bytes() -> int:
    """Linux's ru_maxrss starts at the parent's peak, so its own count is used where it has one."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _model(path: str) -> cr.Model:
    model = cr.load(path)
    assert isinstance(model, cr.Model)
    return model


if __name__ == "__main__":
    result = globals()[sys.argv[1]](**json.loads(sys.argv[2]))
    if launched()[0] == 0:
        print(json.dumps(result | {"megabytes": _peak_bytes() / 1e6}))
