"""Each analysis on a small spin-up, against the same numbers from fields and predictions."""

from dataclasses import replace

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom import analyses
from tests import other_flows
from tests.online.twin import euler_system, finish

pytestmark = pytest.mark.filterwarnings("ignore:The box corrects")

CASE = cr.Case(re=400, cells=3, degree=4, dt=0.02, t_end=20, t_transient=4, sample_every=0.4)
MODES = 6


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("analyses")


@pytest.fixture(scope="module")
def run(folder):
    return cr.simulate(CASE, folder / "re400")


@pytest.fixture(scope="module")
def other(folder):
    return cr.simulate(replace(CASE, re=300), folder / "re300")


@pytest.fixture(scope="module")
def model(run):
    return cr.build(run, modes=MODES)


def snapshots(run):
    return [run.snapshot(k) for k in range(len(run.sample_times))]


def missed(model, fields, kind="h1"):
    """The mean squared norm of what the model's own projection leaves."""
    return np.mean([(u - model.reconstruct(model.project(u))).norm(kind) ** 2 for u in fields])


def assert_row(table, row, prediction, run):
    expected = cr.compare(prediction, run)
    for name in ("mean_l2", "mean_h1", "tke", "tke_variance"):
        assert getattr(table, name)[row] == pytest.approx(getattr(expected, name), rel=1e-9)
    assert table.tke_reference == pytest.approx(expected.tke_reference)
    assert table.galerkin_share[row] == 1 - prediction.active_fraction
    assert table.noise == pytest.approx(expected.noise)
    assert table.within_noise[row] == expected.within_noise


def test_r_n_is_what_the_modes_remove_of_the_first_modes_error(model, run):
    first, third = (missed(model.truncate(n), snapshots(run)) for n in (1, 3))
    assert analyses.spectrum(model).fluctuation_share[2] == pytest.approx(1 - third / first)


@pytest.mark.parametrize("kind", ["l2", "h1"])
def test_projection_errors_are_those_of_the_projected_fields(run, other, kind):
    model = cr.build(run, modes=4, inner_product=kind, indicator=None)
    size = np.mean([u.norm(kind) ** 2 for u in snapshots(other)])
    expected = [np.sqrt(missed(model.truncate(n), snapshots(other), kind) / size) for n in (2, 4)]
    assert getattr(analyses.projection_errors(model, other), kind)[1::2] == pytest.approx(expected)


def test_cross_validation_against_models_built_without_each_block(run):
    seen, unseen = run.window(4, 7.2), run.window(7.2, 10)
    result = analyses.cross_validation(seen, modes=2, h=1, held_out=unseen)

    def basis(runs):
        return cr.build(runs, modes=2, indicator=None)

    folds = []
    for time, snapshot in zip(seen.sample_times, snapshots(seen), strict=True):
        sides = [(4, time - 0.8), (time + 0.4, 7.2)]
        folds.append(missed(basis([run.window(a, b) for a, b in sides if b > a + 0.1]), [snapshot]))
    found = [result.in_sample[1], result.cross_validated[1], result.out_of_sample[1]]
    whole = basis(seen)
    expected = [missed(whole, snapshots(seen)), np.mean(folds), missed(whole, snapshots(unseen))]
    assert np.multiply(found, result.scale) == pytest.approx(expected)


def test_coefficients_against_the_box(model, run, other):
    prediction = model.predict(300, epsilon=0.2)
    projected = np.array([model.project(u) for u in snapshots(other)])
    result = analyses.coefficient_statistics(model, prediction, other)
    assert result.dns_mean == pytest.approx(projected.mean(axis=0))
    assert result.rom_variance == pytest.approx(prediction.coefficients.var(axis=0, ddof=1))
    assert result.upper - result.lower == pytest.approx(1.4 * np.ptp(model.coefficients, axis=0))
    own = analyses.coefficient_statistics(model, prediction)
    assert own.dns_variance == pytest.approx(model.coefficients.var(axis=0, ddof=1))

    bounds = analyses.coefficient_bounds(model, [run, other])
    assert bounds.minimum[0] == pytest.approx(projected.min(axis=0))
    assert bounds.maximum[1] == pytest.approx(model.coefficients.max(axis=0))


