"""Building, saving, predicting and comparing."""

import json

import numpy as np
import pytest

import cavity_rom as cr
from tests import tiny

pytestmark = pytest.mark.filterwarnings("ignore:The box corrects")

WITHOUT_FENICSX = """
import json, sys
sys.modules.update(dict.fromkeys(["dolfinx", "ufl", "basix", "petsc4py", "slepc4py", "mpi4py"]))
import cavity_rom as cr

model, study = cr.load(sys.argv[1]), cr.load(sys.argv[2])
answers = [model.truncate(5).predict(450), study.predict(450), study.estimate(450)]
try:
    cr.simulate(cr.Case(re=1), sys.argv[3])
except cr.DependencyError as error:
    found = [[a.error_estimate, a.mean.values.sum()] for a in answers]
    print(json.dumps({"answers": found, "error": str(error)}))
"""


def test_the_box_is_the_snapshots_range_with_a_margin(tiny_run, tiny_model):
    projected = np.array([tiny_model.project(tiny_run.snapshot(k)) for k in range(140)])
    low, high = projected.min(axis=0), projected.max(axis=0)
    np.testing.assert_allclose(tiny_model.lower, low - 0.01 * (high - low), atol=1e-10)
    np.testing.assert_allclose(tiny_model.upper, high + 0.01 * (high - low), atol=1e-10)
    np.testing.assert_allclose(tiny_model.eigenvalues[:8], (projected**2).sum(axis=0), rtol=1e-8)
    assert len(tiny_model.eigenvalues) == 140


@pytest.mark.parametrize("inner_product", ["h1", "l2"])
def test_projecting_undoes_reconstructing(tiny_run, inner_product):
    model = cr.build(tiny_run, modes=4, indicator=None, inner_product=inner_product)
    np.testing.assert_allclose(model.project(model.reconstruct([1, -2, 3, 4])), [1, -2, 3, 4])
    assert model.mode(2).norm(inner_product) == pytest.approx(1)
    prediction = model.predict()
    assert prediction.indicator is prediction.error_estimate is None


def test_a_predictions_statistics_match_its_fields(tiny_run, tiny_model):
    prediction = tiny_model.predict()
    np.testing.assert_array_equal(prediction.times, tiny_run.sample_times)
    fields = [tiny_model.reconstruct(row) - prediction.mean for row in prediction.coefficients]
    np.testing.assert_allclose(prediction.tke, [field.norm() ** 2 / 2 for field in fields])
    u, v = np.array([field.values for field in fields]).T
    expected = np.stack([u * u, u * v, v * v], axis=1).mean(axis=2)
    np.testing.assert_allclose(prediction.reynolds_stress.values, expected, atol=1e-14)

    comparison = cr.compare(prediction, tiny_run)
    error = prediction.mean - tiny_run.mean
    assert comparison.mean_l2 == pytest.approx(error.norm("l2") / tiny_run.mean.norm("l2"))
    assert comparison.mean_h1 == pytest.approx(error.norm("h1") / tiny_run.mean.norm("h1"))
    assert comparison.tke_variance == pytest.approx(np.var(prediction.tke, ddof=1))
    assert comparison.tke_reference == pytest.approx(tiny_run.tke.mean())


@pytest.mark.parametrize("options", [{}, {"epsilon": 0.3}, {"method": "galerkin"}, {"dt": 0.01}])
@pytest.mark.parametrize("modes", [8, 5])
def test_the_estimate_is_calibrated_at_the_anchor_for_any_settings(
    tiny_run, tiny_model, options, modes
):
    model = tiny_model.truncate(modes)
    away, at_anchor = model.predict(600, **options), model.predict(**options)
    estimate = away.error_estimate  # read first, so that it has to calibrate
    error = (at_anchor.mean - tiny_run.mean).norm("h1")
    assert at_anchor.error_estimate == pytest.approx(error / at_anchor.mean.norm("h1"))
    expected = away.indicator / at_anchor.indicator * error / away.mean.norm("h1")
    assert estimate == pytest.approx(expected)


def test_truncating_equals_building_with_fewer_modes(tiny_run, tiny_model):
    cut, built = tiny_model.truncate(5).predict(550), cr.build(tiny_run, modes=5).predict(550)
    np.testing.assert_allclose(cut.coefficients, built.coefficients, atol=1e-9)
    assert cut.error_estimate == pytest.approx(built.error_estimate, rel=1e-6)


def test_the_two_qp_solvers_and_a_sweep_agree(tiny_model):
    times = {"t_end": 3, "t_transient": 0}
    alone = tiny_model.predict(600, **times)
    assert alone.active_fraction > 0
    by_osqp = tiny_model.predict(600, qp="osqp", **times)
    np.testing.assert_allclose(by_osqp.coefficients, alone.coefficients, atol=1e-8)
    swept = tiny_model.sweep("400:600:100", **times)
    np.testing.assert_array_equal(swept[2].coefficients, alone.coefficients)


