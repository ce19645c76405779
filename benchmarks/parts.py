"""The parts of the benchmark. Each yields its figures, and its docstring is their heading."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import cavity_rom as cr
from benchmarks.bench import Bench
from benchmarks.figures import Figure, duration, power, rounded, speed_up, timed
from benchmarks.launch import ROOT, Job, Result, plain_environment, python
from benchmarks.traffic import compile_counter

Figures = Iterator[Figure]

_STDERR = 2  # the file descriptor, so that standard output holds the tables alone
_ITERATIVE = {"PETSC_OPTIONS": "-cavity_rom_solver iterative"}
_CEILING = "the machine's ceiling: two one-rank jobs at once, against one"
_FIRST_STEP = (
    "import os, sys, cavity_rom as cr;"
    "cr.load(sys.argv[1]).predict(progress=lambda task, done, total: done and os._exit(0))"
)


def tensor(bench: Bench) -> Figures:
    """The tensor stepper on the paper's mesh, output included."""
    for precision, target in (("double", "14 G"), ("mixed", "8.5 G")):
        job = _tensor_job(bench, precision)
        one, two, both = bench.measure(job, replace(job, ranks=2), _side_by_side(job))
        yield timed(f"a step in {precision} precision", one, target, _memory(one))
        yield speed_up("on two ranks", one, two, "1.7×")
        yield speed_up(_CEILING, one, both, times=2)


def general(bench: Bench) -> Figures:
    """The general stepper on the paper's mesh, output included."""
    plain, distorted = bench.measure(_general_job(bench), _general_job(bench, distorted=True))
    yield timed("a step", plain, "70 G", _memory(plain))
    yield timed("distorted, so that no cells share a matrix", distorted, "70 G", _memory(distorted))


def ranks(bench: Bench) -> Figures:
    """The general stepper on the fine mesh of degree 2, on one rank and on two."""
    job = _fine_job(bench)
    one, two, both = bench.measure(job, replace(job, ranks=2), _side_by_side(job))
    yield timed("a step on one rank", one, note=f"{one['unknowns']:,} unknowns")
    yield speed_up("on two ranks", one, two, "1.4×")
    yield speed_up(_CEILING, one, both, times=2)
    yield _memory_share(one, two, "0.75×")


def baseline(bench: Bench) -> Figures:
    """A plain DOLFINx pressure correction, against the general stepper on the same mesh."""
    jobs = {"the paper's mesh, distorted": _general_job(bench, distorted=True)}
    jobs["the fine mesh"] = _fine_job(bench)
    for mesh, job in jobs.items():
        plain_job = replace(
            _dns(job.arguments["case"], bench.sizes.baseline_steps), name="baseline"
        )
        (ours,) = bench.measure(job)
        (plain,) = bench.measure(plain_job, once=True)
        yield timed(f"its step on {mesh}", plain, note=_memory(plain))
        yield speed_up("the general stepper against it", plain, ours)


def cylinder(bench: Bench) -> Figures:
    """cases/dfg_2d3.toml, from its start to its end."""
    arguments = {"file": ROOT / "cases" / "dfg_2d3.toml", "changes": bench.sizes.cylinder}
    (result,) = bench.measure(Job("cylinder", arguments), once=True)
    yield timed("the whole run", result, "500,000 G", f"{result['steps']:,} steps")
    for force in ("drag", "lift"):
        yield Figure(f"error of the largest {force}", 100 * result[f"{force}_error"], "%", "±0.5%")


def build(bench: Bench) -> Figures:
    """`build` with no indicator, on one rank and on two."""
    sizes = bench.sizes
    for mesh, run, samples, target in (
        ("the paper's mesh", bench.runs(1)[0], sizes.snapshots, ("40,000 G", "")),
        ("the fine mesh", bench.fine_run(), sizes.fine_snapshots, ("", "1.5×")),
    ):
        job = Job(
            "build", {"run": run, "samples": samples, "modes": sizes.modes, "indicator": None}
        )
        one, two = bench.measure(job, replace(job, ranks=2))
        yield timed(f"{mesh}, N = {sizes.modes}, K = {samples}", one, target[0], _memory(one))
        yield speed_up("on two ranks", one, two, target[1])
        yield _memory_share(one, two)