def test_galerkin_shares_count_the_galerkin_steps_inside_the_box(model):
    operators = model.data.operators
    states = model.predict(t_transient=4 - CASE.dt, sample_every=CASE.dt).coefficients[:-1]
    galerkin = np.array([finish(*euler_system(operators, model.re, CASE.dt, a)) for a in states])
    inside = (model.lower <= galerkin) & (galerkin <= model.upper)
    shares = analyses.galerkin_shares(model.predict())
    assert 0 < shares.overall < 1
    assert shares.overall == pytest.approx(inside.all(axis=1).mean())
    assert shares.by_mode == pytest.approx(inside.mean(axis=0))


def test_convergence_follows_the_runs_re_and_window(model, other):
    late = other.window(8, 16)
    result = analyses.convergence(model, late, modes=[4, 2], epsilon=0.1)
    assert result.constrained.values.tolist() == [2, 4]
    for method in ("galerkin", "constrained"):
        settings = {"method": method, "epsilon": 0.1, "t_transient": 8, "t_end": 16}
        assert_row(getattr(result, method), 1, model.truncate(4).predict(300, **settings), late)


def test_a_model_alone_is_held_against_its_own_dns(model, run):
    table = analyses.convergence(model).constrained
    assert table.values.tolist() == [1, 2, 3, 4, 5, 6]
    assert_row(table, -1, model.predict(), run)
    assert analyses.sampling_error(model) == analyses.sampling_error(run)
    assert analyses.sampling_error(run).drifting


def test_sensitivities(model, run):
    margins = analyses.epsilon_sensitivity(model, run, epsilons=[0, 1e3])
    assert_row(margins, 0, model.predict(epsilon=0), run)
    assert_row(margins, 1, model.predict(method="galerkin"), run)
    steps = analyses.dt_sensitivity(model, run)
    assert steps.values.tolist() == [0.005, 0.01, 0.02]
    assert_row(steps, 1, model.predict(dt=0.01), run)


def test_a_blow_up_is_recorded(model, run):
    drag = cr.TimeRelaxation(radius=1, rate=50)  # explicit, so stable at the small step alone
    table = analyses.dt_sensitivity(model, dts=[0.01, 0.2], method="galerkin", stabilization=drag)
    assert table.blew_up.tolist() == [False, True]
    assert np.isnan(table.mean_h1).tolist() == [False, True]


def test_stability_divides_by_the_best_fits(model, run):
    study = analyses.convergence(model, run, modes=[2, 3])
    result, small = analyses.stability(model, run, study), model.truncate(3)
    best_mean = np.sqrt(missed(small, [run.mean])) / run.mean.norm("h1")
    assert result.constrained_mean[1] == pytest.approx(study.constrained.mean_h1[1] / best_mean)

    def product(u, v):
        return ((u + v).norm() ** 2 - (u - v).norm() ** 2) / 4

    modes = [small.mode(n) for n in range(3)]
    mass = [[product(z, w) for z in modes] for w in modes]
    loads = np.array([[product(u - run.mean, z) for u in snapshots(run)] for z in modes])
    held = np.sum(loads * np.linalg.solve(mass, loads), axis=0).mean() / 2
    error = abs(study.galerkin.tke[1] - run.tke.mean())
    assert result.galerkin_tke[1] == pytest.approx(error / (run.tke.mean() - held))


def test_probes_pass_through_the_snapshots(run):
    history = analyses.probe_history(run)
    at_sample = np.isclose(history.times, run.sample_times[3])
    assert history.velocity[at_sample][0] == pytest.approx(run.snapshot(3).at(history.points))

    y = history.velocity[(history.times > 8.01) & (history.times < 16.01)]
    y -= y.mean(axis=0)
    expected = np.mean(y[:-50] * y[50:], axis=0) / np.mean(y**2, axis=0)
    assert analyses.autocorrelation(run.window(8, 16)).at(1) == pytest.approx(expected)


def test_refinement_compares_three_bases_at_each_run(run, other):
    first, second = analyses.refinement([run, other], modes=3, sizes=[2, 6])
    assert (first.re, second.re) == (400, 300)
    assert second.own.constrained.values.tolist() == [2, 3]
    for found, runs, modes in [
        (second.own, other, 3),
        (second.joined, [run, other], [3, 3]),
        (second.pooled, [run, other], 6),
    ]:
        prediction = cr.build(runs, modes=modes, indicator=None).predict(300)
        assert_row(found.constrained, 1, prediction, other)


