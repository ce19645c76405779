"""Models of flows with a body, an input, heat and three dimensions, against their DNS."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.api.compare import relative_error
from cavity_rom.workflows.build import mean_residual
from tests import commands, flows, tiny

pytestmark = pytest.mark.filterwarnings("error::cavity_rom.CavityRomWarning")

OTHER_SIGNAL = "1 + 0.3*sin(3*t)"
WITHOUT_FENICSX = """
import json, sys
sys.modules.update(dict.fromkeys(["dolfinx", "ufl", "basix", "petsc4py", "slepc4py", "mpi4py"]))
import cavity_rom as cr

model = cr.load(sys.argv[1])
options = {"method": "galerkin", "ri": 1.5, "amplitudes": {"left": "tanh(t^2)"}}
print(json.dumps([
    [
        answer.forces["top"].max_lift,
        answer.nusselt["bottom"][-1],
        answer.error_estimate,
        answer.mean.values.sum(),
        answer.mean_temperature.values.sum(),
    ]
    for answer in (model.predict(**options), model.ensemble(members=2, **options))
]))
"""


def reduced(folder, case, modes):
    run = cr.simulate(case, folder / "run")
    cr.build(run, modes=modes).save(folder / "model.h5")
    return SimpleNamespace(run=run, model=cr.load(folder / "model.h5"), file=folder / "model.h5")


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("channel")
    return reduced(folder, flows.channel(folder), 10)


@pytest.fixture(scope="module")
def other_channel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("other")
    return cr.simulate(flows.channel(folder, OTHER_SIGNAL), folder / "run")


@pytest.fixture(scope="module")
def heated(tmp_path_factory):
    return reduced(tmp_path_factory.mktemp("heated"), flows.heated(), 8)


@pytest.fixture(scope="module")
def duct(tmp_path_factory):
    return reduced(tmp_path_factory.mktemp("duct"), flows.duct(), 6)


@pytest.fixture(params=["channel", "heated", "duct"])
def flow(request):
    return request.getfixturevalue(request.param)


def force_error(answer, run):
    """The largest error over the largest force, after the DNS's first ten steps."""
    (ours,), (theirs,) = answer.forces.values(), run.forces.values()
    found = np.array([np.interp(theirs.times, ours.times, each) for each in ours.values.T]).T
    return np.abs(found - theirs.values)[10:].max() / np.abs(theirs.values[10:]).max()


def nusselt_error(answer, run, key):
    expected = np.interp(answer.times, run.step_times, run.nusselt[key])
    return np.abs(answer.nusselt[key] - expected).max() / np.abs(expected).max()


def command(capsys, *args):
    assert commands.exit_status(*args, "--json") == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("scheme", [None, "bdf3", "euler"])
def test_a_model_repeats_its_run(flow, scheme):
    prediction = flow.model.predict(scheme=scheme)
    assert prediction.settings.scheme == (scheme or "rk4")
    np.testing.assert_allclose(prediction.times, flow.run.sample_times)
    assert relative_error(prediction.snapshot(-1), flow.run.final) < 0.01
    assert cr.compare(prediction, flow.run).mean_h1 < 0.01
    if flow.run.forces:
        assert force_error(prediction, flow.run) < 0.02
    for key in flow.run.nusselt:
        assert nusselt_error(prediction, flow.run, key) < 0.02


def test_the_mean_fields_are_the_runs(flow):
    prediction = flow.model.predict()
    for name in ("pressure", "reynolds_stress", "mean_temperature"):
        ours, theirs = getattr(prediction, name), getattr(flow.run, name)
        if theirs is None:
            assert ours is None
        else:
            assert np.abs(ours.values - theirs.values).max() < 0.01 * np.abs(theirs.values).max()


@pytest.mark.parametrize("fewer", [0, 3])
def test_the_indicator_is_the_norm_of_the_assembled_residual(flow, fewer):
    model = flow.model.truncate(flow.model.modes - fewer)
    prediction = model.predict(0.9 * model.re, method="galerkin")
    expected = mean_residual(model.data, prediction.data.theta).norm
    assert prediction.indicator == pytest.approx(expected, rel=1e-5)


def test_many_fields_are_projected_and_reconstructed(flow):
    run, model = flow.run, flow.model
    velocity = model.coefficients[:, : model.modes]
    np.testing.assert_allclose(model.project(run.snapshots()), velocity, atol=1e-9)
    fields = model.reconstruct(model.coefficients, times=run.sample_times)
    assert relative_error(fields[-3], run.snapshot(-3)) < 0.01
    np.testing.assert_allclose(model.project(iter(fields)), velocity, atol=1e-9)
    if run.case.pr:
        temperatures = [run.temperature(k) for k in (2, 5)]
        both = model.project([fields[2], fields[5]], temperature=temperatures)
        np.testing.assert_allclose(both, model.coefficients[[2, 5]], atol=1e-9)


