import json
import runpy

import numpy as np
import pytest
from typer.testing import CliRunner

import cavity_rom as cr
from cavity_rom.cli.app import app
from cavity_rom.fem.fields import function
from cavity_rom.report import write_report
from tests.mpi import ROOT
from tests.workflows.imports import flows
from tests.workflows.imports.writers import write_series


@pytest.fixture(scope="module")
def u():
    (pair,) = flows.series(flows.function(flows.channel()), flows.strain, [1])
    return pair[1]


def test_a_dns_that_is_imported_has_its_own_forces_and_model(tmp_path):
    inlet = {"velocity": ["y*(2 - y)", 0], "amplitude": "sin(t)^2", "temperature": 0}
    physics = {"re": 20, "pr": 0.7, "ri": 0.5, "length": 2, "forces": ["bottom"]}
    case = cr.Case(
        box=[[0, 2], [0, 1]], cells=[4, 3], degree=3, dt=0.005, t_transient=0.5, t_end=2,
        sample_every=0.05, **physics,
        boundaries={"left": inlet, "right": "outflow",
                    "bottom": {"temperature": "x/2"}, "top": "slip"},
    )  # fmt: skip
    dns = cr.simulate(case, tmp_path / "dns")
    pairs = zip(dns.snapshots(), dns.data.temperatures(), strict=True)
    snapshots = ([function(dns.grid, values) for values in pair] for pair in pairs)
    run = cr.import_snapshots(snapshots, tmp_path / "run", times=dns.sample_times, **physics)

    assert run.origin["boundaries"] == {
        "left": "one profile times an amplitude, fixed temperature",
        "right": "outflow, insulated",
        "bottom": "wall, fixed temperature",
        "top": "slip, insulated",
    }
    sampled = np.searchsorted(dns.step_times, dns.sample_times - 1e-9)
    expected = dns.forces["bottom"].values[sampled]
    np.testing.assert_allclose(
        run.forces["bottom"].values, expected, atol=1e-3 * abs(expected).max()
    )
    np.testing.assert_allclose(run.nusselt["bottom"], dns.nusselt["bottom"][sampled], rtol=1e-3)
    ours, theirs = (cr.build(each, modes=8).predict(method="galerkin") for each in (run, dns))
    np.testing.assert_allclose(ours.times, theirs.times)
    assert (ours.mean - theirs.mean).norm("h1") < 1e-4 * theirs.mean.norm("h1")


@pytest.mark.filterwarnings("ignore:The box corrects")
def test_imported_runs_make_a_study_an_export_and_a_report(tmp_path):
    runs = {}
    for re in (20, 40):
        inlet = {"velocity": ["4*y*(1 - y)", 0]}
        case = cr.Case(
            box=[[0, 2], [0, 1]], cells=[4, 3], re=re, dt=0.02, t_transient=0.2, t_end=1,
            sample_every=0.04, initial=["4*y*(1 - y) + x*sin(2*pi*y)", 0], forces=["top"],
            boundaries={"left": inlet, "right": "outflow", "bottom": "wall", "top": "wall"},
        )  # fmt: skip
        dns = cr.simulate(case, tmp_path / f"dns{re}")
        snapshots = (function(dns.grid, values) for values in dns.snapshots())
        options = {"re": re, "times": dns.sample_times, "forces": ["top"]}
        runs[dns] = cr.import_snapshots(snapshots, tmp_path / f"re{re}", **options)
    ours = cr.build_study(runs.values(), modes=5)
    ours.save(tmp_path / "study.h5")
    estimate = cr.load(tmp_path / "study.h5").predict(re=30)
    expected = cr.build_study(runs, modes=5).predict(re=30)
    assert (estimate.mean - expected.mean).norm("h1") < 1e-3 * expected.mean.norm("h1")
    assert estimate.forces["top"].mean_drag == pytest.approx(
        expected.forces["top"].mean_drag, rel=0.01
    )

    run = runs[dns]
    cr.export(run, tmp_path / "export")
    exported = np.load(tmp_path / "export" / "numpy" / "snapshots.npy")
    np.testing.assert_allclose(exported, dns.snapshots().reshape(exported.shape), atol=1e-9)
    write_report(run, tmp_path / "report.html", model=ours.models[1])
    assert "DOLFINx" in (tmp_path / "report.html").read_text()


