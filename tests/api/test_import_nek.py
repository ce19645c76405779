import os
import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.problem.mesh import Mesh
from cavity_rom.storage import files
from cavity_rom.workflows.imports.folder import time_keys
from tests.formats.nek_files import element_nodes, swirl, write_fields, write_swirl

SAMPLE = Path(__file__).parents[3] / "shared" / "samples" / "Re8000BF_cav0.f00001"
POINTS = np.random.default_rng(0).uniform(-1, 1, (20, 2))


def write_series(folder, times, **options):
    """The vortex has the strength cos(t), and only the first file has coordinates."""
    return [
        write_swirl(folder / f"cav0.f{k:05}", t, np.cos(t), letters="UP" if k else "XUP", **options)
        for k, t in enumerate(times)
    ]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"


@pytest.mark.parametrize("times", [[0.0], [7.25], [0, 0.3, 2], 60 + np.arange(1, 53) / 4])
def test_a_run_has_the_files_times_and_fields(tmp_path, out, times):
    paths = write_series(tmp_path, times)
    cr.import_nek([*reversed(paths), paths[0]], out, re=100)
    run = cr.load(out)
    assert run.complete
    assert run.times.tolist() == run.sample_times.tolist() == list(times)
    for field, strength in (
        (run.snapshot(0), np.cos(times[0])),
        (run.final, np.cos(times[-1])),
        (run.mean, np.cos(times).mean()),
    ):
        np.testing.assert_allclose(field.at(POINTS), swirl(*POINTS.T, strength), atol=1e-11)
    np.testing.assert_allclose(run.pressure.at(POINTS), POINTS.prod(axis=1), atol=1e-11)
    assert run.energy[-1] == pytest.approx(run.final.norm("l2") ** 2 / 2)
    assert run.origin["projection_h1"] < 1e-10


def test_a_gradient_is_projected_away_and_its_size_reported(tmp_path, out):
    def gradient(x, y):  # of (1 − x²)² (1 − y²)², which is flat on the walls
        return (
            -4 * ((1 - x**2) * (1 - y**2))[..., None] * np.stack([x - x * y**2, y - y * x**2], -1)
        )

    nodes = element_nodes()
    flow = swirl(*np.moveaxis(nodes, -1, 0)) + 0.1 * gradient(*np.moveaxis(nodes, -1, 0))
    path = write_fields(tmp_path / "cav0.f00001", 1, {"X": nodes, "U": flow})
    with pytest.warns(cr.CavityRomWarning, match="changed them by up to"):
        run = cr.import_nek(path, out, re=100)
    np.testing.assert_allclose(run.mean.at(POINTS), swirl(*POINTS.T), atol=1e-11)
    removed = 0.1**2 * 2 * (256 / 105) * (256 / 315)  # squared, and orthogonal to the rest
    expected = (removed / (removed + run.mean.norm("l2") ** 2)) ** 0.5
    assert run.origin["projection_l2"] == pytest.approx(expected)
    assert run.pressure is None


@pytest.mark.filterwarnings("ignore::cavity_rom.CavityRomWarning")
def test_a_dns_written_as_nek5000_gives_the_same_model(tmp_path, out):
    case = cr.Case(
        re=200, cells=4, degree=4, grading=0.8, t_transient=0.2, t_end=1, sample_every=0.1
    )
    dns = cr.simulate(case, tmp_path / "dns")
    edges = Mesh.graded(4, 0.8).symmetric_edges()
    nodes = element_nodes(edges, edges, 4)
    for k, time in enumerate(dns.sample_times):
        flow = dns.snapshot(k).at(nodes.reshape(-1, 2)).reshape(nodes.shape)
        fields = {"X": (nodes + 1) / 2, "U": 2 * flow}
        write_fields(tmp_path / f"cav0.f{k:05}", time / 4, fields, dtype=">f4")
    run = cr.import_nek(tmp_path / "cav0.f0*", out, re=200)

    assert run.case.to_dict() == case.to_dict() | {"probes": []}
    assert (run.snapshot(3) - dns.snapshot(3)).norm("h1") < 1e-5
    ours, theirs = (cr.build(each, modes=3, indicator=None).predict() for each in (run, dns))
    np.testing.assert_allclose(ours.times, dns.sample_times)
    assert (ours.mean - theirs.mean).norm("l2") < 1e-5


def test_the_imported_case_runs_a_dns_on_the_files_mesh(tmp_path, out):
    run = cr.import_nek(write_series(tmp_path, [0.01]), out, re=100)
    assert cr.simulate(cr.Case.read(out / "case.toml"), tmp_path / "dns").grid.matches(run.grid)