def rom(bench: Bench) -> Figures:
    """The constrained ROM on one core: a whole trajectory, statistics included."""
    sizes = bench.sizes
    model = bench.model(sizes.modes)
    case = cr.load(model).case
    values = np.linspace(case.re, 1.6 * case.re, sizes.members).tolist()
    calls = [
        ("predict", {"scheme": "euler"}),
        ("predict", {"scheme": "rk4"}),
        ("ensemble", {"members": sizes.members}),
        ("sweep", {"res": values, "scheme": "rk4"}),
    ]
    jobs = [Job("rom", {"model": model, "call": call, "options": given}) for call, given in calls]
    euler, rk4, member, value = bench.measure(*jobs)
    yield timed(f"Euler, N = {sizes.modes}, to t = {case.t_end:g}", euler)
    yield timed("one of its steps", _a_step(euler), "0.8 S", unit="S")
    yield speed_up(f"RK4 in {rk4['steps']:,} steps, against Euler", euler, rk4, "15×")
    yield speed_up(f"a member of an ensemble of {sizes.members}", euler, member, "30×")
    yield speed_up(f"a value of an RK4 sweep of {sizes.members}", euler, value, "30×")
    whole = _whole_dns(bench, case, "mixed")
    yield speed_up("RK4, against the mixed DNS's step times its steps", whole, rk4)
    yield speed_up("a member, likewise", whole, member)


def between(bench: Bench) -> Figures:
    """A model between anchors, and its ensemble, on one core."""
    study = bench.study()
    first, second = (cr.Run.open(path).case for path in bench.runs(2))
    arguments = {"study": study, "re": (first.re + second.re) / 2, "members": bench.sizes.members}
    (result,) = bench.measure(Job("local_model", arguments))
    note = f"N = {result['modes']}; {duration(result['making_seconds'])} make the model"
    yield timed(f"`model_at` and {bench.sizes.members} members", result, note=note)
    for precision in ("double", "mixed"):
        whole = _whole_dns(bench, first, precision)
        yield speed_up(f"against the {precision} DNS's step times its steps", whole, result, "10×")


def growth(bench: Bench) -> Figures:
    """Both steppers at ten times the paper's unknowns. The general one's mesh is distorted."""
    sizes = bench.sizes
    usual = {"tensor": _tensor_job(bench, "double"), "general": _general_job(bench, distorted=True)}
    for stepper, job in usual.items():
        case = bench.cavity(sizes.tenfold, distorted=stepper == "general")
        results = [*bench.measure(job), *bench.measure(_dns(case, sizes.slow_steps), once=True)]
        yield timed(f"a step of the {stepper} stepper", results[1], note=_memory(results[1]))
        yield from _powers(results)


def cube(bench: Bench) -> Figures:
    """The lid-driven cube of degree 2 on two ranks, early in its start-up."""
    jobs = [_cube_job(bench, cells) for cells in bench.sizes.cube_cells]
    results = []
    for job in (jobs[0], *(replace(job, settings=_ITERATIVE) for job in jobs)):
        (result,) = bench.measure(job, once=True)
        results.append(result)
        solver = result["solver"] + ("" if job.settings else ", as chosen by default")
        yield timed(f"a step with {result['unknowns']:,} unknowns", result, note=solver)
        target = "8,000 MB" if job.arguments == jobs[-1].arguments else ""
        yield Figure("its memory in all", sum(result["megabytes"]), "MB", target)
    yield from _powers(results[1:], "about 1")


def start_up(bench: Bench) -> Figures:
    """A whole process, with its compiled code cached."""
    commands = {
        "`cavity-rom --help`": (("-m", "cavity_rom", "--help"), "0.5 s"),
        "load a model and start to step": (
            ("-c", _FIRST_STEP, bench.model(bench.sizes.modes)),
            "2 s",
        ),
    }
    for work, (words, target) in commands.items():
        times = []
        for _ in range(bench.repeats):
            began = time.perf_counter()
            python(*words)
            times.append(time.perf_counter() - began)
        yield Figure(work, statistics.median(times), "s", target)


