"""Exports, read back by VTK, NumPy and SciPy."""

import csv
import json
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.sparse import load_npz
from typer.testing import CliRunner

import cavity_rom as cr
from cavity_rom.cli.app import app
from cavity_rom.formats import export_tables
from cavity_rom.storage import samples
from tests import mpi, other_flows, tiny
from tests.formats.vtk_files import read_vtu


def in_space(field):
    return np.pad(field.values, [(0, 0), (0, 1)])


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def assert_statistics(path, mean, stress, pressure, tolerance=0.0):
    points, arrays = read_vtu(path)
    uu, uv, vv = stress.values.T
    expected = {"velocity": in_space(mean), "tke": (uu + vv) / 2}
    expected |= {"reynolds_uu": uu, "reynolds_uv": uv, "reynolds_vv": vv}
    expected |= {} if pressure is None else {"pressure": pressure.values}
    assert arrays.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(arrays[name], values, rtol=0, atol=tolerance, err_msg=name)
    np.testing.assert_array_equal(points[:, :2], mean.coordinates)


def command(*args):
    done = CliRunner().invoke(app, ["export", *map(str, args), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


def test_a_run_comes_back_bit_for_bit(tiny_run, tmp_path):
    written = cr.export(tiny_run, tmp_path, every=33)
    assert set(written) == {file for file in tmp_path.rglob("*") if file.is_file()}
    run, kept = tiny_run, range(0, 140, 33)
    assert_statistics(tmp_path / "mean.vtu", run.mean, run.reynolds_stress, run.pressure)
    entries = ElementTree.parse(tmp_path / "snapshots.pvd").findall("Collection/DataSet")
    for k, entry in zip(kept, entries, strict=True):
        assert float(entry.get("timestep")) == pytest.approx(2.1 + k / 10)
        velocity = read_vtu(tmp_path / entry.get("file"))[1]["velocity"]
        np.testing.assert_array_equal(velocity, in_space(run.snapshot(k)))
    arrays = tmp_path / "numpy"
    np.testing.assert_equal(np.load(arrays / "snapshots.npy"), run.snapshots()[kept].reshape(5, -1))
    np.testing.assert_equal(np.load(arrays / "times.npy"), run.sample_times[kept])
    np.testing.assert_equal(np.load(arrays / "mean.npz")["velocity"], run.mean.values)
    np.testing.assert_equal(read_csv(tmp_path / "tke.csv")["tke"], run.tke)
    np.testing.assert_equal(read_csv(tmp_path / "energy.csv")["energy"], run.energy)
    last = read_csv(tmp_path / "probes.csv")[-1]
    assert [*last] == pytest.approx([16, *run.final.at(run.case.probes).ravel()])


def test_the_arrays_are_enough_to_redo_the_pod_and_the_rom(tiny_run, tiny_model, tmp_path):
    cr.export(tiny_run, tmp_path / "run", formats="numpy")
    cr.export(tiny_model, tmp_path)
    arrays = tmp_path / "numpy"
    h1, l2 = (load_npz(arrays / f"inner_product_{name}.npz") for name in ("h1", "l2"))
    lift, modes = np.load(arrays / "lift.npy"), np.load(arrays / "modes.npy")
    lifted = np.load(tmp_path / "run/numpy/snapshots.npy") - lift
    eigenvalues = np.linalg.eigvalsh(lifted @ (h1 @ lifted.T))[::-1]
    np.testing.assert_allclose(np.load(arrays / "eigenvalues.npy"), eigenvalues, atol=1e-10)
    coefficients = np.load(arrays / "coefficients.npy")
    np.testing.assert_allclose(lifted @ (h1 @ modes.T), coefficients, atol=1e-10)
    np.testing.assert_equal(read_csv(tmp_path / "coefficients.csv")["a_8"], coefficients[:, 7])
    fields = read_vtu(tmp_path / "modes.vtu")[1]
    np.testing.assert_equal(fields["mode_8"], in_space(tiny_model.mode(7)))

    operators, basis = np.load(arrays / "operators.npz"), np.vstack([lift, modes])
    np.testing.assert_allclose(operators["mass"], basis @ (l2 @ basis.T), atol=1e-12)
    steps = tiny_model.predict(method="galerkin", sample_every=0.02).coefficients
    old, new = np.append(1, steps[0]), np.append(1, steps[1])
    residual = operators["mass"][1:] @ (new - old) / 0.02 + operators["stiffness"][1:] @ new / 500
    residual += np.einsum("i,n,inm->m", old, new, operators["convection"])
    np.testing.assert_allclose(residual, 0, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The box corrects")
def test_a_prediction_from_the_command_line(tiny_model, tmp_path):
    tiny_model.save(tmp_path / "model.h5")
    command(tmp_path / "model.h5", "--re", 450, "--every", 139, "-o", tmp_path)
    (rom,) = tiny_model.attempt([450])
    assert_statistics(tmp_path / "mean.vtu", rom.mean, rom.reynolds_stress, rom.pressure)
    last = read_vtu(tmp_path / "snapshots/000139.vtu")[1]["velocity"]
    np.testing.assert_equal(last, in_space(tiny_model.reconstruct(rom.coefficients[-1])))
    np.testing.assert_equal(read_csv(tmp_path / "tke.csv")["tke"], rom.tke)


def test_a_study_and_its_estimate(tiny_study_folder, tiny_study, tmp_path):
    command(tiny_study_folder, "-o", tmp_path, "--format", "csv,paraview")
    assert not list(tmp_path.rglob("*.np?"))
    history = read_csv(tmp_path / "history.csv")
    for model, step in zip(tiny_study.models, tiny_study.history, strict=True):
        own = history[history["anchor"] == model.re]
        np.testing.assert_equal([own["re"], own["indicator"]], [tiny.TRAIN, step.indicator])
        run = cr.load(tiny_study_folder / f"re{model.re:g}")
        path = tmp_path / f"anchor{model.re:g}" / "mean.vtu"
        assert_statistics(path, run.mean, run.reynolds_stress, None, 1e-15)  # summed elsewhere
    command(tiny_study_folder, "-o", tmp_path, "--re", 450, "--estimate")
    estimate = tiny_study.estimate(450)
    assert_statistics(tmp_path / "mean.vtu", estimate.mean, estimate.reynolds_stress, None)
    assert read_csv(tmp_path / "estimate.csv")["tke"] == estimate.tke


@pytest.mark.validate
def test_memory_does_not_grow_with_the_snapshots(tmp_path, monkeypatch):
    def peak(run):
        tracemalloc.start()
        cr.export(run, tmp_path / "out", formats="numpy", force=True)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    run = cr.simulate(tiny.case(t_transient=0, sample_every=0.02), tmp_path / "run")
    monkeypatch.setattr(samples, "BLOCK_BYTES", 20 * run.grid.nodes.nbytes)
    peak(run.window(0, 1))
    all_snapshots = 800 * run.grid.nodes.nbytes
    assert peak(run) - peak(run.window(0, 4)) < all_snapshots / 10


def test_one_existing_file_stops_everything_unless_forced(tiny_run, tmp_path):
    (tmp_path / "probes.csv").write_text("mine")
    with pytest.raises(cr.InputError, match=r"probes\.csv already exists"):
        cr.export(tiny_run, tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    cr.export(tiny_run, tmp_path, formats=["csv"], force=True)
    assert len(read_csv(tmp_path / "probes.csv")) == 800


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def rows():
        yield np.ones(2)
        raise OSError(28, "No space left on device")

    (tmp_path / "a.npy").write_text("old")
    with pytest.raises(cr.StorageError, match="No space left"):
        export_tables.write_rows(tmp_path / "a.npy", (2, 2), rows())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_window_exports_the_sound_part_of_a_damaged_run(run_copy, tiny_run, tmp_path):
    sorted((run_copy / "segments").iterdir())[1].write_bytes(b"lost")
    with pytest.warns(cr.CavityRomWarning):
        with pytest.raises(cr.DamagedFileError, match="window"):
            command(run_copy, "-o", tmp_path / "out")
        assert not (tmp_path / "out").exists()
        command(run_copy, "-o", tmp_path / "out", "--window", "12:13")
    found = read_csv(tmp_path / "out/energy.csv")["energy"]
    np.testing.assert_equal(found, tiny_run.window(12, 13).sample_energy)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--format", "vtk"], "one of 'paraview'"),
        (["--every", "0"], "every must be"),
        (["--re", "400"], "is a run"),
        (["--estimate"], "needs a study"),
    ],
)
def test_bad_flags_are_refused(tiny_run, tmp_path, flags, message):
    with pytest.raises(cr.InputError, match=message):
        command(tiny_run.path, "-o", tmp_path, *flags)


def read_columns(path):
    with path.open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_heat_forces_and_pressure_of_a_run(tmp_path_factory, tmp_path):
    run, _ = other_flows.channel(tmp_path_factory)
    cr.export(run, tmp_path, every=19)
    means = read_vtu(tmp_path / "mean.vtu")[1]
    np.testing.assert_equal(means["temperature"], run.mean_temperature.values)
    np.testing.assert_equal(means["pressure"], run.pressure.values)
    sample = read_vtu(tmp_path / "snapshots/000019.vtu")[1]
    np.testing.assert_equal(sample["temperature"], run.temperature(19).values)
    np.testing.assert_equal(np.load(tmp_path / "numpy/temperatures.npy")[1], sample["temperature"])
    body = other_flows.BODY
    forces = run.forces[body]
    expected = {"time": run.step_times, f"drag_{body}": forces.drag, f"lift_{body}": forces.lift}
    expected |= {f"fx_{body}": forces.values[:, 0], f"fy_{body}": forces.values[:, 1]}
    np.testing.assert_equal(read_columns(tmp_path / "forces.csv"), expected)
    nusselt = read_columns(tmp_path / "nusselt.csv")
    np.testing.assert_equal(nusselt["nusselt_bottom"], run.nusselt["bottom"])
    with (tmp_path / "force_statistics.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert row["body"] == f"'{body}"  # or a spreadsheet would run it
    assert float(row["mean_drag"]) == forces.mean_drag


def test_the_operators_of_a_heated_flow_with_an_input_give_its_rom(tmp_path_factory, tmp_path):
    _, model = other_flows.channel(tmp_path_factory)
    cr.export(model, tmp_path, formats=["numpy", "paraview"])
    arrays = {file.stem: np.load(file) for file in tmp_path.glob("numpy/*.npy")}
    prediction = model.predict(method="galerkin")
    amplitude = 1 + 0.3 * np.sin(2 * np.pi * prediction.times[5])
    of_flow, of_heat = np.split(prediction.coefficients[5], 2)
    velocity = arrays["lift"] + amplitude * arrays["inputs"][0] + of_flow @ arrays["modes"]
    np.testing.assert_allclose(velocity, prediction.snapshot(5).values.ravel(), atol=1e-12)
    temperature = arrays["temperature_lift"] + of_heat @ arrays["temperature_modes"]
    np.testing.assert_allclose(temperature, prediction.temperature(5).values, atol=1e-12)
    assert {"input_1", "temperature_mode_4"} < read_vtu(tmp_path / "modes.vtu")[1].keys()


def test_an_ensemble_has_its_mean_and_each_members_tke(tmp_path_factory, tmp_path):
    _, model = other_flows.channel(tmp_path_factory)
    ensemble = model.ensemble(members=3, method="galerkin")
    cr.export(ensemble, tmp_path)
    means = read_vtu(tmp_path / "mean.vtu")[1]
    np.testing.assert_equal(means["velocity"], in_space(ensemble.mean))
    np.testing.assert_equal(means["temperature"], ensemble.mean_temperature.values)
    np.testing.assert_equal(read_columns(tmp_path / "tke.csv")["tke_3"], ensemble.members[2].tke)
    drag = read_columns(tmp_path / "forces.csv")[f"drag_{other_flows.BODY}"]
    np.testing.assert_equal(drag, ensemble.forces[other_flows.BODY].drag)


def test_a_run_in_three_dimensions(tmp_path_factory, tmp_path):
    run, _ = other_flows.cube(tmp_path_factory)
    cr.export(run, tmp_path, every=7, high_order=True)
    points, means = read_vtu(tmp_path / "mean.vtu")
    np.testing.assert_allclose(means["velocity"], run.mean.at(points), atol=1e-12)
    u, _, w = (run.snapshots() - run.mean.values).T
    np.testing.assert_allclose(means["reynolds_uw"], np.mean(u * w, axis=1), atol=1e-14)
    assert list(read_columns(tmp_path / "probes.csv")) == ["time", "u_1", "v_1", "w_1"]
    mass = load_npz(tmp_path / "numpy/inner_product_l2.npz")
    last = np.load(tmp_path / "numpy/snapshots.npy")[1]
    assert last @ (mass @ last) / 2 == pytest.approx(run.sample_energy[7])


@pytest.mark.validate
def test_under_mpirun_one_rank_writes(tiny_run, tmp_path):
    flags = ["-o", str(tmp_path), "--every", "140", "--format", "paraview", "--json"]
    job = mpi.mpirun(2, "-m", "cavity_rom", "export", str(tiny_run.path), *flags)
    assert job.returncode == 0, job.stderr
    assert len(json.loads(job.stdout)["files"]) == 3
    run = tiny_run
    assert_statistics(tmp_path / "mean.vtu", run.mean, run.reynolds_stress, run.pressure, 1e-15)


@pytest.mark.validate
def test_one_of_several_ranks_exports_and_reports_alone(tmp_path_factory, tmp_path):
    script = """
import cavity_rom as cr
from cavity_rom.report import write_report
from mpi4py import MPI
from tests.other_flows import CHANNEL

run = cr.simulate(CHANNEL, "run")
model = cr.build(run, modes=4)
if MPI.COMM_WORLD.rank == 1:
    cr.export(run, "of_run", every=100)
    cr.export(model.predict(method="galerkin"), "of_rom", every=100)
    write_report(run, "page.html", full=True)
"""
    job = mpi.mpirun(2, "-c", script, cwd=tmp_path, timeout=900)
    assert job.returncode == 0, job.stderr
    run, model = other_flows.channel(tmp_path_factory)
    for name, flow in (("of_run", run), ("of_rom", model.predict(method="galerkin"))):
        means = read_vtu(tmp_path / name / "mean.vtu")[1]
        np.testing.assert_allclose(means["velocity"], in_space(flow.mean), atol=1e-7)
        np.testing.assert_allclose(means["pressure"], flow.pressure.values, atol=1e-6)
    assert "Accuracy against N" in (tmp_path / "page.html").read_text()
