"""Local ROMs and studies of given runs, for each kind of flow, against runs that they never saw."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import cavity_rom as cr
from cavity_rom.parametric.study import Study
from tests import tiny

HEATED = cr.Case(
    ra=1e4,
    pr=0.71,
    box=[[0, 1], [0, 1]],
    cells=3,
    degree=3,
    dt=0.1,
    t_end=50,
    t_transient=49,
    sample_every=0.5,
    forces=["top"],
    boundaries={
        "left": {"temperature": 0.5},
        "right": {"temperature": -0.5},
        "bottom": "wall",
        "top": "wall",
    },
)


@pytest.fixture(scope="module")
def heated_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heated")
    values = (2e3, 5e3, 8e3, 1.2e4)
    return {ra: cr.simulate(HEATED.with_parameters(ra=ra), folder / f"ra{ra:g}") for ra in values}


@pytest.fixture(scope="module")
def heated_study(heated_runs):
    return cr.build_study([heated_runs[ra] for ra in (1.2e4, 2e3, 5e3)], modes=1)


def test_for_a_transient_it_beats_the_papers_rom_and_the_estimate(tiny_study, tmp_path):
    run = cr.simulate(tiny.case(re=640), tmp_path)
    local = tiny_study.model_at(np.int64(640))
    errors = [
        cr.compare(answer, run).mean_h1
        for answer in (local.predict(), tiny_study.estimate(640), tiny_study.predict(640))
    ]
    assert local.fit.regime == "transient"
    assert errors[0] < errors[1]
    assert errors[0] < errors[2] / 4


def test_it_saves_and_loads_with_what_it_says(tiny_study, tmp_path):
    local = tiny_study.model_at(640, modes=5)
    local.save(tmp_path / "local.h5")
    loaded = cr.load(tmp_path / "local.h5")
    assert (loaded.fit, loaded.modes, loaded.re) == (local.fit, 5, 640)
    np.testing.assert_array_equal(loaded.predict().coefficients, local.predict().coefficients)


def test_a_study_of_the_first_format_gives_one_too(tmp_path):
    study = cr.load(Path(__file__).parents[1] / "storage" / "format1" / "study.h5")
    value = np.mean(sorted(study.anchors)[:2])
    run = cr.simulate(study.data.case_at(value), tmp_path)
    local, papers = study.model_at(value).predict(), study.predict(value)
    assert cr.compare(local, run).mean_h1 < cr.compare(papers, run).mean_h1 / 2


def test_an_anchor_that_is_left_out_has_no_part_in_the_answers(tiny_study):
    others = tiny_study.without(400)
    assert others.model_at(400).fit.anchors == (300, 700)
    with pytest.raises(cr.InputError, match="400 cannot be left out of the anchors, 300, 700"):
        others.without(400)
    with pytest.raises(cr.InputError, match="keep at least one"):
        others.without(300).without(700)


def test_beyond_the_anchors_it_says_that_it_extrapolates(tiny_study):
    with pytest.warns(cr.CavityRomWarning, match="Re = 720 is outside the anchors' range"):
        local = tiny_study.model_at(720)
    with pytest.warns(cr.CavityRomWarning, match="extrapolates"):
        local.predict()


@pytest.mark.filterwarnings("error::cavity_rom.CavityRomWarning")
def test_a_steady_study_over_ra_gives_heat_and_forces(heated_study, heated_runs):
    run = heated_runs[8e3]
    local = heated_study.model_at(ra=8e3)
    prediction = local.predict()
    estimate = heated_study.estimate(8e3)
    assert (heated_study.parameter, heated_study.train) == ("ra", [2e3, 5e3, 1.2e4])
    assert (local.fit.regime, local.case.ra, estimate.ra) == ("steady", 8e3, 8e3)
    assert prediction.nusselt["left"][-1] == pytest.approx(run.nusselt["left"][-1], rel=2e-3)
    assert estimate.nusselt["left"] == pytest.approx(run.nusselt["left"][-1], rel=1e-2)
    for answer in (prediction, estimate):
        drag = answer.forces["top"].mean_drag
        assert drag == pytest.approx(run.forces["top"].mean_drag, rel=2e-2)
    assert estimate.forces["top"].strouhal is None


def test_a_built_study_saves_and_predicts(heated_study, heated_runs, tmp_path):
    heated_study.save(tmp_path / "study.h5")
    loaded = cr.load(tmp_path / "study.h5")
    assert (loaded.anchors, loaded.history) == ([1.2e4, 2e3, 5e3], [])
    assert cr.compare(loaded.predict(ra=5e3), heated_runs[5e3]).mean_h1 < 1e-3


def cycle(re, times):
    """Coefficients whose mean, amplitudes and frequency are parabolas in log Re."""
    x = np.log(re / 500)
    phase = (3 + x + x**2) * times + re
    second = 0.3 * np.exp(2j * (phase + 1))
    waves = [np.cos(phase), np.sin(phase), second.real, second.imag, np.full_like(phase, 2)]
    return 0.1 * (1 + x - x**2) * np.column_stack(waves)


def with_cycles(model, res, modes=5):
    """Return a study whose anchors have the model's modes, and those cycles for snapshots."""
    data = model.data.truncate(modes)
    models = [
        replace(data, case=tiny.case(re=re), coefficients=cycle(re, data.anchor.times)[:, :modes])
        for re in res
    ]
    return Study(models, [], np.ones((len(res), len(res))))


