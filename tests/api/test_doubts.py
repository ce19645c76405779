"""A doubtful ROM warns, in Python and on the command line, and a sound one stays silent."""

import json
import warnings

import pytest

import cavity_rom as cr
from tests import commands, flows

pytestmark = pytest.mark.filterwarnings("error::cavity_rom.CavityRomWarning")


@pytest.fixture(scope="module")
def steady_run(tmp_path_factory):
    case = cr.Case(re=100, cells=4, degree=4, dt=0.05, t_end=200, t_transient=150)
    return cr.simulate(case, tmp_path_factory.mktemp("steady"))


def assert_doubted(model, words, tmp_path, capsys, **options):
    """Check that `predict`, `ensemble` and the command all say the `words`."""
    options = {"scheme": "euler"} | options
    for call in (model.predict, lambda **options: model.ensemble(members=2, **options)):
        with pytest.warns(cr.CavityRomWarning) as caught:
            answer = call(**options)
        assert tuple(str(each.message) for each in caught) == answer.doubts
        assert words in " ".join(answer.doubts)
        assert caught[0].filename == __file__
    model.save(tmp_path / "model.h5")
    flags = [f"--{name}={value}" for name, value in options.items()]
    with warnings.catch_warnings(action="default"):
        assert commands.exit_status("predict", tmp_path / "model.h5", *flags, "--json") == 0
    out, err = capsys.readouterr()
    assert words in err
    assert words in " ".join(json.loads(out)["doubts"])


@pytest.mark.parametrize("scheme", ["euler", "bdf3", "rk4"])
def test_sound_models_are_silent(tiny_model, steady_run, scheme):
    assert tiny_model.predict(scheme=scheme).doubts == ()
    assert tiny_model.ensemble(450, members=2, scheme=scheme).doubts == ()
    assert cr.build(steady_run, modes=1).predict(scheme=scheme).doubts == ()


def test_a_steady_flow_cannot_predict_another(steady_run, tmp_path, capsys):
    assert_doubted(cr.build(steady_run, modes=1), "t_transient=0", tmp_path, capsys, re=400)


def test_a_steady_flow_cannot_predict_another_inflow(tmp_path):
    case = flows.channel(tmp_path, "1", re=2, dt=0.1, t_end=21, t_transient=20)
    model = cr.build(cr.simulate(case, tmp_path / "run"), modes=1)
    assert model.predict(amplitudes={"left": "2 - 1"}).doubts == ()
    with pytest.warns(cr.CavityRomWarning, match="built from a steady flow"):
        model.predict(amplitudes={"left": 2})


def test_a_rom_that_sits_on_the_box(tiny_model, tmp_path, capsys):
    assert_doubted(tiny_model, "The box corrects 100%", tmp_path, capsys, re=2000)


def test_a_rom_that_has_lost_its_fluctuations(tiny_model, tmp_path, capsys):
    assert_doubted(tiny_model.truncate(1), "lost the flow's fluctuations", tmp_path, capsys)


def test_a_rom_that_inflates_its_fluctuations(tiny_model):
    class Pump:
        def terms(self, operators, re):
            return cr.Terms(forcing=0.3 * operators.mode_mass)

    with pytest.warns(cr.CavityRomWarning, match=r"inflates .* method 'constrained'"):
        prediction = tiny_model.predict(method="galerkin", stabilization=Pump())
    assert prediction.tke.mean() > 2 * tiny_model.data.anchor.tke.mean()


def test_a_later_window_of_a_start_up_may_have_less_tke(tiny_model):
    prediction = tiny_model.predict(method="galerkin", t_transient=14)
    assert prediction.tke.mean() < tiny_model.data.anchor.tke.mean() / 2
    assert prediction.doubts == ()


def test_a_sweep_warns_once_of_each_doubt_and_attempt_never(steady_run):
    model = cr.build(steady_run, modes=1)
    with pytest.warns(cr.CavityRomWarning) as caught:
        model.sweep([200, 300])
    assert len(caught) == 1
    assert model.attempt([200])[0].doubts == (str(caught[0].message),)


@pytest.mark.validate
def test_backward_euler_damps_a_cycle_that_the_other_schemes_keep(tmp_path, capsys):
    case = cr.Case(re=6000, cells=6, degree=6, dt=0.02, t_end=2500, t_transient=2400)
    run = cr.simulate(case, tmp_path / "run")
    model = cr.build(run, modes=7)
    assert_doubted(model, "try the scheme 'rk4' or 'bdf3'", tmp_path, capsys)
    for scheme in ("bdf3", "rk4"):
        assert model.predict(scheme=scheme).tke.mean() == pytest.approx(run.tke.mean(), rel=0.15)