def test_anchor_errors_with_and_without_the_greedys_results(folder, run, other):
    study = cr.greedy(CASE, folder, train=[300, 400], anchors=2, modes=4)
    for runs in ([run, other], [run.window(8, 20), other.window(8, 20)]):
        result = analyses.anchor_errors(study, runs)
        assert result.res.tolist() == [300, 400]
        prediction = study.models[0].predict(400, t_transient=runs[0].case.t_transient)
        error = (prediction.mean - runs[0].mean).norm("h1")
        assert result.effectivity[0, 1] == pytest.approx(prediction.indicator / error)
        assert result.error_estimate[0, 1] == pytest.approx(prediction.error_estimate)
        assert result.tke[0, 1] == pytest.approx(prediction.tke.mean())


def test_a_heated_flow_with_an_input(tmp_path_factory):
    run, model = other_flows.channel(tmp_path_factory)
    fields = snapshots(run)
    small = model.truncate(2)
    heat = [run.temperature(k) for k in range(len(fields))]
    projected = small.project(fields, temperature=heat)
    fits = small.reconstruct(projected, times=run.sample_times)
    squares = [
        [(u - fit).norm("h1") ** 2, u.norm("h1") ** 2] for u, fit in zip(fields, fits, strict=True)
    ]
    left, whole = np.sum(squares, axis=0)
    assert analyses.projection_errors(model, run).h1[1] == pytest.approx(np.sqrt(left / whole))

    bounds = analyses.coefficient_bounds(model, [run])
    assert bounds.maximum[0] == pytest.approx(model.coefficients.max(axis=0), abs=1e-9)
    of_heat = analyses.spectrum(model, field="temperature").eigenvalues[:4]
    assert of_heat == pytest.approx(np.sum(model.coefficients[:, 4:] ** 2, axis=0))
    table = analyses.convergence(model, run, modes=[2, 4])
    assert_row(table.galerkin, 0, small.predict(method="galerkin"), run)
    assert (analyses.stability(model, run, table).galerkin_mean >= 1).all()
    assert analyses.autocorrelation(run).at(1)[0, 0] == pytest.approx(1, abs=0.05)  # a period


def test_the_rom_takes_the_inputs_of_the_run_that_it_is_held_against(tmp_path_factory, tmp_path):
    _, model = other_flows.channel(tmp_path_factory)
    run = cr.simulate(other_flows.channel_case("0.9"), tmp_path)
    table = analyses.convergence(model, run, modes=[4]).galerkin
    assert_row(table, 0, model.predict(method="galerkin", amplitudes={"left": "0.9"}), run)


def test_a_flow_in_three_dimensions(tmp_path_factory):
    run, model = other_flows.cube(tmp_path_factory)
    size = np.mean([u.norm("h1") ** 2 for u in snapshots(run)])
    expected = np.sqrt(missed(model.truncate(2), snapshots(run)) / size)
    assert analyses.projection_errors(model, run).h1[1] == pytest.approx(expected)
    assert analyses.probe_history(run).velocity[-1] == pytest.approx(run.final.at(run.case.probes))
    with pytest.raises(cr.InputError, match="different meshes"):
        analyses.convergence(other_flows.channel(tmp_path_factory)[1], run)


REFUSED = {
    "model must be a Model": lambda m, r, o: analyses.spectrum(r),
    "run must be a Run": lambda m, r, o: analyses.projection_errors(m, "runs/re400"),
    "runs must be a list": lambda m, r, o: analyses.coefficient_bounds(m, r),
    "modes must be a list": lambda m, r, o: analyses.convergence(m, modes=[]),
    "from 1 to 6, not 7": lambda m, r, o: analyses.convergence(m, modes=[7]),
    "sets method itself": lambda m, r, o: analyses.convergence(m, method="galerkin"),
    "sets t_end itself": lambda m, r, o: analyses.dt_sensitivity(m, t_end=10),
    "not a whole multiple": lambda m, r, o: analyses.dt_sensitivity(m, dts=[0.03]),
    "epsilons must be zero or": lambda m, r, o: analyses.epsilon_sensitivity(m, epsilons=[-1]),
    "takes 49 snapshots": lambda m, r, o: analyses.cross_validation(r, modes=40),
    "at least two": lambda m, r, o: analyses.refinement([r, o.window(4, 8)], modes=2),
    "same model and run": lambda m, r, o: analyses.stability(m, o, analyses.convergence(m, r)),
    "other modes": lambda m, r, o: analyses.coefficient_statistics(
        m, cr.build(o, modes=MODES, indicator=None).predict()
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refuses(model, run, other, message):
    with pytest.raises(cr.InputError, match=message):
        REFUSED[message](model, run, other)