def test_the_examples_model_reproduces_its_solvers_flow_and_drag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "examples" / "own_solver.py"))
    run, prediction = names["run"], names["prediction"]
    assert run.origin["boundaries"]["body"] == "wall"
    assert run.origin["projection_h1"] < 1e-8
    assert cr.compare(prediction, run).mean_h1 < 0.005
    assert prediction.forces["body"].max_drag == pytest.approx(
        run.forces["body"].max_drag, rel=0.005
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda u: {"snapshots": []}, "snapshots is empty"),
        (lambda u: {"snapshots": 3}, "must be an iterable"),
        (lambda u: {"snapshots": [u.x.array]}, "must be a DOLFINx Function"),
        (lambda u: {"snapshots": [u.sub(0)]}, r"of the shape \(2,\)"),
        (lambda u: {"snapshots": "nothing.xdmf"}, "no such file"),
        (lambda u: {"snapshots": __file__}, "does not end in .xdmf"),
        (lambda u: {"snapshots": [u, u]}, "have no times"),
        (lambda u: {"snapshots": [(1, u), (1, u)]}, "t = 1 follows one at t = 1"),
        (lambda u: {"snapshots": [u, u], "times": [1]}, "1 times, but there are more"),
        (lambda u: {"times": [1, 2]}, "2 times, but there are 1"),
        (lambda u: {"times": [2, 1]}, "times must increase"),
        (lambda u: {"snapshots": [flows.function(flows.channel())]}, "at rest"),
        (lambda u: {"snapshots": [(0, u), (1, flows.function(flows.channel((2, 2))))]},
         "another mesh"),
        (lambda u: {"pr": 1}, "has no temperature"),
        (lambda u: {"snapshots": [(u, u.sub(0))]}, "Give its Prandtl number"),
        (lambda u: {"re": 0}, "re must be"),
        (lambda u: {"boundaries": {"inlet": "wall"}}, "Its groups are 'left'"),
        (lambda u: {"boundaries": {"left": "periodic"}}, "periodic boundaries are not supported"),
        (lambda u: {"facet_tags": 3}, "facet_tags must be"),
        (lambda u: {"facet_tags": flows.outer_tags(flows.channel((2, 2)), lambda x: 1 + 0 * x[0])},
         "belongs to another mesh"),
    ],
)  # fmt: skip
def test_bad_input_makes_no_folder(tmp_path, u, change, cause):
    arguments = {"snapshots": [u], "path": tmp_path / "run", "re": 10} | change(u)
    with pytest.raises(cr.InputError, match=cause):
        cr.import_snapshots(**arguments)
    assert not (tmp_path / "run").exists()


def test_a_solver_that_fails_leaves_the_older_run(tmp_path, u):
    def blowing_up():
        yield from flows.series(u.copy(), lambda x, y, t: [x, -y * (np.nan if t > 1 else 1)])

    def failing():
        yield 0, u
        raise ZeroDivisionError

    cr.import_snapshots([u], tmp_path / "run", re=10)
    with pytest.raises(cr.InputError, match=r"t = 1.25 holds values that are not finite"):
        cr.import_snapshots(blowing_up(), tmp_path / "run", re=20, force=True)
    with pytest.raises(ZeroDivisionError):
        cr.import_snapshots(failing(), tmp_path / "run", re=20, force=True)
    assert cr.load(tmp_path / "run").case.re == 10


def test_the_command(tmp_path):
    snapshots = flows.series(flows.function(flows.channel()), flows.curl(flows.poiseuille), [1, 2])
    series = write_series(tmp_path / "u.pvd", snapshots)
    flags = "--re 1d1 --speed 2 --forces top --boundary right=outflow --boundary top=wall --json"
    command = ["import", str(series), "-o", str(tmp_path / "run"), *flags.split()]
    summary = json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)
    assert summary["origin"]["boundaries"] == {"left": "fixed velocity", "bottom": "wall"}
    shear, length, mean_pressure = 0.2 * 4, 2, 0.2 * 8
    force = cr.load(tmp_path / "run").forces["top"].values
    np.testing.assert_allclose(force, [[shear * length, mean_pressure * length]] * 2)


@pytest.mark.validate
def test_a_solid_dns_that_is_imported_has_its_own_forces_and_model(tmp_path):
    inlet = {"velocity": ["4*y*(1 - y)*(1 + z^2*(3 - 2*z))", 0, 0], "amplitude": "sin(2*t)^2"}
    sides = {"bottom": "wall", "top": "wall", "back": "slip", "front": "slip"}
    case = cr.Case(
        box=[[0, 2], [0, 1], [0, 1]], cells=[3, 3, 3], re=10, dt=0.005, t_transient=0.2, t_end=1,
        sample_every=0.025, forces=["top"], boundaries={"left": inlet, "right": "outflow"} | sides,
    )  # fmt: skip
    dns = cr.simulate(case, tmp_path / "dns")
    snapshots = (function(dns.grid, values) for values in dns.snapshots())
    options = {"re": 10, "times": dns.sample_times, "forces": ["top"]}
    run = cr.import_snapshots(snapshots, tmp_path / "run", **options)
    found = {"left": "one profile times an amplitude", "right": "outflow"} | sides
    assert run.origin["boundaries"] == found
    ours, theirs = (cr.build(each, modes=6).predict(method="galerkin") for each in (run, dns))
    assert (ours.mean - theirs.mean).norm("h1") < 1e-4 * theirs.mean.norm("h1")
    assert ours.forces["top"].max_drag == pytest.approx(dns.forces["top"].max_drag, rel=0.01)