def test_a_start_from_fields_or_from_coefficients(flow):
    run, model = flow.run, flow.model
    fields = (run.snapshot(9), run.temperature(9)) if run.case.pr else run.snapshot(9)
    time = run.sample_times[9]
    first, second = (
        model.predict(initial=a, t_start=time) for a in (fields, model.coefficients[9])
    )
    np.testing.assert_allclose(first.coefficients, second.coefficients, atol=1e-8)
    np.testing.assert_allclose(first.times, run.sample_times[9:])
    assert relative_error(first.snapshot(-1), run.final) < 0.01


def test_after_a_transient_the_start_is_the_first_snapshot(channel):
    run = channel.run.window(1, 4)
    model = cr.build(run, modes=8, indicator=None)
    with pytest.raises(cr.InputError, match=r"starts at t = 1\.1, the time of the model's first"):
        model.predict(t_end=0.5)
    prediction = model.predict()
    assert prediction.settings.start_time == pytest.approx(1.1)
    np.testing.assert_allclose(prediction.times, run.sample_times)
    assert relative_error(prediction.snapshot(-1), run.final) < 0.01
    assert prediction.forces["block"].max_drag == pytest.approx(run.forces["block"].max_drag, 0.005)


@pytest.mark.parametrize("method", ["constrained", "galerkin"])
def test_the_forces_follow_another_inflow(channel, other_channel, method):
    prediction = channel.model.predict(method=method, amplitudes={"LEFT": OTHER_SIGNAL})
    assert list(prediction.forces) == ["Block"]
    assert force_error(prediction, other_channel) < 0.02
    assert force_error(channel.model.predict(), other_channel) > 0.2
    peak = prediction.snapshot(4).at([[0, 2]])[0]
    assert peak == pytest.approx([1 + 0.3 * np.sin(1.5), 0])
    comparison = cr.compare(prediction, other_channel)
    assert prediction.error_estimate == pytest.approx(comparison.mean_h1, rel=0.5)
    figures = comparison.forces["block"]
    assert figures["mean_drag"] == prediction.forces["block"].mean_drag
    assert figures["mean_drag_reference"] == other_channel.forces["block"].mean_drag


def test_comparing_different_inflows_or_numbers_warns(channel, other_channel, heated):
    with pytest.warns(cr.CavityRomWarning, match="different amplitudes"):
        cr.compare(channel.model.predict(), other_channel)
    with pytest.warns(cr.CavityRomWarning, match=r"Ri = 0\.9"):
        cr.compare(heated.model.predict(ri=0.9, method="galerkin"), heated.run)


@pytest.mark.parametrize("numbers", [{"ra": 4000}, {"pr": 1.0}, {"re": 80, "ri": 0.8}])
def test_heat_at_other_numbers(heated, tmp_path, numbers):
    run = cr.simulate(flows.heated().with_parameters(**numbers), tmp_path)
    prediction = heated.model.predict(method="galerkin", **numbers)
    assert prediction.case.parameters == run.case.parameters
    error = nusselt_error(prediction, run, "left")
    assert error < min(0.01, nusselt_error(heated.model.predict(), run, "left") / 3)
    assert prediction.nusselt["left"][-1] > 1 > -1 > prediction.nusselt["right"][-1]
    assert cr.compare(prediction, run).mean_temperature_l2 < 0.01


def test_a_sweep_over_heat_is_its_predictions(heated):
    swept = heated.model.sweep(ra=np.array([4000, 4500]), pr=0.8, method="galerkin")
    alone = heated.model.predict(ra=4500, pr=0.8, method="galerkin")
    assert [each.case.ra for each in swept] == [4000, 4500]
    np.testing.assert_array_equal(swept[1].coefficients, alone.coefficients)


def test_an_ensemble_averages_its_members(duct):
    ensemble = duct.model.ensemble(members=3, perturbation=0.3)
    members = ensemble.members
    for name in ("mean", "mean_temperature", "reynolds_stress"):
        expected = sum(getattr(member, name) for member in members) / 3
        np.testing.assert_allclose(getattr(ensemble, name), expected, atol=1e-12)
    distances = [relative_error(member.mean, ensemble.mean) for member in members]
    assert ensemble.spread == pytest.approx(np.sqrt(np.mean(np.square(distances))))
    assert ensemble.spread > 1e-4
    energies = [member.tke.mean() for member in members]
    assert [ensemble.tke, ensemble.tke_spread] == pytest.approx(
        [np.mean(energies), np.std(energies)]
    )
    lifts = [member.forces["top"].max_lift for member in members]
    comparison = cr.compare(ensemble, duct.run)
    assert comparison.forces["top"]["max_lift"] == pytest.approx(np.mean(lifts))
    last = [member.nusselt["left"][-1] for member in members]
    assert comparison.nusselt["left"]["last"] == pytest.approx(np.mean(last))