@pytest.mark.parametrize(
    ("times", "window", "dt"),
    [
        (np.arange(501.0, 1001), (500, 1000), 0.005),
        ([1388.0018], (1387, 1388), 0.005),
        ([0, 0.001, 0.002], (0, 0.003), 0.001),
        ([10, 10.5, 14], (8, 14), 0.005),
        ([1e9, 1e9 + 1], (5e6 - 2, 5e6), 0.005),
        ([0, 1e9], (0, 2e9), 2),
    ],
)
def test_the_cases_times_cover_the_files_within_the_limits(times, window, dt):
    case = cr.Case(re=1, **time_keys(np.array(times, dtype=float)))
    assert (case.t_transient, case.t_end, case.dt) == (*window, dt)
    assert case.schedule.samples == len(times)


def test_nothing_is_replaced_without_force_or_by_a_failed_import(tmp_path, out):
    paths = write_series(tmp_path, range(52))
    cr.import_nek(paths[:2], out, re=100)
    with pytest.raises(cr.InputError, match="already holds a run"):
        cr.import_nek(paths, out, re=200)
    with pytest.raises(cr.InputError, match="is not a run"):
        cr.import_nek(paths, tmp_path, re=200, force=True)
    write_swirl(paths[50], 50, np.nan)
    for folder in (out, tmp_path / "new"):
        with pytest.raises(cr.InputError, match=r"f00050.*not finite"):
            cr.import_nek(paths, folder, re=200, force=True)
    assert not (tmp_path / "new").exists()
    assert cr.load(out).complete
    assert cr.load(out).case.re == 100
    assert cr.import_nek(paths[0], out, re=300, force=True).times.tolist() == [0]


@pytest.mark.filterwarnings("ignore::cavity_rom.CavityRomWarning")
def test_the_folder_is_whole_only_after_the_last_rename(tmp_path, out, monkeypatch):
    """A kill leaves the folder as it is between two renames."""
    paths, whole = write_series(tmp_path, range(51)), []

    def watched(rename):
        def look_and_rename(source, target):
            try:
                whole.append(cr.load(out).complete)
            except cr.InputError:
                whole.append(False)
            return rename(source, target)

        return look_and_rename

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    (out / f".import{files.PARTIAL}" / "segments").mkdir(parents=True)
    (out / f".import{files.PARTIAL}" / "segments" / "000007.h5").write_text("left by a kill")
    assert cr.import_nek(paths, out, re=100).complete
    assert len(whole) >= 10
    assert not any(whole)
    assert not list(out.glob(f"*{files.PARTIAL}"))


@pytest.mark.validate
def test_memory_does_not_grow_with_the_files(tmp_path):
    edges = np.linspace(-1, 1, 9)
    paths, peaks = write_series(tmp_path, range(600), nodes=element_nodes(edges, edges)), []
    for count in (1, 150, 600):
        tracemalloc.start()
        cr.import_nek(paths[:count], tmp_path / f"run{count}", re=100)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    snapshot_bytes = 16 * 41**2
    assert peaks[2] - peaks[1] < 450 * snapshot_bytes / 10


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"files": []}, "files is empty"),
        ({"files": 3}, "files must be the name of a file"),
        ({"files": "nothing0.f*"}, r"Cannot read the Nek5000 file nothing0.f\*"),
        ({"re": -1}, "re must be a positive number"),
        ({"lid": "smooth"}, "lid must be one of"),
        ({"geometry": "square"}, "geometry must be one of"),
        ({"pr": 0.7}, 'pr needs geometry="any"'),
        ({"length": 2}, 'length needs geometry="any"'),
        ({"geometry": "any", "lid": "uniform"}, "lid is for the cavity"),
        ({"geometry": "any", "pr": 1}, "holds no temperature"),
        ({"geometry": "any", "forces": ["cylinder"]}, "Its groups are 'left' .*'top'"),
    ],
)
def test_bad_arguments_make_no_folder(tmp_path, out, arguments, cause):
    with pytest.raises(cr.InputError, match=cause):
        cr.import_nek(**{"files": write_series(tmp_path, [1]), "path": out, "re": 1} | arguments)
    assert not out.exists()


@pytest.mark.skipif(not SAMPLE.exists(), reason="nekStab's sample file is not at hand")
def test_nekstabs_steady_flow(out):
    with pytest.warns(cr.CavityRomWarning) as notes:
        run = cr.import_nek(SAMPLE, out, re=4000, lid="uniform")
    assert any("temperature is ignored" in str(note.message) for note in notes)
    assert (run.case.cells, run.case.degree) == (10, 7)
    assert run.times.tolist() == [2 * 694.0009082279]
    cosine = -np.cos(np.linspace(0, np.pi, 11))
    np.testing.assert_allclose(run.grid.mesh.symmetric_edges(), cosine, atol=1e-7)
    assert 0 < run.origin["projection_l2"] < 0.01


def test_the_example(tmp_path, monkeypatch):
    pytest.importorskip("pymech")
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "nek_snapshots.py"))
    np.testing.assert_allclose(names["run"].snapshots(), names["dns"].snapshots(), atol=1e-5)
    assert cr.compare(names["prediction"], names["run"]).mean_h1 < 0.02
