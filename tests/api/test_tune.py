"""`tune` and its command, against the same steps taken by hand."""

import json
from dataclasses import asdict

import pytest

import cavity_rom as cr
from cavity_rom.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore:(The best|The box corrects|At its own anchor)")


@pytest.fixture(scope="module")
def by_hand(tiny_run):
    """The comparisons on the first half and on the second, for some options of `predict`."""
    first, second = tiny_run.window(2, 9), tiny_run.window(9, 16)
    model = cr.build(first, modes=4, indicator=None)
    return lambda **options: (
        cr.compare(model.predict(**options), first),
        cr.compare(model.predict(t_transient=9, t_end=16, **options), second),
    )


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ({"method": "constrained"}, lambda value: {"epsilon": value}),
        ({"method": "Leray"}, lambda v: {"method": "galerkin", "stabilization": cr.Leray(v)}),
        (
            {"method": "evolve-filter-relax", "box": True, "radius": 0.1},
            lambda value: {"stabilization": cr.EvolveFilterRelax(0.1, value)},
        ),
        (
            {"method": "time-relaxation", "box": True, "radius": 0.2, "scheme": "bdf3"},
            lambda value: {"scheme": "bdf3", "stabilization": cr.TimeRelaxation(0.2, value)},
        ),
    ],
)
def test_the_first_half_chooses_and_the_second_scores(tiny_run, by_hand, arguments, options):
    values = [0.5, 0.01, 0.1]
    tuning = cr.tune(tiny_run, modes=4, values=values, **arguments)
    errors = [by_hand(**options(value))[0].mean_h1 for value in values]
    assert len(set(errors)) == 3
    assert tuning.errors == pytest.approx(errors, rel=1e-9)
    assert tuning.value == values[errors.index(min(errors))]
    assert asdict(tuning.score) == pytest.approx(asdict(by_hand(**options(tuning.value))[1]))
    assert by_hand(**tuning.options)[0].mean_h1 == pytest.approx(min(errors))


def test_a_value_that_blows_up_is_passed_over(tiny_run):
    tuning = cr.tune(tiny_run, method="time-relaxation", modes=4, values=[1e6, 0.1])
    assert (tuning.errors[0], tuning.value) == (None, 0.1)
    with pytest.raises(cr.DivergenceError, match="every rate"):
        cr.tune(tiny_run, method="time-relaxation", modes=4, values=[1e6])


def test_a_choice_at_the_end_of_the_values_is_flagged(tiny_run):
    with pytest.warns(cr.CavityRomWarning, match="radius, 1, is at the end"):
        cr.tune(tiny_run, method="leray", modes=4, values="1:3:1")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "lerray"}, "Did you mean 'leray'"),
        ({"values": []}, "hold 1 to"),
        ({"values": 0.1}, "a list of numbers"),
        ({"values": [-1]}, "zero or a positive"),
        ({"method": "evolve-filter-relax", "values": [2]}, "from 0 to 1"),
        ({"radius": 0.1}, "radius has no use"),
        ({"box": "no"}, "True or False"),
        ({"scheme": "rk5"}, "'bdf3', 'euler'"),
        ({"run": "folder"}, "must be a Run"),
    ],
)
def test_bad_input_is_refused_before_a_model_is_built(tiny_run, monkeypatch, change, message):
    monkeypatch.setattr("cavity_rom.api.tune.build", None)
    with pytest.raises(cr.InputError, match=message):
        cr.tune(**{"run": tiny_run, "method": "leray", "modes": 4} | change)


def test_too_few_samples_are_refused(tiny_run):
    with pytest.raises(cr.InputError, match="at least 4 samples"):
        cr.tune(tiny_run.window(2, 2.3), method="leray", modes=1)


def test_the_command(tiny_run, by_hand, capsys):
    arguments = ["tune", str(tiny_run.path), "--method=leray", "--modes=4", "--box", "--json"]
    app(arguments, standalone_mode=False)
    found = json.loads(capsys.readouterr().out)
    assert found["options"]["stabilization"] == {"radius": found["value"]}
    expected = by_hand(stabilization=cr.Leray(found["value"]))[1]
    assert found["score"]["mean_h1"] == pytest.approx(expected.mean_h1)
    early, late = tiny_run.window(2, 9).mean, tiny_run.window(9, 16).mean
    assert found["drift"] == pytest.approx((early - late).norm("h1") / late.norm("h1"))
