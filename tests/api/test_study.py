"""The greedy, and what its study answers."""

import logging
import shutil

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.workflows import scoring
from tests import mpi, tiny

pytestmark = pytest.mark.filterwarnings("ignore:The box corrects")


def test_each_anchor_is_where_the_least_indicator_was_largest(tiny_study, tiny_study_folder):
    assert tiny_study.anchors[0] == 300
    table = np.array([[p.indicator for p in m.sweep(tiny.TRAIN)] for m in tiny_study.models])
    np.testing.assert_array_equal([step.indicator for step in tiny_study.history], table)
    for count in (1, 2):
        left = dict(zip(tiny.TRAIN, table[:count].min(axis=0), strict=True))
        left = {re: value for re, value in left.items() if re not in tiny_study.anchors[:count]}
        assert tiny_study.anchors[count] == max(left, key=left.get)
    largest = max(prediction.error_estimate for prediction in tiny_study.sweep(tiny.TRAIN))
    assert tiny_study.history[-1].largest_error_estimate == largest
    assert cr.load(tiny_study_folder / "re300").case == tiny.case(re=300)


def test_starting_again_reuses_everything(tiny_study, tiny_study_folder, tmp_path, caplog):
    folder, work = shutil.copytree(tiny_study_folder, tmp_path / "study"), []

    def again(**changes):
        work.clear()
        options = {"train": tiny.TRAIN, "modes": 6} | changes
        return cr.greedy(tiny.case(), folder, progress=lambda t, *_: work.append(t), **options)

    with caplog.at_level(logging.INFO, "cavity_rom"):
        assert again().anchors == tiny_study.anchors
    assert not work
    assert "of disk" in caplog.text
    assert not list(folder.glob("study-*"))
    reached = tiny_study.history[1].largest_error_estimate
    assert again(tolerance=reached).anchors == tiny_study.anchors[:2]
    assert not work

    assert again(anchors=1, modes=4).models[0].modes == 4
    assert "Gramian" in work
    assert cr.load(folder / "study-earlier-1.h5").anchors == tiny_study.anchors
    assert not [task for task in work if "DNS" in task]
    for file in (folder / "models").iterdir():
        file.write_bytes(file.read_bytes()[:-1])
    with pytest.warns(cr.CavityRomWarning, match="computed again"):
        assert again(anchors=1).models[0].modes == 6


def test_anchors_can_be_chosen_for_the_estimates_error(tiny_study_folder, tmp_path):
    folder = shutil.copytree(tiny_study_folder, tmp_path / "study")
    two, three = (
        cr.greedy(tiny.case(), folder, train=tiny.TRAIN, modes=6, anchors=n, criterion="estimate")
        for n in (2, 3)
    )
    errors = {re: two.estimate(re).error_estimate for re in tiny.TRAIN}
    assert three.anchors == [300, 700, max([400, 500, 600], key=errors.get)]
    assert two.history[-1].largest_error_estimate == max(errors.values())


def test_rk4_scores_are_an_ensembles(tiny_study_folder, tmp_path):
    folder = shutil.copytree(tiny_study_folder, tmp_path / "study")
    train = np.array([300, 400])
    study = cr.greedy(tiny.case(), folder, train=train, modes=6, anchors=1, scheme="rk4", members=3)
    ensemble = study.models[0].ensemble(400, members=3)
    step = study.history[0]
    expected = [ensemble.indicator, ensemble.error_estimate, ensemble.tke]
    assert [step.indicator[1], step.error_estimate[1], step.tke[1]] == pytest.approx(expected)


def test_a_warm_start_has_its_own_transient_and_the_studys_window(tiny_study_folder, tmp_path):
    shutil.copytree(tiny_study_folder / "re300", tmp_path / "re300")
    study = cr.greedy(tiny.case(), tmp_path, train=[300, 400], modes=2, warm_transient=0.5)
    cold, warm = (cr.load(tmp_path / name) for name in ("re300", "re400"))
    np.testing.assert_allclose(warm.data.initial, cold.final.values, atol=1e-10)
    assert warm.case == tiny.case(re=400, t_transient=0.5, t_end=14.5)
    assert study.models[1].case == tiny.case(re=400)
    np.testing.assert_allclose(study.estimate(400).times, cold.sample_times)


def test_out_of_time_it_stops_and_then_resumes(tiny_study, tmp_path):
    options = {"train": tiny.TRAIN, "modes": 6, "anchors": 1}
    with pytest.raises(cr.Interrupted, match="wall-time limit, with 0 of 1 anchors") as stop:
        cr.greedy(tiny.case(), tmp_path, max_wall_time=1e-3, **options)
    assert stop.value.signal == 0
    study = cr.greedy(tiny.case(), tmp_path, max_wall_time=1000, **options)
    np.testing.assert_array_equal(study.history[0].indicator, tiny_study.history[0].indicator)