def test_the_seed_alone_decides_a_member(channel):
    three, two, other = (
        channel.model.ensemble(members=count, seed=seed).members[1].coefficients
        for count, seed in [(3, 0), (2, 0), (2, 1)]
    )
    np.testing.assert_array_equal(two, three)
    assert not np.array_equal(two, other)


@pytest.mark.parametrize(
    "filtered",
    [cr.Leray, lambda r: cr.EvolveFilterRelax(r, 0.5), lambda r: cr.TimeRelaxation(r, 5.0)],
)
def test_a_filter_changes_the_flow_by_the_square_of_its_radius(flow, filtered):
    plain, *others = (
        flow.model.predict(method="galerkin", dt=0.01, stabilization=each).mean
        for each in (None, filtered(1e-3), filtered(2e-3))
    )
    small, large = (relative_error(mean, plain) for mean in others)
    assert large / small == pytest.approx(4, rel=0.05)


def test_tuning_finds_that_a_laminar_flow_needs_no_filter(flow):
    tuning = cr.tune(flow.run, method="time-relaxation", modes=5, values=[5, 0])
    assert (tuning.value, tuning.options["scheme"]) == (0, "rk4")
    times = flow.run.sample_times
    second = flow.run.window(times[len(times) // 2 - 1], times[-1])
    (by_hand,) = tuning.model.attempt(
        [tuning.model.re], method="galerkin", t_transient=second.case.t_transient, t_end=times[-1]
    )
    assert tuning.score.mean_h1 == pytest.approx(relative_error(by_hand.mean, second.mean))


def test_forces_and_heat_need_no_fenicsx(duct):
    done = tiny.python("-c", WITHOUT_FENICSX, duct.file)
    assert done.returncode == 0, done.stderr
    options = {"method": "galerkin", "ri": 1.5, "amplitudes": {"left": "tanh(t^2)"}}
    answers = duct.model.predict(**options), duct.model.ensemble(members=2, **options)
    for found, answer in zip(json.loads(done.stdout), answers, strict=True):
        expected = [answer.forces["top"].max_lift, answer.nusselt["bottom"][-1]]
        expected += [answer.error_estimate, answer.mean.values.sum()]
        assert found == pytest.approx([*expected, answer.mean_temperature.values.sum()])


def test_the_command_gives_an_ensemble_under_another_inflow(channel, other_channel, capsys):
    flags = ["--members=3", "--seed=2", f"--amplitude=left={OTHER_SIGNAL}"]
    found = command(capsys, "predict", channel.file, *flags, "--compare", other_channel.path)
    ensemble = channel.model.ensemble(members=3, seed=2, amplitudes={"left": OTHER_SIGNAL})
    for name in ("tke", "tke_spread", "spread", "error_estimate"):
        assert found[name] == getattr(ensemble, name)
    assert (found["members"], found["doubts"]) == (3, [])
    assert found["forces"] == cr.compare(ensemble, other_channel).forces


def test_the_command_sweeps_heat_from_another_start(heated, capsys):
    flags = ["--ra=4000,4500", "--method=galerkin", "--initial", heated.run.path]
    rows = command(capsys, "predict", heated.file, *flags)
    initial = (heated.run.final, heated.run.final_temperature)
    expected = heated.model.predict(ra=4500, method="galerkin", initial=initial)
    assert [row["ra"] for row in rows] == [4000, 4500]
    assert rows[1]["nusselt"]["left"]["last"] == expected.nusselt["left"][-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"amplitudes": {"top": 1}}, "an amplitude are: 'left'"),
        ({"amplitudes": "sin(t)"}, "must map boundaries"),
        ({"amplitudes": {"left": "sin(x)"}}, r"sin\(x\)"),
        ({"amplitudes": {"left": "sqrt(2 - t)"}}, "finite"),
        ({"ra": 1000}, "no temperature"),
        ({"initial": [1, 2]}, r"\(10,\)"),
        ({"t_start": 4}, "not later"),
        ({"dt": "fast"}, "'auto'"),
        ({"re": 1e-9}, "scheme='euler'"),
        ({"members": 0}, "members"),
        ({"seed": -1}, "seed"),
    ],
)
def test_mistakes_are_named(channel, options, message):
    with pytest.raises(cr.InputError, match=message):
        channel.model.ensemble(**options)


def test_a_field_of_another_kind_or_mesh_is_refused(channel, heated):
    with pytest.raises(cr.InputError, match="must be a velocity"):
        heated.model.predict(initial=heated.run.final_temperature)
    with pytest.raises(cr.InputError, match="mesh"):
        heated.model.predict(initial=channel.run.final)
    with pytest.warns(cr.CavityRomWarning, match="Give times"):
        channel.model.reconstruct(channel.model.coefficients[3])