@pytest.mark.parametrize("indicator", ["exact", "sketch", None])
def test_a_saved_model_predicts_the_same_bits(tiny_run, tmp_path, indicator):
    model = cr.build(tiny_run.window(4, 10), modes=4, indicator=indicator)
    model.save(tmp_path / "m.h5")
    before, after = model.predict(450), cr.load(tmp_path / "m.h5").predict(450)
    np.testing.assert_array_equal(after.mean.values, before.mean.values)
    assert (after.indicator, after.error_estimate) == (before.indicator, before.error_estimate)
    assert after.times[[0, -1]] == pytest.approx([4.1, 10])
    with pytest.raises(cr.InputError, match="force"):
        model.save(tmp_path / "m.h5")


def test_saved_files_answer_without_fenicsx(tiny_model, tiny_study, tmp_path):
    tiny_model.save(tmp_path / "m.h5")
    tiny_study.save(tmp_path / "s.h5")
    done = tiny.python("-c", WITHOUT_FENICSX, tmp_path / "m.h5", tmp_path / "s.h5", tmp_path / "r")
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    ours = [tiny_model.truncate(5).predict(450), tiny_study.predict(450), tiny_study.estimate(450)]
    expected = [[answer.error_estimate, answer.mean.values.sum()] for answer in ours]
    np.testing.assert_allclose(found["answers"], expected)
    assert "[fenicsx]" in found["error"]
    assert not (tmp_path / "r").exists()


def test_pooled_runs_are_one_set_of_snapshots(tiny_run, tiny_model):
    pooled = cr.build([tiny_run.window(2, 8), tiny_run.window(8, 16)], modes=8, indicator=None)
    np.testing.assert_allclose(pooled.data.basis, tiny_model.data.basis, atol=1e-8)


def test_joined_spaces_keep_the_first_and_add_what_it_misses(tiny_run):
    early, late = tiny_run.window(2, 8), tiny_run.window(8, 16)
    first, joined = (
        cr.build(runs, modes=modes, indicator=None)
        for runs, modes in [(early, 3), ([early, late], [3, 2])]
    )
    np.testing.assert_allclose(joined.data.basis[:4], first.data.basis, atol=1e-12)
    np.testing.assert_allclose(joined.data.operators.stiffness[1:, 1:], np.eye(5), atol=1e-10)
    np.testing.assert_allclose(joined.coefficients[-1], joined.project(late.final), atol=1e-10)


def test_comparing_unlike_things_warns(tiny_run, tiny_model):
    with pytest.warns(cr.CavityRomWarning, match="Re = 600"):
        cr.compare(tiny_model.predict(600), tiny_run)
    with pytest.warns(cr.CavityRomWarning, match="equal windows"):
        cr.compare(tiny_model.predict(t_end=8), tiny_run)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda run, model: cr.build(run, modes=120), r"rank \d+"),
        (lambda run, model: cr.build(run, modes=0), "modes"),
        (lambda run, model: cr.build(run, modes=[1, 2]), "2 numbers for 1"),
        (lambda run, model: cr.build(run, modes=2, indicator="exakt"), "Did you mean 'exact'"),
        (lambda run, model: cr.build("runs/re15000", modes=2), "must be a Run"),
        (lambda run, model: model.reconstruct([1, 2]), r"\(8,\)"),
        (lambda run, model: model.truncate(9), "1 to 8"),
        (lambda run, model: model.predict(-1), "-1"),
        (lambda run, model: model.predict(method="galerkn"), "galerkin"),
        (lambda run, model: model.predict(t_end=1), "t_transient"),
        (lambda run, model: model.predict(dt=0.03), "multiple"),
        (lambda run, model: model.sweep(500), "list"),
        (lambda run, model: model.sweep([500], t_ned=3), "Did you mean 't_end'"),
        (lambda run, model: cr.compare(run, run), "Prediction"),
    ],
)
def test_mistakes_are_named(tiny_run, tiny_model, mistake, message):
    with pytest.raises(cr.InputError, match=message):
        mistake(tiny_run, tiny_model)


def test_the_arrays_of_a_model_measure_its_coefficients(tiny_run, tiny_model):
    data, rows = tiny_model.data, tiny_model.coefficients[[3, 90]]
    first, second = tiny_model.reconstruct(rows)
    np.testing.assert_array_equal(data.field(rows[0]), first.values)
    assert data.norm(rows[0]) == pytest.approx(first.norm("h1"))
    assert data.distance_to_anchor(rows[0]) == pytest.approx((first - tiny_run.mean).norm("h1"))
    assert data.tke(rows, rows[0]) == pytest.approx([0, (second - first).norm() ** 2 / 2])