def modes(bench: Bench) -> Figures:
    """The ROM's step against N, and `build` against the snapshots."""
    counts = bench.sizes.mode_counts
    model = bench.model(counts[-1])
    interval = cr.load(model).case.sample_every
    for count in counts:
        samples = 200 if count <= 80 else 10
        options = {"scheme": "euler", "t_end": samples * interval, "t_transient": 0}
        job = Job("rom", {"model": model, "call": "predict", "options": options, "modes": count})
        (result,) = bench.measure(job, once=True)
        yield timed(f"an Euler step at N = {count}", _a_step(result), unit="S")
    run = bench.runs(1)[0]
    most = len(cr.Run.open(run).sample_times)
    snapshots = [most // 10 + 1, most]
    options = {"run": run, "modes": bench.sizes.modes, "indicator": None}
    results = bench.measure(*(Job("build", options | {"samples": k}) for k in snapshots), once=True)
    yield power("`build`'s time, as a power of K", (each["seconds"] for each in results), snapshots)


def indicators(bench: Bench) -> Figures:
    """`build` with each indicator, its calibration included."""
    sizes = bench.sizes
    options = {"run": bench.runs(1)[0], "samples": sizes.snapshots, "modes": sizes.modes}
    for kind in (None, "sketch", "exact"):
        job = Job("build", options | {"indicator": kind, "save": bench.folder / "indicator.h5"})
        (result,) = bench.measure(job, once=True)
        note = f"{_memory(result)}; a file of {rounded(result['file_megabytes'])} MB"
        yield timed(f"`indicator={kind!r}`, N = {sizes.modes}", result, note=note)


def messages(bench: Bench) -> Figures:
    """What the busiest rank sends in a step, samples included. It does not depend on the cores."""
    counter = {"LD_PRELOAD": str(compile_counter(bench.folder))}
    flows = {
        "the fine mesh": _dns(_fine_job(bench).arguments["case"], bench.sizes.counted_steps),
        "the cube": replace(_cube_job(bench, bench.sizes.cube_cells[0]), settings=_ITERATIVE),
    }
    for flow, job in flows.items():
        for count in bench.sizes.rank_counts:
            counted = replace(job, ranks=count, settings=counter | dict(job.settings))
            (result,) = bench.measure(counted, once=True)
            most = {
                key: max(rank[key] for rank in result["traffic"]) for key in result["traffic"][0]
            }
            work = f"{flow}, {result['solver']}, {count} ranks"
            for kind in ("message", "collective"):
                size = f"{rounded(most[f'{kind}_bytes'] / 1e3)} kB"
                yield Figure(work, most[f"{kind}s"], f"{kind}s", note=size)
            above = max(result["megabytes_above_imports"])
            yield Figure(work, above, "MB", note="the largest rank's memory above the imports")


def demo(bench: Bench) -> Figures:
    """`make demo` in a new clone of what is committed, on every core, with empty caches."""
    with tempfile.TemporaryDirectory() as folder:
        clone = f"{folder}/clone"
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        fresh = {"XDG_CACHE_HOME": f"{folder}/cache", "CAVITY_ROM_VENV": ".venv", "PYTHONPATH": ""}
        command = ["make", "--directory", clone, "demo", *bench.sizes.demo_flags]
        began = time.perf_counter()
        subprocess.run(command, env=plain_environment() | fresh, stdout=_STDERR, check=True)
        yield Figure("with the install", (time.perf_counter() - began) / 60, "min", "3.5 min")


PARTS: dict[str, Callable[[Bench], Figures]] = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(tensor, general, ranks, baseline, cylinder, build, rom, between, growth, start_up, cube),
        *(modes, indicators, messages, demo),
    )
}


def _dns(case: dict[str, Any], steps: tuple[int, int]) -> Job:
    return Job("dns", {"case": case, "batch": steps[0], "batches": steps[1]})


def _tensor_job(bench: Bench, precision: str) -> Job:
    return _dns(bench.cavity(bench.sizes.paper, precision=precision), bench.sizes.tensor_steps)


def _general_job(bench: Bench, *, distorted: bool = False) -> Job:
    case = bench.cavity(bench.sizes.paper, distorted=distorted, backend="fenicsx")
    return _dns(case, bench.sizes.general_steps)


def _fine_job(bench: Bench) -> Job:
    return _dns(bench.cavity(bench.sizes.fine, backend="fenicsx"), bench.sizes.slow_steps)


def _cube_job(bench: Bench, cells: int) -> Job:
    """Return a job on two ranks, whose Courant number does not depend on `cells`."""
    walls = dict.fromkeys(("bottom", "left", "right", "back", "front"), "wall")
    case = {
        "re": 400,
        "box": [[0, 1]] * 3,
        "cells": cells,
        "grading": 1,
        "degree": 2,
        "dt": 0.125 / cells,
        "boundaries": walls | {"top": {"velocity": [1, 0, 0]}},
    }
    return replace(_dns(case, bench.sizes.cube_steps), ranks=2)


def _side_by_side(job: Job) -> Job:
    return replace(job, ranks=2, arguments={**job.arguments, "independent": True})


def _whole_dns(bench: Bench, case: cr.Case, precision: str) -> Result:
    """Return the time of a DNS of the case, from that of the tensor stepper's step."""
    (step,) = bench.measure(_tensor_job(bench, precision))
    return step | {"seconds": step["seconds"] * case.schedule.steps}


def _a_step(trajectory: Result) -> Result:
    return trajectory | {"seconds": trajectory["seconds"] / trajectory["steps"]}


def _memory(result: Result) -> str:
    return f"{rounded(sum(result['megabytes']))} MB"


def _memory_share(one: Result, two: Result, target: str = "") -> Figure:
    alone, each = (max(result["megabytes_above_imports"]) for result in (one, two))
    note = f"{rounded(each)} MB against {rounded(alone)} MB"
    return Figure("the larger rank's memory above the imports", each / alone, "×", target, note)


def _powers(results: list[Result], target: str = "") -> Figures:
    unknowns = [result["unknowns"] for result in results]
    times = [result["seconds"] / result["G"] for result in results]
    memory = [sum(result["megabytes_above_imports"]) for result in results]
    yield power("the time, as a power of the unknowns", times, unknowns, target)
    yield power("the memory above the imports, likewise", memory, unknowns, target)
