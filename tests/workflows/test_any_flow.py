"""Runs of other flows than the cavity, against exact solutions."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.formats.gmsh import mesh_text
from cavity_rom.problem.box import box_mesh
from cavity_rom.problem.mesh import Geometry, Mesh
from cavity_rom.storage import header
from cavity_rom.workflows.identity import mesh_difference
from cavity_rom.workflows.meshes import read_mesh
from tests import tiny
from tests.commands import exit_status

PARABOLA = ["4*y*(1 - y)", 0]
CHANNEL = cr.Case(
    re=10,
    pr=1,
    box=[[0, 2], [0, 1]],
    cells=2,
    dt=0.05,
    t_end=0.4,
    sample_every=0.1,
    initial=PARABOLA,
    probes=[[1, 0.5]],
    forces={"plates": ["bottom", "top"]},
    boundaries={
        "left": {"velocity": PARABOLA},
        "right": "outflow",
        "Bottom": {"temperature": 3},
        "top": {"temperature": 1},
    },
)
"""Poiseuille's flow, with a temperature that falls linearly across it."""


def with_inlet(**condition):
    return {"boundaries": {**CHANNEL.boundaries, "left": condition}}


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    return cr.simulate(CHANNEL, tmp_path_factory.mktemp("channel"))


def test_forces_heat_and_pressure_are_recorded(channel):
    x, y = channel.grid.nodes.T
    np.testing.assert_allclose(channel.step_times, np.arange(1, 9) * 0.05)
    np.testing.assert_allclose(channel.data.initial[:, 0], 4 * y * (1 - y), atol=1e-10)
    assert channel.forces["plates"].values[-1] == pytest.approx([1.6, 0], abs=1e-9)
    assert channel.forces["plates"].mean_drag == pytest.approx(3.2, rel=1e-9)
    assert channel.forces["plates"].strouhal is None
    assert list(channel.nusselt) == ["Bottom", "top"]
    assert dict(channel.mean_nusselt) == pytest.approx({"Bottom": 2, "top": -2}, rel=1e-9)
    np.testing.assert_allclose(channel.final_pressure.values, 0.8 * (2 - x), atol=1e-9)
    for field in (channel.mean_temperature, channel.temperature(1), channel.final_temperature):
        np.testing.assert_allclose(field.values, 3 - 2 * y, atol=1e-9)
    window = channel.window(0.1, 0.3)
    assert window.forces["plates"].times[-1] == pytest.approx(0.3)
    assert len(window.nusselt["top"]) == len(window.probes) == 6
    assert window.final_pressure is None


def test_an_extension_with_heat_and_small_segments_is_bit_for_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(header, "SEGMENT_BYTES", 3 * 25 * 3 * 8)  # three samples
    case = replace(CHANNEL, initial=None, ri=1, initial_temperature="x")
    whole = cr.simulate(case, tmp_path / "whole")
    cr.simulate(replace(case, t_end=0.2), tmp_path / "parts")
    monkeypatch.undo()
    parts = cr.simulate(case, tmp_path / "parts")
    assert len(list((parts.path / "segments").iterdir())) == 2
    tiny.assert_same_run(parts, whole)
    for name in ("forces", "nusselt"):
        np.testing.assert_equal(dict(getattr(parts.data, name)), dict(getattr(whole.data, name)))
    np.testing.assert_array_equal(parts.data.temperatures(), whole.data.temperatures())
    np.testing.assert_array_equal(parts.data.mean_temperature, whole.data.mean_temperature)


def test_a_run_starts_from_another_on_a_different_mesh_and_stores_that(channel, tmp_path):
    case = replace(CHANNEL, cells=(3, 2), initial=None, initial_temperature=0, t_end=0.1)
    run = cr.simulate(case, tmp_path, initial=channel)
    np.testing.assert_allclose(run.data.initial, channel.final.at(run.grid.nodes), atol=1e-9)
    np.testing.assert_allclose(
        run.data.initial_temperature, 3 - 2 * run.grid.nodes[:, 1], atol=1e-9
    )
    expected = tiny.contents(run)
    with pytest.raises(cr.InputError, match="another state"):
        cr.simulate(case, tmp_path, initial=2 * channel.final)
    (tmp_path / "segments" / "000000.h5").unlink()
    np.testing.assert_equal(tiny.contents(cr.simulate(case, tmp_path)), expected)