def test_a_rom_that_blows_up_is_named_and_its_value_is_taken(
    tiny_study_folder, tmp_path, monkeypatch
):
    def fails_at_400(model, parameters, *args, **options):
        outcomes = predict(model, parameters, *args, **options)
        failed = [each.re == 400 and model.case.re == 300 for each in parameters]
        return [cr.DivergenceError("") if f else o for f, o in zip(failed, outcomes, strict=True)]

    predict = scoring.predict
    monkeypatch.setattr(scoring, "predict", fails_at_400)
    folder = shutil.copytree(tiny_study_folder, tmp_path / "study")
    with pytest.warns(cr.CavityRomWarning, match="anchor Re = 300 blew up at Re = 400"):
        study = cr.greedy(tiny.case(), folder, train=range(300, 501, 100), modes=6, anchors=2)
    assert study.anchors == [300, 400]


@pytest.mark.validate
def test_ranks_share_a_greedy_or_each_have_their_own(tiny_study, tmp_path):
    script = """
from mpi4py import MPI
import cavity_rom as cr
from tests import tiny
rank = MPI.COMM_WORLD.rank
cr.greedy(tiny.case(), "shared", train=tiny.TRAIN, modes=6)
cr.greedy(tiny.case(), f"own{rank}", train=[300 + rank], modes=2, comm=MPI.COMM_SELF)
"""
    done = mpi.mpirun(2, "-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for ours, serial in zip(cr.load(tmp_path / "shared").history, tiny_study.history, strict=True):
        np.testing.assert_allclose(ours.indicator, serial.indicator, rtol=1e-4)
    assert [cr.load(tmp_path / f"own{rank}").anchors for rank in (0, 1)] == [[300], [301]]


def test_the_least_indicator_among_the_nearest_answers(tiny_study):
    by_distance = sorted(tiny_study.models, key=lambda model: abs(model.re - 420))
    for candidates in (1, 2, 5):
        each = [model.predict(420) for model in by_distance[:candidates]]
        best = min(each, key=lambda prediction: prediction.indicator)
        found = tiny_study.predict(420, candidates=candidates)
        assert (found.anchor, found.indicator) == (best.anchor, best.indicator)


def test_outside_the_range_it_warns(tiny_study):
    for ask in (tiny_study.predict, tiny_study.estimate):
        with pytest.warns(cr.CavityRomWarning, match="Re = 900 is outside"):
            ask(900)


def test_an_anchor_that_blows_up_does_not_end_a_sweep(tiny_study_folder):
    study = cr.load(tiny_study_folder)

    def destabilize(model):
        model.data.operators.convection[0, 0] += 1e9

    destabilize(study.models[0])
    with pytest.warns(cr.CavityRomWarning, match="anchor 300 is passed over"):
        found = study.sweep(tiny.TRAIN, candidates=1, method="galerkin")
    assert [prediction.re for prediction in found] == tiny.TRAIN
    assert 300 not in [prediction.anchor for prediction in found]
    for model in study.models[1:]:
        destabilize(model)
    with pytest.warns(cr.CavityRomWarning), pytest.raises(cr.DivergenceError):
        study.predict(400, method="galerkin")


def test_an_estimate_is_exact_at_an_anchor(tiny_study, tiny_study_folder):
    for re in tiny_study.anchors:
        run, estimate = cr.load(tiny_study_folder / f"re{re:g}"), tiny_study.estimate(re)
        comparison = cr.compare(estimate, run)
        assert comparison.mean_h1 == 0
        assert comparison.tke == pytest.approx(comparison.tke_reference, rel=1e-14)
        np.testing.assert_allclose(estimate.reynolds_stress.values, run.reynolds_stress.values)


def test_between_anchors_an_estimate_beats_the_nearest(tiny_study, tiny_study_folder, tmp_path):
    run = cr.simulate(tiny.case(re=650), tmp_path)
    nearest = min((model.anchor_mean - run.mean).norm("h1") for model in tiny_study.models)
    assert (tiny_study.estimate(650).mean - run.mean).norm("h1") < nearest / 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"train": []}, "empty"),
        ({"train": [300, -1]}, "-1"),
        ({"first": 450}, "450"),
        ({"anchors": 0}, "anchors"),
        ({"modes": 141}, "140"),
        ({"tolerance": -1}, "tolerance"),
        ({"indicator": None}, "sketch"),
        ({"scheme": "rk5"}, "rk4"),
        ({"warm_transient": 0.33}, "0.33"),
        ({"max_wall_time": 0}, "max_wall_time"),
    ],
)
def test_mistakes_are_found_before_any_file(tmp_path, options, message):
    with pytest.raises(cr.InputError, match=message):
        cr.greedy(tiny.case(), tmp_path / "study", **{"train": tiny.TRAIN} | options)
    assert not list(tmp_path.iterdir())