@pytest.mark.filterwarnings("ignore:At its own anchor")
def test_a_periodic_rom_follows_the_interpolated_cycle(tiny_model):
    local = cr.ParametricModel(with_cycles(tiny_model, [300, 500, 800])).model_at(400)
    prediction = local.predict(t_transient=0, t_end=4, sample_every=0.05)
    fields = local.reconstruct(prediction.coefficients)
    found = tiny_model.project(fields)[:, :5]
    delays = np.linspace(0, 2.3, 2000)
    misfits = [np.abs(found - cycle(400, prediction.times + delay)).max() for delay in delays]
    assert local.fit.regime == "periodic"
    assert min(misfits) < 5e-4


def test_a_cycle_that_the_rom_cannot_follow_is_warned_of(tiny_model):
    """No linear term makes a harmonic that has a single mode."""
    study = cr.ParametricModel(with_cycles(tiny_model, [300, 500], modes=3))
    with pytest.warns(cr.CavityRomWarning, match="cannot follow the interpolated cycle"):
        study.model_at(400)


def test_across_the_onset_of_oscillation_it_warns(tiny_model):
    study = with_cycles(tiny_model, [300, 500])
    low, high = study.models
    steady = replace(low, anchor=replace(low.anchor, tke=0 * low.anchor.tke))
    with pytest.warns(cr.CavityRomWarning, match="steady at Re = 300 and periodic at Re = 500"):
        cr.ParametricModel(replace(study, models=[steady, high])).estimate(400)


@pytest.mark.validate
@pytest.mark.xfail(reason="this ROM has a calm and a violent state, and the target lies between")
def test_a_chaotic_rom_has_the_interpolated_statistics(tmp_path):
    case = cr.Case(1e4, cells=3, degree=6, dt=0.04, t_end=300, t_transient=100)
    runs = [cr.simulate(replace(case, re=re), tmp_path / str(re)) for re in (4000, 5000)]
    study = cr.build_study(runs, modes=16, indicator=None)
    local = study.model_at(4500)
    ensemble = local.ensemble(t_end=1000)
    estimate = study.estimate(4500)
    assert local.fit.regime == "chaotic"
    assert 0 < local.fit.tke_outside < estimate.tke
    assert ensemble.tke + ensemble.tke_outside == pytest.approx(estimate.tke, rel=0.05)
    assert (ensemble.mean - estimate.mean).norm() < 0.1 * np.sqrt(2 * estimate.tke)


def imported(run, path, scale=1):
    snapshots = ((t, (scale * run.snapshot(k)).function()) for k, t in enumerate(run.sample_times))
    return cr.import_snapshots(islice(snapshots, 0, None, 5), path, re=run.case.re)


def test_imported_runs_make_a_study_unless_their_lids_differ(tiny_study_folder, tiny_run, tmp_path):
    low, high = (cr.load(tiny_study_folder / f"re{re}") for re in (400, 700))
    runs = [imported(low, tmp_path / "low"), imported(high, tmp_path / "high")]
    last = cr.build_study(runs, modes=6, indicator=None).model_at(500).predict().snapshot(-1)
    errors = [np.abs(last.values - run.snapshot(135).values).max() for run in (tiny_run, low, high)]
    assert errors[0] < min(errors[1:]) / 3
    with pytest.raises(cr.InputError, match="differ in the velocity on the boundary"):
        cr.build_study([runs[0], imported(high, tmp_path / "faster", 1.1)], modes=2)


def test_runs_that_make_no_study_are_refused(tiny_run, tmp_path):
    uniform = cr.simulate(tiny.case(re=100, lid="uniform", t_end=2.2), tmp_path)
    for runs, message in [
        ([], "list of runs"),
        (tiny_run, "list of runs"),
        ([tiny_run, "run"], "must be a Run"),
        ([tiny_run, tiny_run], "both have Re = 500"),
        ([tiny_run, uniform], "lid = 'uniform'"),
    ]:
        with pytest.raises(cr.InputError, match=message):
            cr.build_study(runs, modes=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({}, "Give re once"), ({"ra": 400}, "ranges over re"), ({"re": -1}, "-1")],
)
def test_a_missing_or_wrong_value_is_refused(tiny_study, arguments, message):
    for ask in (tiny_study.model_at, tiny_study.estimate, tiny_study.predict):
        with pytest.raises(cr.InputError, match=message):
            ask(**arguments)