def test_a_cavity_started_from_a_snapshot_follows_its_run(tiny_run, tmp_path):
    case = tiny.case(t_end=1, t_transient=0)
    run = cr.simulate(case, tmp_path, initial=tiny_run.snapshot(99))
    np.testing.assert_allclose(run.data.initial, tiny_run.snapshot(99).values, atol=1e-10)
    moved = (tiny_run.snapshot(109) - tiny_run.snapshot(99)).norm()
    assert (run.final - tiny_run.snapshot(109)).norm() < 1e-2 * moved


def test_the_command_starts_from_a_run(tiny_run, tmp_path, capsys):
    flags = tiny.flags(t_end=0.1, t_transient=0)
    assert exit_status("dns", *flags, "-o", tmp_path, "--initial", tiny_run.path, "--json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["energy"] == pytest.approx(tiny_run.energy[-1], rel=1e-2)
    assert facts["solver"] == tiny_run.solver


@pytest.mark.parametrize(
    ("changes", "initial", "message"),
    [
        ({}, lambda run: run, r"\(-1, 1\) × \(-1, 1\).*\(0, 2\) × \(0, 1\)"),
        ({}, lambda run: run.pressure, "must be a velocity"),
        ({}, lambda run: run.final * np.nan, "not finite"),
        ({}, lambda run: str(run.path), "Field or a Run"),
        ({"probes": [[3, 0.5]]}, None, "outside"),
        ({"forces": ["wing"]}, None, "wing"),
        ({"boundaries": {**CHANNEL.boundaries, "right": "wall"}}, None, "outflow"),
        ({"boundaries": {**CHANNEL.boundaries, "left": "measured"}}, None, "imported"),
        ({"boundaries": {"left": "wall", "right": "wall"}}, None, "no condition.*bottom.*top"),
        (with_inlet(velocity=["__import__('os')", 0]), None, "cannot use"),
        (with_inlet(velocity=["9^9^9^9", 0]), None, "not finite"),
        (with_inlet(velocity=["1/(y - 0.25)", 0]), None, "not finite at x = 0, y = 0.25"),
        (with_inlet(velocity=[1, 0], amplitude="1/(t - 0.05)"), None, "not finite at t = 0.05"),
        (with_inlet(velocity=[1e12, 0]) | {"dt": "auto"}, None, "mesh's units"),
    ],
)
def test_bad_input_makes_no_file_and_discards_no_run(tiny_run, run_copy, changes, initial, message):
    for folder in (run_copy.with_name("new"), run_copy):
        with pytest.raises(cr.InputError, match=message):
            start = initial and initial(tiny_run)
            cr.simulate(replace(CHANNEL, **changes), folder, initial=start, force=True)
    assert not run_copy.with_name("new").exists()
    assert cr.load(run_copy).complete


def test_a_faulty_mesh_is_refused_with_the_place_before_any_file(tmp_path):
    mesh = box_mesh(CHANNEL)
    tangled = mesh.vertices.copy()
    tangled[4] = (2.5, 0.5)
    open_top = {number: mesh.groups[number] for number in (1, 2, 3)}
    conditions = {key: CHANNEL.boundaries[key] for key in ("left", "right", "Bottom")}
    case = replace(CHANNEL, box=None, mesh=tmp_path / "bad.msh", forces=(), boundaries=conditions)
    for changes, message in [
        ({"vertices": tangled}, "inverted|tangled"),
        ({"groups": open_top}, "2 facets of the boundary are in no group.*y = 1"),
    ]:
        Path(case.mesh).write_text(mesh_text(replace(mesh, **changes)))
        with pytest.raises(cr.InputError, match=message):
            cr.simulate(case, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_numpy_values_serve_as_arguments_and_a_word_does_not_force(run_copy):
    case = tiny.case(re=np.int64(500), cells=np.array(4), dt=np.float32(0.02))
    with pytest.raises(cr.InputError, match="True or False"):
        cr.simulate(case, run_copy, force="no")
    run = cr.simulate(case, run_copy, max_wall_time=np.array(60), force=np.False_)
    assert run.window(np.array(3), np.float32(3.3)).first(np.int32(2)).case.t_end == 3.2
    np.testing.assert_array_equal(
        run.snapshots(np.array(1), np.uint8(2))[0], run.snapshot(np.array(1)).values
    )


def test_conditions_belong_to_a_run_and_the_precision_does_not(channel, run_copy, tmp_path):
    other = replace(CHANNEL, boundaries={**CHANNEL.boundaries, "top": {"temperature": 2}})
    with pytest.raises(cr.InputError, match="boundaries = "):
        cr.simulate(other, shutil.copytree(channel.path, tmp_path / "channel"))
    mixed = tiny.case(t_end=16.1, precision="mixed")
    assert cr.simulate(mixed, run_copy).case == mixed
    assert (cr.load(run_copy).complete, cr.load(run_copy).damage) == (True, [])


def test_curves_and_groups_belong_to_a_mesh_and_its_numbering_does_not():
    mesh = read_mesh(Path(__file__).parents[1] / "formats/gmsh_files/bend/triangle-5.msh")
    points = mesh.curved.points.copy()
    points[-1] += 1e-4
    first, second = list(mesh.groups)[:2]
    swapped = {**mesh.groups, first: mesh.groups[second], second: mesh.groups[first]}
    bent = replace(mesh, curved=Geometry(5, points, mesh.curved.cells))
    assert mesh_difference(mesh, bent) == "cells"
    assert mesh_difference(mesh, replace(mesh, groups=swapped)) == "groups"
    straight = replace(mesh, curved=None)
    last = len(mesh.vertices) - 1
    groups = {number: last - facets[::-1] for number, facets in mesh.groups.items()}
    renumbered = Mesh(mesh.vertices[::-1], last - mesh.cells[::-1], None, groups, mesh.group_names)
    assert mesh_difference(straight, renumbered) is None


def test_a_runs_own_case_file_resumes_it_despite_a_relative_mesh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mesh = box_mesh(CHANNEL)
    Path("channel.msh").write_text(mesh_text(mesh))
    case = replace(CHANNEL, box=None, mesh="channel.msh")
    cr.simulate(case, "run")
    assert cr.simulate(cr.Case.read("run/case.toml", t_end=0.5), "run").times[-1] == 0.5
    with pytest.raises(cr.InputError, match=r"other\.msh"):
        cr.simulate(replace(case, mesh="other.msh", t_end=0.6), "run")
    Path("channel.msh").write_text(mesh_text(replace(mesh, vertices=mesh.vertices * 2)))
    with pytest.raises(cr.InputError, match="another mesh"):
        cr.simulate(replace(case, t_end=0.6), "run")


def test_statistics_in_three_dimensions(tmp_path):
    sides = ("left", "right", "bottom", "top", "back", "front")
    case = cr.Case(
        re=10,
        box=[[0, 1]] * 3,
        cells=2,
        dt=0.1,
        t_end=0.4,
        sample_every=0.1,
        body_force=[1, 2, 3],
        boundaries=dict.fromkeys(sides, "outflow"),
    )
    run = cr.simulate(case, tmp_path)  # u = (1, 2, 3) t
    fluctuations = np.array([-0.15, -0.05, 0.05, 0.15])
    assert (run.dimension, run.probes.shape) == (3, (4, 0, 3))
    np.testing.assert_allclose(run.mean.at([0.3, 0.2, 0.9]), [[0.25, 0.5, 0.75]])
    np.testing.assert_allclose(run.tke, 7 * fluctuations**2)
    np.testing.assert_allclose(
        run.reynolds_stress.values[17], np.mean(fluctuations**2) * np.array([1, 2, 3, 4, 6, 9])
    )
    assert run.final.function().ufl_shape == (3,)
    with pytest.raises(cr.InputError, match="6 components"):
        run.reynolds_stress.function()
